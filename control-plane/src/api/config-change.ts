import { InvalidInput } from '@lintel/shared/input/invalid-input';
import {
  proxyConfigFor,
  redirectConfigFor,
  type SiteConfig,
} from '@lintel/shared/site/site-config';
import type { Outbound } from '../outbound/outbound.ts';
import { StoredConfig } from '../store/json-columns.ts';
import { type Configured, flag, NO_CONFIG } from '../store/schema.ts';
import { findOperatorOnlyParts, originFields } from '../tenants/config-rules.ts';
import { checkDestinations } from '../tenants/destinations.ts';
import type { Caller } from './caller.ts';

interface ConfigFields {
  origin?: string;
  redirectTo?: string;
  config?: SiteConfig | null;
}

const FIELDS = ['origin', 'redirectTo', 'config'] as const;
const MAX_REPORTED_ISSUES = 20;

/** What to store for whichever of `origin`, `redirectTo` and `config` a body gives, if any. */
export async function configChangeIn(
  outbound: Outbound,
  caller: Caller,
  body: ConfigFields,
): Promise<Configured | undefined> {
  const { origin, redirectTo, config } = body;
  const [first, second] = FIELDS.filter((field) => body[field] !== undefined);
  if (second) {
    throw new InvalidInput([{ field: second, message: `cannot be given beside ${first}` }]);
  }

  if (origin !== undefined) {
    if (isGuarded(caller)) {
      await checkDestinations(outbound, new Map([['origin', origin]]));
    }
    return toConfigured(caller, proxyConfigFor(origin));
  }

  if (redirectTo !== undefined) return toConfigured(caller, redirectConfigFor(redirectTo));
  if (config === null) return NO_CONFIG;
  return config && admitConfig(outbound, caller, config, ['config']);
}

/** Holds a config, found at `root` in the body, to the rules for whoever wrote it. */
export async function admitConfig(
  outbound: Outbound,
  caller: Caller,
  config: SiteConfig,
  root: string[],
): Promise<Configured> {
  if (isGuarded(caller)) {
    const issues = findOperatorOnlyParts(config, root);
    if (issues.length > 0) throw new InvalidInput(issues.slice(0, MAX_REPORTED_ISSUES));

    await checkDestinations(outbound, originFields(config, root));
  }

  return toConfigured(caller, config);
}

function toConfigured(caller: Caller, config: SiteConfig): Configured {
  return { config: StoredConfig.of(config), isConfigGuarded: flag(isGuarded(caller)) };
}

function isGuarded({ role }: Caller): boolean {
  return role !== 'admin';
}
