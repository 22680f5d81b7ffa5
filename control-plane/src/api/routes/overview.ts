import * as z from 'zod';
import { findAttentionCandidates } from '../../reports/overview/attention.ts';
import { readExpiries } from '../../reports/overview/expiries.ts';
import { readStatusCounts } from '../../reports/overview/statuses.ts';
import { needsAttention } from '../../store/domain-problems.ts';
import { DOMAIN_STATUSES } from '../../store/stored-values.ts';
import { isoTime } from '../../time.ts';
import { OWNER_ROLES, scopeOf } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { component } from '../schemas/components.ts';
import { domain } from '../schemas/domain.ts';
import { tenantId, time } from '../schemas/fields.ts';

const MAX_IN_ATTENTION = 10;

const identity = z.object({ role: z.enum(['admin', 'tenant']), tenant: z.string().nullable() });

const overview = z.object({
  domains: z
    .record(z.enum(DOMAIN_STATUSES), z.int())
    .describe('The number of domains with each status'),
  attention: z
    .array(domain)
    .describe(`Up to ${MAX_IN_ATTENTION} domains that have problems, the most urgent first`),
  expiries: z
    .array(z.object({ day: time, issued: z.int(), uploaded: z.int() }))
    .describe('How many certificates expire today (UTC), and on each of the next 90 days'),
});

export type Identity = z.output<typeof identity>;
export type Overview = z.output<typeof overview>;

export const overviewOperations: Operation[] = [
  operation({
    id: 'getIdentity',
    summary: "Read the role and tenant of the caller's token",
    method: 'GET',
    path: '/v1/me',
    roles: OWNER_ROLES,
    response: component('Identity', identity),
    async handle({ caller: { tenant = null } }): Promise<Identity> {
      return { role: tenant === null ? 'admin' : 'tenant', tenant };
    },
  }),

  operation({
    id: 'getOverview',
    summary: 'Read domain counts by status, the domains that need attention, and upcoming expiries',
    method: 'GET',
    path: '/v1/overview',
    roles: OWNER_ROLES,
    query: z.strictObject({ tenant: tenantId.optional() }),
    response: component('Overview', overview),
    async handle({ query, caller }, { store: { db }, presenter, now }) {
      const owner = scopeOf(caller, query.tenant);

      const rows = await findAttentionCandidates(db, {
        owner,
        now: now(),
        limit: MAX_IN_ATTENTION,
      });
      const candidates = await presenter.domains(rows);
      const withProblems = candidates.filter(({ problems }) => problems.some(needsAttention));
      const expiries = await readExpiries(db, owner, now());

      return {
        domains: await readStatusCounts(db, owner),
        attention: withProblems.slice(0, MAX_IN_ATTENTION),
        expiries: expiries.map((counts) => ({ ...counts, day: isoTime(counts.day) })),
      };
    },
  }),
];
