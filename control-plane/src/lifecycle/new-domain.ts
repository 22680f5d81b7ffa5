import { InvalidInput } from '@lintel/shared/input/invalid-input';
import type { ControlPlaneSettings, KeyType } from '../settings/settings.ts';
import { isSameJson } from '../store/json-columns.ts';
import {
  type ConfigColumns,
  type DomainRow,
  flag,
  NO_CONFIG,
  OPERATOR,
  type TenantRow,
} from '../store/schema.ts';
import { newClaimLabel } from '../tenants/tenants.ts';
import { firstCheckAt } from './check-schedule.ts';
import { initialState } from './domain-state.ts';

/** A request to register a name, from the API or from a row of an import. */
export interface NewDomain {
  name: string;
  owner: string;
  /** Ownership must be verified before the domain is served. */
  isClaim: boolean;
  /** The claim may take the name from another owner. */
  takeOver?: boolean;
  config?: ConfigColumns;
  metadata?: Record<string, unknown>;
  keyType?: KeyType;
}

/** `holder` is the domain that holds the name, which belongs to another owner. */
export function toDomainRow(
  settings: ControlPlaneSettings,
  request: NewDomain,
  holder: DomainRow | undefined,
  now: number,
): DomainRow {
  const { name, owner, isClaim, takeOver = false, config, metadata = {}, keyType } = request;
  const takesOver = takeOver && holder !== undefined;
  // No record that already exists may verify these claims. One would take a name that is in use,
  // and the other has no tenant to tell its customer from earlier ones.
  const needsOwnLabel = takesOver || (isClaim && owner === OPERATOR);

  return {
    name,
    owner,
    status: initialState(isClaim),
    isSuspended: 0,
    isClaimed: flag(isClaim),
    claimLabel: needsOwnLabel ? newClaimLabel() : null,
    takesOver: flag(takesOver),
    isApex: null,
    ...(config ?? NO_CONFIG),
    metadata,
    keyType: keyType ?? settings.keyType,
    pointsTo: null,
    isProbed: 0,
    resolverStaleAt: null,
    hasArrived: 0,
    problems: [],
    checkedAt: null,
    checkAt: firstCheckAt(settings, isClaim, now),
    checks: 0,
    isLive: 0,
    liveUntil: null,
    createdAt: now,
    updatedAt: now,
  };
}

export function checkConfigSource(
  config: ConfigColumns | undefined,
  tenant: TenantRow | undefined,
): void {
  if (config?.config || tenant) return;

  const message = 'is required, unless redirectTo, config or tenant is given';
  throw new InvalidInput([{ field: 'origin', message }]);
}

/** Says how a stored domain differs from a request. Only the request's fields are compared. */
export function findDifference(
  { config, metadata, keyType }: NewDomain,
  stored: DomainRow,
): string | undefined {
  if (config && !isSameJson(config.config, stored.config)) return 'another origin or config';
  if (metadata && !isSameJson(metadata, stored.metadata)) return 'other metadata';
  if (keyType && keyType !== stored.keyType) return 'another keyType';
  return undefined;
}
