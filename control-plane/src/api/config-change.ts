import { InvalidInput } from '@lintel/shared/input/invalid-input';
import {
  proxyConfigFor,
  redirectConfigFor,
  type SiteConfig,
} from '@lintel/shared/site/site-config';
import type { Outbound } from '../outbound/outbound.ts';
import { StoredConfig } from '../store/json-columns.ts';
import { type ConfigColumns, flag, NO_CONFIG } from '../store/schema.ts';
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

/**
 * Returns the columns to store for a body's `origin`, `redirectTo` or `config`, or `undefined` if
 * the body has none of them.
 */
export async function readConfigChange(
  outbound: Outbound,
  caller: Caller,
  body: ConfigFields,
): Promise<ConfigColumns | undefined> {
  const { origin, redirectTo, config } = body;
  const [first, second] = FIELDS.filter((field) => body[field] !== undefined);
  if (second) {
    throw new InvalidInput([{ field: second, message: `cannot be given beside ${first}` }]);
  }

  if (origin !== undefined) {
    if (isGuarded(caller)) {
      await checkDestinations(outbound, new Map([['origin', origin]]));
    }
    return toConfigColumns(caller, proxyConfigFor(origin));
  }

  if (redirectTo !== undefined) return toConfigColumns(caller, redirectConfigFor(redirectTo));
  if (config === null) return NO_CONFIG;
  return config && validateConfig(outbound, caller, config, ['config']);
}

/** Checks a config against the rules for the caller's role. `root` is its path in the body. */
export async function validateConfig(
  outbound: Outbound,
  caller: Caller,
  config: SiteConfig,
  root: string[],
): Promise<ConfigColumns> {
  if (isGuarded(caller)) {
    const issues = findOperatorOnlyParts(config, root);
    if (issues.length > 0) throw new InvalidInput(issues.slice(0, MAX_REPORTED_ISSUES));

    await checkDestinations(outbound, originFields(config, root));
  }

  return toConfigColumns(caller, config);
}

function toConfigColumns(caller: Caller, config: SiteConfig): ConfigColumns {
  return { config: StoredConfig.of(config), isConfigGuarded: flag(isGuarded(caller)) };
}

function isGuarded({ role }: Caller): boolean {
  return role !== 'admin';
}
