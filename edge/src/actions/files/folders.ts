import { opendir } from 'node:fs/promises';
import { escapeHtml } from '@lintel/shared/core/exchange/error-page';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import { type DocumentRoot, describeDiskError, type Entry } from './document-root.ts';
import { isHidden, onDisk } from './file-path.ts';
import type { Match } from './file-search.ts';
import { requireReadingMethod } from './send-file.ts';

const MAX_LISTED = 5000;

/** Relative links in a folder's page work only from a URL that ends with a slash. */
export function redirectsToFolder(exchange: Exchange, { isForFolder }: Match): boolean {
  if (!isForFolder || exchange.path.endsWith('/') || exchange.target === '*') return false;

  // To a browser, a second slash or a backslash would start another site's name.
  const path = mergeSlashes(exchange.path).replaceAll('\\', '%5C');
  exchange.redirect(308, `${path}/${exchange.query}`);
  return true;
}

export async function sendListing(
  exchange: Exchange,
  root: DocumentRoot,
  folder: Entry,
): Promise<void> {
  requireReadingMethod(exchange);

  const names = await readNames(root, folder).catch((error) => {
    throw describeDiskError(error);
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

/** Of what would be served, with a slash after each folder. */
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
