export interface CallOptions {
  signal?: AbortSignal;
}

export interface CreateOptions extends CallOptions {
  /** Makes your own repeats of the call safe. Default: a random one, for the client's retries. */
  idempotencyKey?: string;
}

export interface ReplaceOptions extends CallOptions {
  /** The `etag` of an earlier read. The call fails with `stale_etag` if that has changed since. */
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

/** `await` gives one page. `for await` gives the items of that page and of all that follow. */
export type Listing<P extends Page> = PromiseLike<P> & AsyncIterable<P['items'][number]>;

export interface Route {
  method: string;
  /** Each `{parameter}` is an argument of the call. Then come its body, and its options. */
  path: string;
  hasBody?: true;
  isCreating?: true;
  answer: 'none' | 'json' | 'tagged' | 'page' | 'stream';
}
