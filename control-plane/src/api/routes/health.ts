import * as z from 'zod';
import { type Operation, operation } from '../operation.ts';

const health = z.object({ status: z.enum(['ok', 'unavailable']) });

export const healthOperations: Operation[] = [
  operation({
    id: 'getLiveness',
    summary: 'Whether the process is running',
    method: 'GET',
    path: '/healthz',
    roles: 'anyone',
    response: health,
    handle: async () => ({ status: 'ok' as const }),
  }),

  operation({
    id: 'getReadiness',
    summary: 'Whether the database answers; 503 if not',
    method: 'GET',
    path: '/readyz',
    roles: 'anyone',
    response: health,
    async handle({ reply }, { store, logger }) {
      try {
        await store.check();
        return { status: 'ok' as const };
      } catch (err) {
        logger.warn({ err }, 'the database does not answer');
        reply.status(503);
        return { status: 'unavailable' as const };
      }
    },
  }),
];
