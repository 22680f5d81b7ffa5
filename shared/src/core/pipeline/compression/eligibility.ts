import { compressible } from 'compressible';
import { LRUCache } from 'lru-cache';
import type { HeaderList } from '../../exchange/header-list.ts';
import { isBodiless } from '../../exchange/response-writer.ts';

/** Below this the saving is less than a packet. */
export const MIN_COMPRESSED_BYTES = 1024;

/** Each of these describes the bytes as they are, and would become false. */
const BINDS_THE_BYTES = [
  'content-encoding',
  'content-range',
  'content-digest',
  'repr-digest',
  'digest',
  'content-md5',
];

const MAX_CONTENT_TYPE_LENGTH = 256;
const compressibleTypes = new LRUCache<string, boolean>({ max: 256 });

/** Whether a client that accepts it would get this response compressed. */
export function isCompressible(status: number, headers: HeaderList): boolean {
  if (status === 206 || isBodiless(status)) return false;
  if (Number(headers.get('content-length')) < MIN_COMPRESSED_BYTES) return false;

  return (
    isCompressibleType(headers.get('content-type')) &&
    !BINDS_THE_BYTES.some((key) => headers.has(key)) &&
    !headers.get('cache-control')?.toLowerCase().includes('no-transform')
  );
}

/** An event stream is text, but it stays open for hours and would hold a compressor as long. */
function isCompressibleType(contentType: string | undefined): boolean {
  if (!contentType || contentType.length > MAX_CONTENT_TYPE_LENGTH) return false;

  let verdict = compressibleTypes.get(contentType);
  if (verdict === undefined) {
    verdict = compressible(contentType) && !/^text\/event-stream/i.test(contentType);
    compressibleTypes.set(contentType, verdict);
  }
  return verdict;
}
