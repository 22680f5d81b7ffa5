import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import { counterpartConfigFor, counterpartOf } from '../domains/apex-and-www.ts';
import { effectiveConfig } from '../domains/find-domains.ts';
import { findNameProblem } from '../domains/name-rules.ts';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import type { DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { findTenant } from '../tenants/tenants.ts';
import type { NewDomain } from './new-domain.ts';
import { registerDomain } from './register-domain.ts';

/** Registers the requested name, and its counterpart as a redirect to it. Returns the first. */
export async function registerApexAndWww(
  write: Write,
  settings: ControlPlaneSettings,
  request: NewDomain,
): Promise<DomainRow> {
  const { name, owner, isClaim } = request;
  const domain = await registerDomain(write, settings, request);

  const counterpart = counterpartOf(name);
  if (!counterpart) throw invalid(`needs an apex or its www, and ${name} is neither`);

  const problem = findNameProblem(settings, counterpart, isClaim);
  if (problem) throw invalid(`would register ${counterpart}, which ${problem}`);

  const { config } = effectiveConfig(domain, await findTenant(write.db, owner));
  if (config && redirectsAllTo(config.parse(), counterpart)) {
    throw invalid(`would cause a redirect loop, because ${name} redirects to ${counterpart}`);
  }

  await registerDomain(write, settings, {
    ...request,
    name: counterpart,
    config: { config: counterpartConfigFor(name), isConfigGuarded: 0 },
  });
  return domain;
}

function redirectsAllTo({ canonicalHost, routes }: SiteConfig, host: string): boolean {
  const target = routes.find(({ match }) => !match)?.redirect?.to ?? '';
  return canonicalHost === host || URL.parse(target)?.hostname === host;
}

function invalid(message: string): InvalidInput {
  return new InvalidInput([{ field: 'apexAndWww', message }]);
}
