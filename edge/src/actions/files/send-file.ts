import { constants, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { extname } from 'node:path';
import { type Part, selectPart } from '@lintel/shared/core/exchange/conditional';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { sendBody } from '@lintel/shared/core/exchange/send-body';
import { acceptedCodings, type Coding } from '@lintel/shared/core/pipeline/compression/codings';
import type { DocumentRootConfig } from '@lintel/shared/site/file-config';
import { contentType } from 'mime-types';
import { type DocumentRoot, type Entry, toDiskError } from './document-root.ts';
import { onDisk } from './file-path.ts';

const CHUNK_BYTES = 64 * 1024;
const SUFFIXES: Record<Coding['name'], string> = { zstd: '.zst', br: '.br', gzip: '.gz' };
/** These flags guard against the file being replaced by a link or a pipe after it was found. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export function requireGetOrHead(exchange: Exchange): void {
  if (exchange.method === 'GET' || exchange.method === 'HEAD') return;

  exchange.addDefaultHeader('Allow', 'GET, HEAD');
  throw new ExchangeError('method_not_allowed');
}

export async function sendFile(
  exchange: Exchange,
  root: DocumentRoot,
  file: Entry,
  { precompressed = true }: DocumentRootConfig,
): Promise<void> {
  requireGetOrHead(exchange);

  const headers = HeaderList.of({
    'Content-Type': contentType(extname(file.path)) || 'application/octet-stream',
    'X-Content-Type-Options': 'nosniff',
    'Accept-Ranges': 'bytes',
  });

  const compressed = precompressed ? await findPrecompressed(exchange, root, file) : undefined;
  if (precompressed) headers.append('Vary', 'Accept-Encoding');
  if (compressed) headers.append('Content-Encoding', compressed.coding);

  try {
    await using handle = await open(onDisk((compressed ?? file).realPath), OPEN_FLAGS);
    const stats = await handle.stat();

    headers.append('Content-Length', `${stats.size}`);
    headers.append('Last-Modified', stats.mtime.toUTCString());
    headers.append('ETag', etagOf(stats, compressed?.coding));
    await sendPart(exchange, handle, selectPart(exchange, headers, stats.size), headers);
  } catch (error) {
    throw toDiskError(error);
  }
}

async function findPrecompressed(
  { headers }: Exchange,
  root: DocumentRoot,
  file: Entry,
): Promise<(Entry & { coding: string }) | undefined> {
  if (headers.has('range')) return undefined;

  for (const { name } of acceptedCodings(headers.get('accept-encoding'))) {
    const compressed = await root.find(file.path + SUFFIXES[name]);
    if (compressed?.kind === 'file') return { ...compressed, coding: name };
  }
  return undefined;
}

/** The tag leaves out the inode, so that edges with copies of the same file agree on it. */
function etagOf({ size, mtimeMs }: Stats, coding: string | undefined): string {
  const parts = [size.toString(36), Math.round(mtimeMs).toString(36), coding];
  return `"${parts.filter(Boolean).join('-')}"`;
}

async function sendPart(
  exchange: Exchange,
  handle: FileHandle,
  { status, start, end }: Part,
  headers: HeaderList,
): Promise<void> {
  const length = exchange.method === 'HEAD' ? 0 : end - start;

  // Read a small file before starting the response, so that head and body are sent in one write.
  const whole = length <= CHUNK_BYTES ? await readExactly(handle, start, length) : undefined;

  exchange.response.start(status, headers);
  if (!whole) await sendBody(exchange, readChunks(handle, start, end));
  exchange.response.end(whole);
}

async function* readChunks(handle: FileHandle, start: number, end: number): AsyncGenerator<Buffer> {
  for (let position = start; position < end; position += CHUNK_BYTES) {
    yield await readExactly(handle, position, Math.min(CHUNK_BYTES, end - position));
  }
}

async function readExactly(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);

  for (let offset = 0; offset < length; ) {
    const { bytesRead } = await handle.read(buffer, offset, length - offset, position + offset);
    if (bytesRead === 0) throw new Error('The file shrank while it was being sent');
    offset += bytesRead;
  }
  return buffer;
}
