import { z } from 'zod';
import type { Database, DomainRow } from '../../store/schema.ts';
import { isoTime } from '../../time.ts';
import { component } from './components.ts';
import { pageOf } from './page.ts';

export const domain = component(
  'Domain',
  z.object({
    name: z.string(),
    tenant: z.string().nullable(),
    status: z.enum(['active']),
    certificate: z.object({
      status: z.enum(['pending', 'issued']),
      issuer: z.string().nullable(),
      notAfter: z.iso.datetime().nullable(),
      renewAt: z.iso.datetime().nullable(),
    }),
    dns: z.array(
      z.object({ type: z.string(), name: z.string(), value: z.string(), purpose: z.string() }),
    ),
    problems: z.array(z.object({ code: z.string(), message: z.string() })),
    metadata: z.record(z.string(), z.unknown()),
    createdAt: z.iso.datetime(),
    updatedAt: z.iso.datetime(),
  }),
);

export const domainPage = component('DomainPage', pageOf(domain));

export type Domain = z.output<typeof domain>;

export async function presentDomain(db: Database, row: DomainRow): Promise<Domain> {
  const certificate = await db
    .selectFrom('certificates')
    .select(['issuer', 'notAfter', 'renewAt'])
    .where('name', '=', row.name)
    .executeTakeFirst();

  return {
    name: row.name,
    tenant: null,
    status: 'active',
    certificate: {
      status: certificate ? 'issued' : 'pending',
      issuer: certificate?.issuer ?? null,
      notAfter: certificate ? isoTime(certificate.notAfter) : null,
      renewAt: certificate ? isoTime(certificate.renewAt) : null,
    },
    dns: [],
    problems: [],
    metadata: JSON.parse(row.metadata),
    createdAt: isoTime(row.createdAt),
    updatedAt: isoTime(row.updatedAt),
  };
}
