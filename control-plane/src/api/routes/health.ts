import * as z from 'zod';
import { type Operation, operation } from '../operation.ts';

const health = z.object({ status: z.enum(['ok', 'unavailable']) });

export const healthOperations: Operation[] = [
  operation({
    id: 'getLiveness',
    summary: 'Check that the process is running',
    method: 'GET',
    path: '/healthz',
    roles: 'anyone',
    response: health,
    handle: async () => ({ status: 'ok' as const }),
  }),

  operation({
    id: 'getReadiness',
    summary: 'Check that the database is available; responds with 503 if it is not',
    method: 'GET',
    path: '/readyz',
    roles: 'anyone',
    response: health,
    async handle({ reply }, { store, logger }) {
      try {
        await store.check();
        return { status: 'ok' as const };
      } catch (err) {
        logger.warn({ err }, 'the readiness check cannot use the database');
        reply.status(503);
        return { status: 'unavailable' as const };
      }
    },
  }),
];
