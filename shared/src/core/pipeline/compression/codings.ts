import type { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';

export interface Coding {
  name: 'zstd' | 'br' | 'gzip';
  compress(content: Buffer): Buffer;
  createStream(): Transform & zlib.Zlib;
  /** The flush mode that emits buffered output without resetting the compression state. */
  flushKind: number;
}

const { constants } = zlib;

// The levels are fast enough for live traffic. Windows are 512 KiB, because each open response
// keeps one in memory.
const ZSTD = {
  params: { [constants.ZSTD_c_compressionLevel]: 3, [constants.ZSTD_c_windowLog]: 19 },
};
const BROTLI = {
  params: { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 19 },
};
const GZIP = { level: 5 };

/** If the client has no preference between two codings, the earlier one here wins. */
const CODINGS: Coding[] = [
  {
    name: 'zstd',
    compress: (content) =>
      zlib.zstdCompressSync(content, { ...ZSTD, pledgedSrcSize: content.length }),
    createStream: () => zlib.createZstdCompress(ZSTD),
    flushKind: constants.ZSTD_e_flush,
  },
  {
    name: 'br',
    compress: (content) => zlib.brotliCompressSync(content, BROTLI),
    createStream: () => zlib.createBrotliCompress(BROTLI),
    flushKind: constants.BROTLI_OPERATION_FLUSH,
  },
  {
    name: 'gzip',
    compress: (content) => zlib.gzipSync(content, GZIP),
    createStream: () => zlib.createGzip(GZIP),
    flushKind: constants.Z_SYNC_FLUSH,
  },
];

const NAMES = [...CODINGS.map(({ name }) => name), 'identity'];
const MAX_ACCEPT_ENCODING_LENGTH = 256;

/**
 * Caches the result by Accept-Encoding value. Real clients send only a few dozen different ones.
 */
const preferences = new LRUCache<string, Coding[]>({ max: 256 });

/** Returns the codings that the client prefers to no compression, best first. */
export function acceptedCodings(acceptEncoding: string | undefined): Coding[] {
  if (!acceptEncoding || acceptEncoding.length > MAX_ACCEPT_ENCODING_LENGTH) return [];

  let accepted = preferences.get(acceptEncoding);
  if (!accepted) {
    accepted = negotiate(acceptEncoding);
    preferences.set(acceptEncoding, accepted);
  }
  return accepted;
}

function negotiate(acceptEncoding: string): Coding[] {
  const negotiator = new Negotiator({ headers: { 'accept-encoding': acceptEncoding } });
  // @ts-expect-error: the published types lack the options of version 1
  const names = negotiator.encodings(NAMES, { preferred: NAMES });
  const identityRank = names.indexOf('identity');

  return names
    .slice(0, identityRank === -1 ? undefined : identityRank)
    .flatMap((name) => CODINGS.filter((coding) => coding.name === name));
}
