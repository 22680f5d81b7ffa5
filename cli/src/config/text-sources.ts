import { StartupError } from '@lintel/shared/input/startup-error';
import { closest, distance } from 'fastest-levenshtein';
import { type Assignment, fromText, unknownKey } from './assignment.ts';
import { GILDRA_VARIABLES } from './gildra-variables.ts';
import type { Key, Shape } from './shape.ts';
import { readYaml, type SettingLocation } from './yaml-source.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const PREFIX = 'LINTEL_';
const MAX_TYPO_DISTANCE = 2;
/** Kubernetes sets LINTEL_CONTROL_PLANE_PORT=tcp://… in every pod, for a Service of that name. */
const SERVICE_LINK = /^(?:tcp|udp):\/\//;

function variableName(path: Key[]): string {
  return PREFIX + path.map(toWords).join('_');
}

/**
 * Reads variables such as `LINTEL_EDGE_INTERNAL_PORT`, `LINTEL_EDGE_CONNECTORS_0_PORT` and
 * `LINTEL_ENCRYPTION_KEY_FILE`.
 */
export function readVariables(environment: Environment, root: Shape): Assignment[] {
  // The names are sorted, so that a whole list or section is set before any of its members.
  const names = Object.keys(environment)
    .filter((name) => name.startsWith(PREFIX))
    .sort();

  return names.flatMap((name): Assignment[] => {
    const text = environment[name];
    if (!text || SERVICE_LINK.test(text)) return [];

    const words = name.slice(PREFIX.length);
    const location = findLocation(words, { path: [], shape: root });
    if (location) return readText(text, location, name);

    const secret = findLocation(words.replace(/_FILE$/, ''), { path: [], shape: root });
    if (!secret?.shape.isSecret) return rejectIfMisspelt(name, root);

    const plain = variableName(secret.path);
    if (environment[plain]) throw new StartupError(`${plain} and ${name} are both set; keep one`);
    return [{ path: secret.path, value: text, isFile: true, source: name }];
  });
}

export function readGildraVariables(environment: Environment, root: Shape): Assignment[] {
  return Object.entries(GILDRA_VARIABLES).flatMap(([name, { setting, translate = String }]) => {
    const text = environment[name];
    return text ? readSetting(setting, translate(text), root, name) : [];
  });
}

/** `setting` is a path such as `edge.connectors[0].port` or `edge.connectors.0.port`. */
export function readSetting(
  setting: string,
  text: string,
  root: Shape,
  source: string,
): Assignment[] {
  const path: Key[] = [];
  let shape = root;

  for (const word of setting.split(/[.[\]]+/).filter(Boolean)) {
    const key = /^\d{1,3}$/.test(word) ? Number(word) : word;
    const child = shape.child(key);

    path.push(key);
    if (!child) throw unknownKey(shape, path, source);
    shape = child;
  }

  return readText(text, { path, shape }, source);
}

/** Lists and sections are written in YAML or JSON; a list of words may also be `a,b`. */
function readText(text: string, location: SettingLocation, source: string): Assignment[] {
  const { path, shape } = location;
  const isStructured =
    /^\s*(?:[[{]|-\s)/.test(text) && (shape.allows('array') || shape.allows('object'));

  if (isStructured) return readYaml(text, location, () => source);
  if (shape.allows('array')) {
    return [{ path, value: text.split(',').map((word) => word.trim()), source }];
  }
  return [{ path, value: fromText(text, shape), source }];
}

/** Other tools set LINTEL_… variables too, so only a name close to a known one is an error. */
function rejectIfMisspelt(name: string, root: Shape): [] {
  const known = variablesBelow({ path: [], shape: root });
  const general = name.replace(/_\d+(?=_|$)/g, '_0');
  const nearest = closest(general, known);

  if (distance(general, nearest) > MAX_TYPO_DISTANCE) return [];
  throw new StartupError(`${name}: unknown variable; the nearest known one is ${nearest}`);
}

function variablesBelow({ path, shape }: SettingLocation): string[] {
  const name = variableName(path);
  const below = [...shape.keys, ...(shape.allows('array') ? [0] : [])].flatMap((key) => {
    const child = shape.child(key);
    return child ? variablesBelow({ path: [...path, key], shape: child }) : [];
  });

  if (below.length > 0 && !shape.allows('array') && !shape.allows('boolean')) return below;
  return [name, ...(shape.isSecret ? [`${name}_FILE`] : []), ...below];
}

function findLocation(
  words: string,
  { path, shape }: SettingLocation,
): SettingLocation | undefined {
  const index = /^\d{1,3}(?=_|$)/.exec(words)?.[0];

  for (const key of index === undefined ? shape.keys : [Number(index)]) {
    const child = shape.child(key);
    const head = toWords(key);
    if (!child) continue;

    const location = { path: [...path, key], shape: child };
    if (words === head) return location;

    const deeper =
      words.startsWith(`${head}_`) && findLocation(words.slice(head.length + 1), location);
    if (deeper) return deeper;
  }

  return undefined;
}

function toWords(key: Key): string {
  return `${key}`.replace(/[A-Z]/g, '_$&').toUpperCase();
}
