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

/** Answers from what is stored, and says of every answer what the cache had to do with it. */
export class Replies {
  readonly results = new Tally<CacheResult>(RESULTS);

  readonly #compressed: CompressedBodies;

  constructor(maxCompressedBytes: number) {
    this.#compressed = new CompressedBodies(maxCompressedBytes);
  }

  count(exchange: Exchange, result: CacheResult): void {
    exchange.diagnostics.cache = result;
    this.results.add(result);
  }

  /** `parameters` are those of RFC 9211. Caches nearer the origin keep their place in front. */
  label(headers: HeaderList, parameters: string): void {
    headers.appendUnchecked('Cache-Status', `Lintel; ${parameters}`, 'cache-status');
  }

  /** For an exchange that the route's action answers directly. */
  letPass(exchange: Exchange, reason: 'miss' | 'method' | 'bypass'): void {
    exchange.onResponseHead((headers) => this.label(headers, `fwd=${reason}`));
    this.count(exchange, 'pass');
  }

  send(request: CacheRequest, stored: StoredResponse, result: CacheResult, why: string): void {
    const { exchange } = request;
    const nowMs = Date.now();
    const headers = HeaderList.fromRawUnchecked(stored.fields);
    const ageSec = Math.max(Math.floor((nowMs - stored.bornAtMs) / 1000), 0);

    headers.appendUnchecked('Age', `${ageSec}`, 'age');
    this.label(headers, `${why}; ttl=${Math.floor((stored.staleAtMs - nowMs) / 1000)}`);
    this.count(exchange, result);
    this.sendAs(request, stored, headers);
  }

  /** Sends a stored body under `headers`, as far as the request's conditions and range ask for it. */
  sendAs(request: CacheRequest, stored: StoredResponse, headers: HeaderList): void {
    const { exchange } = request;
    headers.appendUnchecked('Content-Length', `${stored.body.length}`, 'content-length');
    const body = this.#compress(request, stored, headers) ?? stored.body;

    const part = stored.status === 200 ? selectPart(exchange, headers, body.length) : undefined;
    exchange.response.start(part?.status ?? stored.status, headers);
    exchange.response.end(
      !part || part.status === 200 ? body : body.subarray(part.start, part.end),
    );
  }

  /** Does what the pipeline's compression would, which then leaves the response alone. */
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
