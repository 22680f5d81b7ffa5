import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import type { DocumentRootConfig } from '@lintel/shared/site/file-config';
import type { DocumentRoot, Entry } from './document-root.ts';
import { type RequestPath, toBytes } from './file-path.ts';

interface SearchRules {
  index: NonNullable<DocumentRootConfig['index']>;
  tryFiles: string[];
  /** Whether a folder without an index file is a match. */
  matchesFolders?: boolean | undefined;
  /** Whether a file with this path would be a script, which further path segments may follow. */
  isScript?(path: string): boolean;
}

export interface Match {
  entry: Entry;
  /** The part of the path after a script's name. */
  pathInfo: string;
  /** The request named a folder, so its URL should end with a slash. */
  isForFolder: boolean;
}

type Found = Omit<Match, 'pathInfo'>;

/** Bounds the work that a path of many segments can cause. */
const MAX_SCRIPT_DEPTH = 32;

/** Finds the file or folder for a request path, using the route's `tryFiles` and `index`. */
export class FileSearch {
  readonly #rules: SearchRules;
  readonly #index: string[];
  readonly #templates: string[];

  constructor(rules: SearchRules) {
    this.#rules = rules;
    this.#index = [rules.index].flat().map(toBytes);
    this.#templates = rules.tryFiles.map(toBytes);
  }

  async run(root: DocumentRoot, { decoded, plainLength }: RequestPath): Promise<Match | undefined> {
    for (const template of this.#templates) {
      const path = template.replaceAll('$path', () => decoded);
      const pathStart = template.indexOf('$path');
      const isPlain = pathStart === -1 || plainLength === decoded.length;

      const match =
        (await this.#findScript(root, isPlain ? path : path.slice(0, pathStart + plainLength))) ??
        (isPlain ? await this.#findWhole(root, mergeSlashes(path)) : undefined);
      if (!match) continue;

      const { entry, isForFolder } = match;
      const pathInfo = this.#rules.isScript?.(entry.path) ? path.slice(entry.path.length) : '';
      return { entry, pathInfo, isForFolder: isForFolder && pathStart !== -1 };
    }

    return undefined;
  }

  /** Returns the shortest prefix of whole segments that names an existing script. */
  async #findScript(root: DocumentRoot, path: string): Promise<Found | undefined> {
    const { isScript } = this.#rules;
    if (!isScript) return undefined;

    let leading = '';
    for (const segment of path.split('/', MAX_SCRIPT_DEPTH + 1).slice(1)) {
      leading += `/${segment}`;

      const entry = isScript(leading) ? await root.find(leading) : undefined;
      if (entry?.kind === 'file') return { entry, isForFolder: false };
    }
    return undefined;
  }

  async #findWhole(root: DocumentRoot, path: string): Promise<Found | undefined> {
    const entry = await root.find(path);
    if (entry?.kind === 'file') return { entry, isForFolder: false };
    if (entry?.kind !== 'folder') return undefined;

    for (const name of this.#index) {
      const index = await root.find(mergeSlashes(`${path}/${name}`));
      if (index?.kind === 'file') return { entry: index, isForFolder: true };
    }
    return this.#rules.matchesFolders ? { entry, isForFolder: true } : undefined;
  }
}
