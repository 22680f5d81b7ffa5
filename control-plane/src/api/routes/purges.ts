import { purgeDomain, purgeInput } from '../../domains/purge-domain.ts';
import { OWNERS } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { requestedDomain } from '../requested-domain.ts';
import { oneDomain } from '../schemas/domain-input.ts';

export const purgeOperations: Operation[] = [
  operation({
    id: 'purgeDomain',
    summary: "Drop a domain's cached responses on every edge: all, or those of some URLs",
    method: 'POST',
    path: '/v1/domains/:name/purge',
    roles: OWNERS,
    ...oneDomain,
    body: purgeInput,
    handle: (call) =>
      call.write(async (write) => {
        purgeDomain(write, await requestedDomain(write.db, call), call.body);
      }),
  }),
];
