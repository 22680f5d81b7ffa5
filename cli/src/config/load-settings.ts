import { fieldPath, InvalidInput, parseInput } from '@lintel/shared/input/invalid-input';
import { StartupError } from '@lintel/shared/input/startup-error';
import { type Assignment, readTextFile, valueFor } from './assignment.ts';
import { type Settings, settingsSchema, settingsShape as shape } from './settings.ts';
import type { Key } from './shape.ts';
import {
  type Environment,
  readGildraVariables,
  readSetting,
  readVariables,
} from './text-sources.ts';
import { readYaml } from './yaml-source.ts';

export interface SettingFlag {
  flag: string;
  setting: string;
  text: string;
}

export interface SettingsSources {
  files: string[];
  environment: Environment;
  flags?: SettingFlag[];
  /** A section to ignore, because this process does not use it. Its secret files need not exist. */
  unused?: 'edge' | 'controlPlane' | undefined;
}

export interface LoadedSettings {
  settings: Settings;
  assignments: Assignment[];
}

type Container = Record<Key, unknown>;

/** Flags override variables, which override files. A thrown `StartupError` names the source. */
export function loadSettings({
  files,
  environment,
  flags = [],
  unused,
}: SettingsSources): LoadedSettings {
  const assignments = [
    ...files.flatMap((file) =>
      readYaml(readTextFile(file), { path: [], shape }, (line) => `${file}:${line}`),
    ),
    ...readGildraVariables(environment, shape),
    ...readVariables(environment, shape),
    ...flags.flatMap(({ flag, setting, text }) => readSetting(setting, text, shape, flag)),
  ].filter(({ path }) => !unused || path[0] !== unused);

  const tree: Container = { root: {} };
  for (const each of assignments) assign(tree, ['root', ...each.path], valueFor(each));

  try {
    return { settings: parseInput(settingsSchema, tree.root), assignments };
  } catch (error) {
    throw error instanceof InvalidInput ? toStartupError(error, assignments) : error;
  }
}

function assign(container: Container, [key = '', ...rest]: Key[], value: unknown): void {
  if (key === '__proto__') return;

  const current = Object.hasOwn(container, key) ? container[key] : undefined;
  const isContainer = typeof current === 'object' && current !== null;
  const opensSection = typeof value === 'object' && !Array.isArray(value);

  if (rest.length === 0) {
    if (!(isContainer && opensSection)) container[key] = structuredClone(value);
    return;
  }

  if (!isContainer) container[key] = typeof rest[0] === 'number' ? [] : {};
  assign(container[key] as Container, rest, value);
}

/** Names the source that set the invalid value or, if the value is missing, set its section. */
function toStartupError(error: InvalidInput, assignments: Assignment[]): StartupError {
  const { field, message } = error.issues[0] ?? { field: '', message: error.message };

  const related = assignments.filter(({ path }) => isWithin(field, fieldPath(path)));
  const assignment =
    related.toSorted((a, b) => a.path.length - b.path.length).at(-1) ??
    assignments.findLast(({ path }) => isWithin(fieldPath(path), field));

  const where = assignment ? `${assignment.source}: ` : '';
  return new StartupError(`${where}${field || 'the settings'}: ${message}`);
}

function isWithin(field: string, section: string): boolean {
  return field === section || field.startsWith(`${section}.`) || field.startsWith(`${section}[`);
}
