import { type Domain, LintelError, type ListDomainsQuery, type NewDomain } from '@lintel/client';
import { CommandError, EXIT_CODES } from '../command-error.ts';
import type { Action, Context } from '../run-action.ts';
import { plainText } from '../terminal/plain-text.ts';
import { describeDomain, describeRecords, formatDay, recordsOf } from './describe-domain.ts';
import { describeRoutes } from './describe-routes.ts';
import {
  type Destination,
  type DomainInput,
  destinationFields,
  type LimitInput,
  takeItems,
} from './inputs.ts';

export interface DomainFilter extends Pick<ListDomainsQuery, 'status' | 'tenant'>, LimitInput {
  search?: string;
}

interface AddInput
  extends Pick<NewDomain, 'name' | 'tenant' | 'metadata' | 'keyType'>,
    Pick<NewDomain, 'verify' | 'takeOver' | 'apexAndWww'>,
    Destination {
  wait?: boolean;
  timeoutSec: number;
}

export const add: Action<AddInput> = async (context, input) => {
  const { name, tenant, metadata, keyType, verify, takeOver, apexAndWww, wait, timeoutSec } = input;
  const fields = { name, tenant, metadata, keyType, verify, takeOver, apexAndWww };

  const added = await context.api.createDomain({ ...fields, ...destinationFields(input) });
  const domain = wait ? await watch(context, added, timeoutSec) : added;
  await context.output.result(domain, describeDomain(domain));
};

export const list: Action<DomainFilter> = (context, filter) =>
  context.output.list(findDomains(context, filter), {
    name: ({ name }) => name,
    tenant: ({ tenant }) => tenant,
    status: ({ status }) => status,
    certificate: ({ certificate }) => certificate.status,
    expires: ({ certificate }) => formatDay(certificate.notAfter),
    problems: ({ problems }) => problems.map(({ code }) => code).join(', '),
  });

export const show: Action<DomainInput> = async (context, { name, tenant }) =>
  showWithRoutes(context, await context.api.getDomain(name, { tenant }));

export const update: Action<DomainInput & Destination> = async (context, input) => {
  const fields = destinationFields(input);
  if (Object.values(fields).every((value) => value === undefined)) {
    throw new CommandError('usage', 'give --origin, --redirect-to or --site-config');
  }

  await showWithRoutes(
    context,
    await context.api.updateDomain(input.name, fields, { tenant: input.tenant }),
  );
};

export const check: Action<DomainInput> = async ({ api, output }, { name, tenant }) => {
  const domain = await api.checkDomain(name, { tenant });

  await output.result(domain, describeDomain(domain));
  if (!domain.progress.live) process.exitCode = EXIT_CODES.failed;
};

export const remove: Action<DomainInput> = async ({ api, output }, { name, tenant }) => {
  await api.deleteDomain(name, { tenant });
  await output.result({ removed: name }, plainText(`Removed ${name}.`));
};

export function findDomains({ api }: Context, filter: DomainFilter): AsyncIterable<Domain> {
  const { status, tenant, search, limit } = filter;
  return takeItems((page) => api.listDomains({ status, tenant, q: search, ...page }), limit);
}

async function showWithRoutes({ api, output }: Context, domain: Domain): Promise<void> {
  const config = await api
    .getDomainConfig(domain.name, { tenant: claimantOf(domain) })
    .then(({ value }) => value)
    .catch((error) => {
      // The domain has no config. Its list of problems already says so.
      if (error instanceof LintelError && error.status === 404) return undefined;
      throw error;
    });

  const routes = config ? `\n\n${describeRoutes(config)}` : '';
  await output.result({ ...domain, config }, describeDomain(domain) + routes);
}

/** A pending claim without a tenant needs the empty id, because the name alone may mean its holder. */
function claimantOf({ tenant, status }: Pick<Domain, 'tenant' | 'status'>): string | undefined {
  return tenant ?? (status === 'pending' ? '' : undefined);
}

/** Waits until the domain is live, and so is the www or apex that redirects to it. */
async function watch(context: Context, added: Domain, timeoutSec: number): Promise<Domain> {
  const { name, tenant, redirectFrom } = added;
  const deadlineMs = performance.now() + timeoutSec * 1000;
  if (added.progress.live && (!redirectFrom || redirectFrom.progress.live)) return added;

  const records = recordsOf(added);
  if (records.length > 0) {
    context.output.note(`Registered ${name}. It needs these DNS records:`);
    process.stderr.write(`\n${describeRecords(records)}\n\n`);
  }

  // The domain itself is read last, so that the result shows the final state of both.
  if (redirectFrom) await waitUntilLive(context, { ...redirectFrom, tenant }, deadlineMs);
  return waitUntilLive(context, added, deadlineMs);
}

/** Meanwhile prints what the domain is waiting for. */
function waitUntilLive(
  { api, output }: Context,
  added: Pick<Domain, 'name' | 'tenant' | 'status'>,
  deadlineMs: number,
): Promise<Domain> {
  return api.waitUntilLive(added.name, {
    tenant: claimantOf(added),
    timeoutMs: deadlineMs - performance.now(),

    onChange(domain) {
      const { status, certificate, problems } = domain;
      if (domain.progress.live) return output.endProgress();

      for (const { message } of problems) output.note(`! ${message}`);
      output.progress(`Waiting: the domain is ${status}, certificate status ${certificate.status}`);
    },
  });
}
