import { Readable } from 'node:stream';
import type { Logger } from '@lintel/shared/logging/logger';
import type { FastifyReply } from 'fastify';
import { MINUTE_MS } from '../time.ts';

export const NDJSON = 'application/x-ndjson';
export const CSV = 'text/csv';

const IDLE_TIMEOUT_MS = 5 * MINUTE_MS;

/**
 * Streams a response at the rate at which the client reads it. An error midway is too late to
 * change the status, so it closes the connection, and the client cannot mistake a partial response
 * for a complete one.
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
    logger.error(
      { err, code: 'internal', route: reply.request.routeOptions.url },
      'an API request failed',
    );
  });
}

export function toJsonLine(value: object): string {
  return `${JSON.stringify(value)}\n`;
}
