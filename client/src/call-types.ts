export interface CallOptions {
  signal?: AbortSignal;
}

export interface CreateOptions extends CallOptions {
  /** Makes it safe for you to repeat the call. Default: a random key, for the client's retries. */
  idempotencyKey?: string;
}

export interface ReplaceOptions extends CallOptions {
  /** The `etag` from an earlier read. The call fails with `stale_etag` if the value has changed. */
  ifMatch?: string;
}

export interface Tagged<Value> {
  value: Value;
  etag: string;
}

export interface Page {
  items: unknown[];
  nextCursor: string | null;
}

/** `await` returns one page. `for await` yields the items of that page and of all later pages. */
export type Listing<P extends Page> = PromiseLike<P> & AsyncIterable<P['items'][number]>;

export interface Route {
  method: string;
  /** Each `{parameter}` is an argument of the method. The body and the options follow them. */
  path: string;
  hasBody?: true;
  /** The call creates something, so it is sent with an `Idempotency-Key`. */
  isCreating?: true;
  response: 'none' | 'json' | 'tagged' | 'page' | 'stream';
}
