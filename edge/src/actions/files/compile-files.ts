import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { FilesConfig } from '@lintel/shared/site/file-config';
import type { Action } from '../action.ts';
import { DocumentRoot } from './document-root.ts';
import { readRequestPath } from './file-path.ts';
import { FileSearch } from './file-search.ts';
import { redirectToFolder, sendListing } from './folders.ts';
import { sendFile } from './send-file.ts';

export function compileFiles(config: FilesConfig): Action {
  const { index = 'index.html', tryFiles = ['$path'], listing } = config;
  const search = new FileSearch({ index, tryFiles, matchesFolders: listing });

  return async (exchange, target) => {
    const path = readRequestPath(target);
    const root = await DocumentRoot.open(config);
    const match = await search.run(root, path);

    if (!match) throw new ExchangeError('not_found');
    if (redirectToFolder(exchange, match)) return;

    if (match.entry.kind === 'folder') await sendListing(exchange, root, match.entry);
    else await sendFile(exchange, root, match.entry, config);
  };
}
