import { opendir } from 'node:fs/promises';
import { escapeHtml } from '@lintel/shared/core/exchange/error-page';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import { type DocumentRoot, type Entry, toDiskError } from './document-root.ts';
import { isHidden, onDisk } from './file-path.ts';
import type { Match } from './file-search.ts';
import { requireGetOrHead } from './send-file.ts';

const MAX_LISTED = 5000;

/**
 * Redirects a folder's URL to the one with a trailing slash, which relative links need. Returns
 * whether it redirected.
 */
export function redirectToFolder(exchange: Exchange, { isForFolder }: Match): boolean {
  if (!isForFolder || exchange.path.endsWith('/') || exchange.target === '*') return false;

  // A browser would read a second leading slash or a backslash as the start of another host.
  const path = mergeSlashes(exchange.path).replaceAll('\\', '%5C');
  exchange.redirect(308, `${path}/${exchange.query}`);
  return true;
}

export async function sendListing(
  exchange: Exchange,
  root: DocumentRoot,
  folder: Entry,
): Promise<void> {
  requireGetOrHead(exchange);

  const names = await readNames(root, folder).catch((error) => {
    throw toDiskError(error);
  });
  const title = `Index of ${escapeHtml(folder.path)}`;

  const page = [
    '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
    `<title>${title}</title><h1>${title}</h1><ul>`,
    ...names.sort().map((name) => `<li><a href="${toHref(name)}">${escapeHtml(name)}</a></li>`),
    names.length < MAX_LISTED ? '</ul>' : `</ul><p>The list stops at ${MAX_LISTED} names.</p>`,
  ];
  const headers = HeaderList.of({ 'Content-Type': 'text/html; charset=utf-8' });
  exchange.respond(200, headers, Buffer.from(page.join('\n'), 'latin1'));
}

/** Returns the names that may be served, with a slash after each folder. */
async function readNames(root: DocumentRoot, folder: Entry): Promise<string[]> {
  const names: string[] = [];

  for await (const child of await opendir(onDisk(`${folder.realPath}/`), { encoding: 'latin1' })) {
    const path = mergeSlashes(`${folder.path}/${child.name}`);
    if (isHidden(path)) continue;

    const kind = child.isFile() ? 'file' : (await root.find(path).catch(() => {}))?.kind;
    if (kind) names.push(kind === 'folder' ? `${child.name}/` : child.name);
    if (names.length === MAX_LISTED) break;
  }
  return names;
}

function toHref(name: string): string {
  return name.replace(/[^\w./~-]/g, (byte) => `%${onDisk(byte).toString('hex').toUpperCase()}`);
}
