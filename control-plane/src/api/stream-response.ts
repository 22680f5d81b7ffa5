import { Readable } from 'node:stream';
import type { Logger } from '@lintel/shared/logging/logger';
import type { FastifyReply } from 'fastify';
import { MINUTE_MS } from '../time.ts';

export const NDJSON = 'application/x-ndjson';
export const CSV = 'text/csv';

const IDLE_TIMEOUT_MS = 5 * MINUTE_MS;

/**
 * An answer that is made as quickly as the client reads it. A failure on the way comes too late for
 * a status, so it breaks the connection, and the client cannot mistake a part for the whole.
 */
export function streamResponse(
  reply: FastifyReply,
  type: string,
  parts: AsyncIterable<string>,
  logger: Logger,
): Readable {
  reply.type(type).raw.setTimeout(IDLE_TIMEOUT_MS);

  return Readable.from(parts, { objectMode: false }).on('error', (err) => {
    if (reply.raw.destroyed) return;
    logger.error({ err, code: 'internal', route: reply.request.routeOptions.url }, 'a call failed');
  });
}

export function toJsonLine(value: object): string {
  return `${JSON.stringify(value)}\n`;
}
