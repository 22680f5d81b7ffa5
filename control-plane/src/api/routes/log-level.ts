import { logLevels } from '@lintel/shared/logging/log-settings';
import * as z from 'zod';
import { type Operation, operation } from '../operation.ts';

const levels = z.strictObject({
  level: logLevels.describe('The log levels, such as info,control-plane=debug'),
});

export const logLevelOperations: Operation[] = [
  operation({
    id: 'getLogLevel',
    summary: 'Read the log levels of the process that receives this request',
    method: 'GET',
    path: '/v1/log-level',
    roles: ['admin'],
    response: levels,
    handle: async (_, { logs }) => ({ level: logs.levels }),
  }),

  operation({
    id: 'putLogLevel',
    summary: 'Change the log levels of the process that receives this request, until it restarts',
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
