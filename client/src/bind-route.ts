import { randomUUID } from 'node:crypto';
import type { CreateOptions, Listing, Page, ReplaceOptions, Route } from './call-types.ts';
import type { ApiRequest, Connection } from './connection.ts';
import { LintelError } from './lintel-error.ts';

/** Returns the client's method for one route. Its type comes from the generated `Calls`. */
export function bindRoute(connection: Connection, route: Route): (...inputs: unknown[]) => unknown {
  async function call(inputs: unknown[], cursor?: string): Promise<unknown> {
    const request = toRequest(route, inputs);
    if (cursor) request.query = { ...request.query, cursor };
    if (route.response === 'stream') return ReadableStream.from(await connection.stream(request));

    const { body, headers } = await connection.call(request);
    return route.response === 'tagged' ? { value: body, etag: headers.get('etag') } : body;
  }

  return (...inputs) =>
    route.response === 'page'
      ? listing((cursor) => call(inputs, cursor) as Promise<Page>)
      : call(inputs);
}

function toRequest({ method, path, hasBody, isCreating }: Route, inputs: unknown[]): ApiRequest {
  const rest = [...inputs];
  const filledPath = path.replace(/\{(\w+)\}/g, (_, field) => toSegment(field, rest.shift()));
  const body = hasBody && JSON.stringify(rest.shift() ?? {});
  const options = (rest.shift() ?? {}) as CreateOptions & ReplaceOptions;
  const { signal, idempotencyKey, ifMatch, ...query } = options;

  const headers = {
    'content-type': body && 'application/json',
    'idempotency-key': isCreating && (idempotencyKey ?? randomUUID()),
    'if-match': ifMatch,
  };
  return { method, path: filledPath, query, headers, body, signal };
}

/** Rejects `.` and `..`, which a URL resolves even when escaped, so they would change the route. */
function toSegment(field: string, value: unknown): string {
  if (typeof value === 'string' && !/^\.{0,2}$/.test(value)) {
    return encodeURIComponent(value.toWellFormed());
  }

  const message = `must not be ${JSON.stringify(value)}`;
  throw new LintelError('invalid_input', `${field}: ${message}`, { errors: [{ field, message }] });
}

/** The listing sends no request until it is awaited or iterated. */
function listing(readPage: (cursor?: string) => Promise<Page>): Listing<Page> {
  return {
    // biome-ignore lint/suspicious/noThenProperty: it is meant to be awaited.
    then: (onPage, onError) => readPage().then(onPage, onError),

    async *[Symbol.asyncIterator]() {
      let cursor: string | undefined;

      do {
        const { items, nextCursor } = await readPage(cursor);
        yield* items;
        cursor = nextCursor ?? undefined;
      } while (cursor);
    },
  };
}
