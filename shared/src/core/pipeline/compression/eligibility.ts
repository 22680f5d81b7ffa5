import { compressible } from 'compressible';
import { LRUCache } from 'lru-cache';
import type { HeaderList } from '../../exchange/header-list.ts';
import { isBodiless } from '../../exchange/response-writer.ts';

/** Below this the saving is less than a packet. */
export const MIN_COMPRESSED_BYTES = 1024;

/** These fields describe the exact bytes of the body, so compression would invalidate them. */
const BYTE_DEPENDENT_FIELDS = [
  'content-encoding',
  'content-range',
  'content-digest',
  'repr-digest',
  'digest',
  'content-md5',
];

const MAX_CONTENT_TYPE_LENGTH = 256;
const compressibleTypes = new LRUCache<string, boolean>({ max: 256 });

/** Whether this response should be compressed for a client that accepts compression. */
export function isCompressible(status: number, headers: HeaderList): boolean {
  if (status === 206 || isBodiless(status)) return false;
  if (Number(headers.get('content-length')) < MIN_COMPRESSED_BYTES) return false;

  return (
    isCompressibleType(headers.get('content-type')) &&
    !BYTE_DEPENDENT_FIELDS.some((key) => headers.has(key)) &&
    !headers.get('cache-control')?.toLowerCase().includes('no-transform')
  );
}

/** An event stream is excluded: it stays open for hours, and would keep an encoder for as long. */
function isCompressibleType(contentType: string | undefined): boolean {
  if (!contentType || contentType.length > MAX_CONTENT_TYPE_LENGTH) return false;

  let result = compressibleTypes.get(contentType);
  if (result === undefined) {
    result = compressible(contentType) && !/^text\/event-stream/i.test(contentType);
    compressibleTypes.set(contentType, result);
  }
  return result;
}
