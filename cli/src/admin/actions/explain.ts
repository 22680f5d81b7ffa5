import { type Domain, type LintelClient, LintelError } from '@lintel/client';
import { type DryRunRequest, explainRequest, type Outcome } from '@lintel/edge/explain';
import { toByteString } from '@lintel/shared/core/exchange/header-list';
import { hostOf } from '@lintel/shared/names/authority';
import { wildcardFor } from '@lintel/shared/names/wildcard';
import { siteConfig } from '@lintel/shared/site/site-config';
import { CommandError, EXIT_CODES } from '../command-error.ts';
import type { Action } from '../run-action.ts';
import { type Cell, formatDetails } from '../terminal/table.ts';

interface Input {
  url: string;
  method: string;
  header?: string[];
}

export const explain: Action<Input> = async ({ api, output }, input) => {
  const request = parseRequest(input);
  const { name, tenant, followsTenant } = await findServingDomain(api, request.host);
  const { value } = await api.getDomainConfig(name, { tenant: tenant ?? undefined });

  const config = siteConfig.safeParse(value).data;
  if (!config) throw new CommandError('failed', `${name} has a config from a newer Lintel`);

  const outcomes = explainRequest(config, request);
  const site = formatDetails({
    Request: `${request.method} ${request.url}`,
    Domain: followsTenant ? `${name}, with the config of tenant ${tenant}` : name,
  });

  const text = [site, ...outcomes.map(describeOutcome)].join('\n\n');
  await output.result({ domain: name, tenant, outcomes }, text);
  if (outcomes.every(({ answer }) => answer?.error)) process.exitCode = EXIT_CODES.failed;
};

/** Parses the URL as a browser would. A URL without a scheme means https. */
function parseRequest({ url: text, method, header = [] }: Input): DryRunRequest {
  const url = URL.parse(/^\w+:\/\//.test(text) ? text : `https://${text}`);
  const host = url && /^https?:$/.test(url.protocol) && hostOf(url.host);
  if (!url || !host) throw new CommandError('usage', `${text} is not an http or https URL`);

  const headers = header.map((line): [string, string] => {
    const [, name, value = ''] = /^([^\s:]+):(.*)$/.exec(line) ?? [];
    if (!name) throw new CommandError('usage', '--header takes "Name: value"');
    return [name, toByteString(value.trim())];
  });

  return { method: method.toUpperCase(), url, host, headers };
}

/** An exact name takes precedence over a wildcard, unless the exact name is still pending. */
async function findServingDomain(api: LintelClient, host: string): Promise<Domain> {
  const exact = await findDomain(api, host);
  const isVerified = exact && exact.status !== 'pending';
  const domain = isVerified ? exact : ((await findDomain(api, wildcardFor(host))) ?? exact);

  if (!domain) throw new CommandError('failed', `${host} is not registered`);
  if (domain.status === 'pending' || domain.status === 'suspended') {
    throw new CommandError('failed', `${domain.name} is ${domain.status}, and serves nothing`);
  }
  return domain;
}

async function findDomain(
  api: LintelClient,
  name: string | undefined,
): Promise<Domain | undefined> {
  try {
    return name === undefined ? undefined : await api.getDomain(name);
  } catch (error) {
    // A wildcard may serve a host that could not be registered itself, such as a_b.shop.example.
    if (error instanceof LintelError && [400, 404].includes(error.status ?? 0)) return undefined;
    throw error;
  }
}

function describeOutcome({ share, route, origins = [], answer }: Outcome): string {
  const details: Record<string, Cell> = {
    Share: share < 1 ? `${Number((share * 100).toPrecision(3))}% of such requests` : undefined,
    Route: route ? `routes[${route.index}], which matches ${describeMatch(route)}` : 'none',
  };

  for (const [index, { url, weight }] of origins.entries()) {
    if (origins.length === 1) details.Origin = url;
    else details[`Origin ${index + 1}`] = `${url} (weight ${weight})`;
  }

  if (answer) {
    const { status, location, error } = answer;
    details.Response = [status, location && `to ${location}`, error].filter(Boolean).join(' ');
  } else if (route && origins.length === 0) {
    details.Target = route.target;
    details.Action = JSON.stringify({ ...route.config, match: undefined });
  }
  return formatDetails(details);
}

function describeMatch({ config: { match = {} } }: NonNullable<Outcome['route']>): string {
  return Object.keys(match).length > 0 ? JSON.stringify(match) : 'everything';
}
