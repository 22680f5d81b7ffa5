import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { normalizePath } from '@lintel/shared/core/exchange/path';
import { ResponseFilter } from '@lintel/shared/core/exchange/response-writer';
import type { Purge } from '../store/purges.ts';

/** RFC 9110 §9.2.1 */
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']);

export function isUnsafe({ method }: Exchange): boolean {
  return !SAFE_METHODS.has(method);
}

/**
 * Invalidates the URLs that an unsafe request has changed (RFC 9111 §4.4). The response is held
 * back until that is done, so that the client's next request cannot get the old response from any
 * worker.
 */
export class InvalidatingFilter extends ResponseFilter {
  readonly #exchange: Exchange;
  readonly #site: string;
  readonly #invalidate: (purges: Purge[]) => Promise<void>;
  #heldCalls: (() => unknown)[] | undefined;
  #drainListener: (() => void) | undefined;

  /** `invalidate` must never reject. */
  constructor(exchange: Exchange, site: string, invalidate: (purges: Purge[]) => Promise<void>) {
    super(exchange.response);
    this.#exchange = exchange;
    this.#site = site;
    this.#invalidate = invalidate;
  }

  override start(status: number, headers: HeaderList): void {
    if (status >= 400) {
      this.next.start(status, headers);
      return;
    }

    const { host } = this.#exchange;
    const paths = changedPaths(this.#exchange, headers);

    this.#heldCalls = [() => this.next.start(status, headers)];
    this.#invalidate(paths.map((path) => ({ site: this.#site, host, path })))
      .then(() => this.#release())
      .catch((error) => this.#exchange.fail(error));
  }

  override write(chunk: Buffer): boolean {
    if (!this.#heldCalls) return this.next.write(chunk);

    this.#heldCalls.push(() => this.next.write(chunk));
    return false;
  }

  override end(chunk?: Buffer, trailers?: HeaderList): void {
    if (this.#heldCalls) this.#heldCalls.push(() => this.next.end(chunk, trailers));
    else this.next.end(chunk, trailers);
  }

  override onDrain(listener: () => void): void {
    this.#drainListener = listener;
    this.next.onDrain(listener);
  }

  #release(): void {
    const calls = this.#heldCalls ?? [];
    this.#heldCalls = undefined;

    let isBlocked = false;
    for (const call of calls) isBlocked = call() === false;
    if (!isBlocked) this.#drainListener?.();
  }
}

/** Returns the request's path, and any path on the same host that the response's headers name. */
function changedPaths({ scheme, host, path, query }: Exchange, headers: HeaderList): string[] {
  const named = ['location', 'content-location']
    .flatMap((key) => headers.get(key) ?? [])
    .map((reference) => URL.parse(reference, `${scheme}://${host}${path}`))
    .flatMap((url) => (url?.hostname === host ? normalizePath(url.pathname) + url.search : []));

  return [...new Set([path + query, ...named])];
}
