// The rules that keep imports between folders going one way. `check-layers.ts` applies them.

import { posix } from 'node:path';

/** One import statement. Both paths are relative to the repository's root. */
export interface Import {
  from: string;
  to: string;
}

/** A folder's subfolders, top row first. Each may import only from the rows below its own. */
export type Layers = string[][];

/** Two entries of one folder, of which the first imports the second. Subfolders end in a slash. */
interface Dependency {
  parent: string;
  importer: string;
  imported: string;
  example: Import;
}

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*['"`](\.\.?\/[^'"`]+)/g;
const COMMENT_LINE = /^\s*(?:\/\/|\/?\*).*$/gm;

/** Returns the relative imports of a source file, including type imports and dynamic ones. */
export function importsOf(path: string, source: string): Import[] {
  const code = source.replace(COMMENT_LINE, '');

  return [...code.matchAll(RELATIVE_IMPORT)].map(([, specifier = '']) => ({
    from: path,
    to: posix.join(posix.dirname(path), specifier),
  }));
}

/** Returns a message for each cycle that passes through a folder, and each broken layer rule. */
export function findViolations(imports: Import[], layers: Record<string, Layers>): string[] {
  const byParent = Map.groupBy(dependenciesOf(imports), ({ parent }) => parent);

  return [...byParent].flatMap(([parent, dependencies]) => {
    // One import against the layers closes many cycles, which would only bury its message.
    const againstLayers = layers[parent] ? checkLayers(dependencies, layers[parent]) : [];
    return againstLayers.length > 0 ? againstLayers : findCycles(dependencies);
  });
}

/** Reduces each import to the folder where its two paths diverge, and removes duplicates. */
function dependenciesOf(imports: Import[]): Dependency[] {
  const dependencies = new Map<string, Dependency>();

  for (const example of imports) {
    const from = example.from.split(/(?<=\/)/);
    const to = example.to.split(/(?<=\/)/);
    const depth = from.findIndex((segment, index) => segment !== to[index]);
    const [importer, imported] = [from[depth], to[depth]];
    if (!importer || !imported) continue;

    const parent = from.slice(0, depth).join('');
    dependencies.set(`${parent}${importer} ${imported}`, { parent, importer, imported, example });
  }

  return [...dependencies.values()];
}

/** Files of one folder may share types in both directions, so only a folder starts a search. */
function findCycles(dependencies: Dependency[]): string[] {
  const outgoing = Map.groupBy(dependencies, ({ importer }) => importer);
  const reported = new Set<string>();
  const messages: string[] = [];

  for (const folder of [...outgoing.keys()].filter(isFolder)) {
    const cycle = reported.has(folder) ? undefined : shortestCycle(folder, outgoing);
    if (!cycle) continue;

    for (const { importer } of cycle) reported.add(importer);
    const steps = cycle.map(({ example }) => `\n  ${describe(example)}`).join('');
    messages.push(`${cycle[0]?.parent}${folder} is part of an import cycle:${steps}`);
  }

  return messages;
}

function shortestCycle(
  start: string,
  outgoing: Map<string, Dependency[]>,
): Dependency[] | undefined {
  // Iterating a Map also visits entries added during the loop, so this search is breadth-first.
  const paths = new Map<string, Dependency[]>([[start, []]]);

  for (const [entry, path] of paths) {
    for (const step of outgoing.get(entry) ?? []) {
      if (step.imported === start) return [...path, step];
      if (!paths.has(step.imported)) paths.set(step.imported, [...path, step]);
    }
  }

  return undefined;
}

function checkLayers(dependencies: Dependency[], layers: Layers): string[] {
  const rowOf = (folder: string): number => layers.findIndex((row) => row.includes(folder));

  const messages = dependencies.flatMap(({ parent, importer, imported, example }) => {
    const folders = [importer, imported].filter(isFolder);
    const unlisted = folders.filter((folder) => rowOf(folder) === -1);
    if (unlisted.length > 0) {
      return unlisted.map((folder) => `${parent}${folder} is missing from LAYERS`);
    }

    if (folders.length < 2 || rowOf(importer) < rowOf(imported)) return [];
    return `${importer} may import only from the layers below its own, but ${describe(example)}`;
  });

  return [...new Set(messages)];
}

function isFolder(entry: string): boolean {
  return entry.endsWith('/');
}

function describe({ from, to }: Import): string {
  return `${from} imports ${to}`;
}
