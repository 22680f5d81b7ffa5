import { GILDRA_VARIABLES } from '@lintel/shared/gildra/variables';
import { StartupError } from '@lintel/shared/input/startup-error';
import { type Assignment, fromText, readSecretFile, unknownKey } from './assignment.ts';
import type { Key, Shape } from './shape.ts';
import { type Place, readYaml } from './yaml-source.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const PREFIX = 'LINTEL_';
/** Kubernetes sets LINTEL_CONTROL_PLANE_PORT=tcp://… in every pod, for a Service of that name. */
const SERVICE_LINK = /^(?:tcp|udp):\/\//;

export function variableName(path: Key[]): string {
  return PREFIX + path.map(toWords).join('_');
}

/** `LINTEL_EDGE_INTERNAL_PORT`, `LINTEL_EDGE_CONNECTORS_0_PORT`, `LINTEL_ENCRYPTION_KEY_FILE`. */
export function readVariables(environment: Environment, root: Shape): Assignment[] {
  // Sorted, so that a whole list or section is set before any of its members.
  const names = Object.keys(environment)
    .filter((name) => name.startsWith(PREFIX))
    .sort();

  return names.flatMap((name) => {
    const text = environment[name];
    if (!text || SERVICE_LINK.test(text)) return [];

    const words = name.slice(PREFIX.length);
    const place = findPlace(words, { path: [], shape: root });
    if (place) return readText(text, place, name);

    const secret = findPlace(words.replace(/_FILE$/, ''), { path: [], shape: root });
    if (!secret?.shape.isSecret) return [];

    const plain = variableName(secret.path);
    if (environment[plain]) throw new StartupError(`${plain} and ${name} are both set; keep one`);
    return [readSecretFile(secret.path, text, name)];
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
function readText(text: string, place: Place, source: string): Assignment[] {
  const { path, shape } = place;
  const isStructured =
    /^\s*(?:[[{]|-\s)/.test(text) && (shape.allows('array') || shape.allows('object'));

  if (isStructured) return readYaml(text, place, () => source);
  if (shape.allows('array'))
    return [{ path, value: text.split(',').map((word) => word.trim()), source }];
  return [{ path, value: fromText(text, shape), source }];
}

function findPlace(words: string, { path, shape }: Place): Place | undefined {
  const index = /^\d{1,3}(?=_|$)/.exec(words)?.[0];

  for (const key of index === undefined ? shape.keys : [Number(index)]) {
    const child = shape.child(key);
    const head = toWords(key);
    if (!child) continue;

    const place = { path: [...path, key], shape: child };
    if (words === head) return place;

    const deeper = words.startsWith(`${head}_`) && findPlace(words.slice(head.length + 1), place);
    if (deeper) return deeper;
  }

  return undefined;
}

function toWords(key: Key): string {
  return `${key}`.replace(/[A-Z]/g, '_$&').toUpperCase();
}
