import { logLevels } from '@lintel/shared/logging/log-settings';
import * as z from 'zod';
import { type Operation, operation } from '../operation.ts';

const levels = z.strictObject({ level: logLevels.describe('Such as info,control-plane=debug') });

export const logLevelOperations: Operation[] = [
  operation({
    id: 'getLogLevel',
    summary: 'The log levels of the process that answers',
    method: 'GET',
    path: '/v1/log-level',
    roles: ['admin'],
    response: levels,
    handle: async (_, { logs }) => ({ level: logs.levels }),
  }),

  operation({
    id: 'putLogLevel',
    summary: 'Change them, until it restarts',
    method: 'PUT',
    path: '/v1/log-level',
    roles: ['admin'],
    body: levels,
    response: levels,
    async handle({ body }, { logs }) {
      logs.setLevels(body.level);
      return { level: logs.levels };
    },
  }),
];
