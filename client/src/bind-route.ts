import { randomUUID } from 'node:crypto';
import type { CreateOptions, Listing, Page, ReplaceOptions, Route } from './call-types.ts';
import type { Connection, Message } from './connection.ts';
import { LintelError } from './lintel-error.ts';

/** Makes the function for one call. The generated `Calls` gives it its type. */
export function bindRoute(connection: Connection, route: Route): (...inputs: unknown[]) => unknown {
  async function call(inputs: unknown[], cursor?: string): Promise<unknown> {
    const message = toMessage(route, inputs);
    if (cursor) message.query = { ...message.query, cursor };
    if (route.answer === 'stream') return ReadableStream.from(await connection.stream(message));

    const { body, headers } = await connection.call(message);
    return route.answer === 'tagged' ? { value: body, etag: headers.get('etag') } : body;
  }

  return (...inputs) =>
    route.answer === 'page'
      ? listing((cursor) => call(inputs, cursor) as Promise<Page>)
      : call(inputs);
}

function toMessage({ method, path, hasBody, isCreating }: Route, inputs: unknown[]): Message {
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

/** A URL resolves `.` and `..` even when they are escaped, and the call would be another one. */
function toSegment(field: string, value: unknown): string {
  if (typeof value === 'string' && !/^\.{0,2}$/.test(value)) {
    return encodeURIComponent(value.toWellFormed());
  }

  const message = `must not be ${JSON.stringify(value)}`;
  throw new LintelError('invalid_input', `${field}: ${message}`, { errors: [{ field, message }] });
}

/** Asks for nothing until it is awaited or iterated. */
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
