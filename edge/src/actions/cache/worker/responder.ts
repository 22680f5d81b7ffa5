import { selectPart } from '@lintel/shared/core/exchange/conditional';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { acceptedCodings } from '@lintel/shared/core/pipeline/compression/codings';
import { isCompressible } from '@lintel/shared/core/pipeline/compression/eligibility';
import {
  describeAsEncoded,
  varyOnEncoding,
} from '@lintel/shared/core/pipeline/compression/representation';
import { Tally } from '../../../telemetry/metrics/tally.ts';
import type { StoredResponse } from '../store/entries.ts';
import type { CacheRequest } from './cache-request.ts';
import { CompressedBodies } from './compressed-bodies.ts';

const RESULTS = ['hit', 'stale', 'collapsed', 'revalidated', 'miss', 'pass'] as const;
type CacheResult = (typeof RESULTS)[number];

/** Sends cached responses, and reports cache results in `Cache-Status`, metrics and the log. */
export class CacheResponder {
  readonly results = new Tally<CacheResult>(RESULTS);

  readonly #compressed: CompressedBodies;

  constructor(maxCompressedBytes: number) {
    this.#compressed = new CompressedBodies(maxCompressedBytes);
  }

  count(exchange: Exchange, result: CacheResult): void {
    exchange.diagnostics.cache = result;
    this.results.add(result);
  }

  /** `parameters` follow RFC 9211. Values from caches nearer the origin stay first in the list. */
  addCacheStatus(headers: HeaderList, parameters: string): void {
    headers.appendUnchecked('Cache-Status', `Lintel; ${parameters}`, 'cache-status');
  }

  /** Records that the route's action responds to this exchange directly, without the cache. */
  markPass(exchange: Exchange, reason: 'miss' | 'method' | 'bypass'): void {
    exchange.onResponseHead((headers) => this.addCacheStatus(headers, `fwd=${reason}`));
    this.count(exchange, 'pass');
  }

  send(
    request: CacheRequest,
    stored: StoredResponse,
    result: CacheResult,
    parameters: string,
  ): void {
    const { exchange } = request;
    const nowMs = Date.now();
    const headers = HeaderList.fromRawUnchecked(stored.fields);
    const ageSec = Math.max(Math.floor((nowMs - stored.bornAtMs) / 1000), 0);

    headers.appendUnchecked('Age', `${ageSec}`, 'age');
    this.addCacheStatus(
      headers,
      `${parameters}; ttl=${Math.floor((stored.staleAtMs - nowMs) / 1000)}`,
    );
    this.count(exchange, result);
    this.sendWithHeaders(request, stored, headers);
  }

  /** Sends a cached body with `headers`, applying the request's conditions and range. */
  sendWithHeaders(request: CacheRequest, stored: StoredResponse, headers: HeaderList): void {
    const { exchange } = request;
    headers.appendUnchecked('Content-Length', `${stored.body.length}`, 'content-length');
    const body = this.#compress(request, stored, headers) ?? stored.body;

    const part = stored.status === 200 ? selectPart(exchange, headers, body.length) : undefined;
    exchange.response.start(part?.status ?? stored.status, headers);
    exchange.response.end(
      !part || part.status === 200 ? body : body.subarray(part.start, part.end),
    );
  }

  /**
   * Compresses as the pipeline would, but caches the result. The pipeline then skips the response.
   */
  #compress(
    { exchange, route }: CacheRequest,
    stored: StoredResponse,
    headers: HeaderList,
  ): Buffer | undefined {
    const [coding] = acceptedCodings(exchange.headers.get('accept-encoding'));
    const wantsWhole = exchange.method === 'GET' && !exchange.headers.has('range');
    if (!coding || !wantsWhole || !exchange.site?.compression) return undefined;

    const asSent = route.responseEdits ? headers.clone() : headers;
    route.responseEdits?.(asSent);
    const body = isCompressible(stored.status, asSent) && this.#compressed.get(stored, coding);
    if (!body) return undefined;

    varyOnEncoding(headers);
    describeAsEncoded(headers, coding);
    headers.appendUnchecked('Content-Length', `${body.length}`, 'content-length');
    return body;
  }
}
