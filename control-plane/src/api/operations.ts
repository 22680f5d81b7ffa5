import type { Operation } from './operation.ts';
import { domainConfigOperations } from './routes/domain-configs.ts';
import { domainOperations } from './routes/domains.ts';
import { edgeOperations } from './routes/edge.ts';
import { healthOperations } from './routes/health.ts';

/** Every call of the API, under the heading that it has in the OpenAPI document. */
export const operationsByTag: Record<string, Operation[]> = {
  Domains: [...domainOperations, ...domainConfigOperations],
  Edges: edgeOperations,
  Health: healthOperations,
};
