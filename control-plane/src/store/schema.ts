import type { Kysely } from 'kysely';
import type { KeyType, Quotas } from '../settings/settings.ts';
import type { DomainProblem } from './domain-problems.ts';
import type { EventType } from './event-types.ts';
import type { StoredConfig } from './json-columns.ts';
import type {
  Amounts,
  DomainState,
  DomainStatus,
  IssuerFailure,
  Lane,
  Placement,
  PointsTo,
} from './stored-values.ts';

// The rows of every table. Times are milliseconds since the epoch, and flags are 0 or 1, so that
// both databases return the same values. In the database, columns are in snake case and objects are
// JSON text (see `json-columns.ts`). A column whose name starts with `sealed` is encrypted.

type Flag = 0 | 1;

/** The `owner` of whatever belongs to no tenant. Any other owner is a tenant's id. */
export const OPERATOR = '';
/** The `owner` of a row that sums those of all owners. */
export const EVERYONE = '*';

/** Always exactly one row. */
export interface InstallationRow {
  /** Tells this database's change cursors from any other's. */
  id: string;
  /** Says which encryption keys are in use. See `key-check.ts`. */
  sealedKeyCheck: string;
  lastChange: number;
}

export interface ChangeRow {
  sequence: number;
  kind: 'domain' | 'tenant' | 'purge';
  /** A name, an id or JSON. */
  subject: string;
}

/** A key that the installation made for itself, such as its local CA's. */
export interface CredentialRow {
  name: string;
  publicPart: string;
  sealedKey: string;
}

export interface ConfigColumns {
  config: StoredConfig | null;
  /** A tenant wrote the config, so its origins are held to the address guard. */
  isConfigGuarded: Flag;
}

export const NO_CONFIG: Readonly<ConfigColumns> = { config: null, isConfigGuarded: 0 };

export interface TenantRow extends ConfigColumns {
  id: string;
  /** What its DNS records hold to prove a name. Random, so a later tenant of this id has another. */
  claimLabel: string;
  isSuspended: Flag;
  /** Only those that differ from the installation's defaults. */
  quotas: Partial<Quotas>;
  domainCount: number;
  createdAt: number;
  updatedAt: number;
}

export interface TokenRow {
  id: string;
  tenant: string;
  digest: string;
  description: string;
  createdAt: number;
}

/**
 * One owner's claim to a name. A name may have any number of `pending` claims, and at most one of
 * another status, which is called its holder. Without a config it follows its tenant's.
 */
export interface DomainRow extends ConfigColumns {
  name: string;
  owner: string;
  status: DomainState;
  isSuspended: Flag;
  /** A tenant's token registered it, so it needs or needed proof. */
  isClaimed: Flag;
  metadata: Record<string, unknown>;
  keyType: KeyType;
  /** Where the name led when a check could last tell. */
  pointsTo: PointsTo | null;
  /** It has led here at some time. Only such a name can have moved away. */
  hasArrived: Flag;
  problems: DomainProblem[];
  checkedAt: number | null;
  checkAt: number | null;
  /** How many checks in a row found the same. */
  checks: number;
  createdAt: number;
  updatedAt: number;
}

interface StoredCertificate {
  issuer: string;
  chain: string;
  sealedKey: string;
  notAfter: number;
  /** When to report that it is about to expire. Null once that is done. */
  warnAt: number | null;
  createdAt: number;
}

/** The newest certificate that was issued for a name. It outlives the name's domain. */
export interface CertificateRow extends StoredCertificate {
  name: string;
  keyType: KeyType;
  renewAt: number;
  /** When to ask the issuer for its renewal window. Null if it gives none. */
  adviceAt: number | null;
}

export interface UploadRow extends StoredCertificate {
  id: string;
  owner: string;
}

/** Which upload serves a name, or a wildcard, for an owner. */
interface UploadNameRow {
  owner: string;
  name: string;
  uploadId: string;
}

/**
 * The long-lived order of a name: for its first certificate, and then for each renewal.
 * `issuance/orders/order-state.ts` says which states these columns stand for, and alone changes them.
 */
export interface OrderRow {
  name: string;
  lane: Lane;
  status: 'idle' | 'working' | 'blocked' | 'failed';
  dueAt: number;
  /** Counts requests to look at it again, so that one which comes during a lease is not lost. */
  wakes: number;
  leaseId: string | null;
  leaseUntil: number;
  isForced: Flag;
  /** The upload that makes a certificate unnecessary for now. */
  uploadId: string | null;
  placement: Placement | null;
  sealedKey: string | null;
  challengeToken: string | null;
  challengeText: string | null;
  /** The failures of the issuers that have been tried in the current round. */
  setbacks: IssuerFailure[];
  /** How many rounds in a row have failed. */
  failures: number;
  /** How many times in a row it has waited for a CA or a rate limit. */
  waits: number;
  problems: DomainProblem[];
}

/** A token bucket, as the time at which it is full again. One without a row is full. */
interface BucketRow {
  key: string;
  fullAt: number;
}

export interface EventRow {
  sequence: number;
  id: string;
  type: EventType;
  actor: string;
  owner: string;
  domain: string | null;
  data: Record<string, unknown>;
  createdAt: number;
}

export interface WebhookRow {
  id: string;
  owner: string;
  url: string;
  /** A tenant gave the URL, so it is held to the address guard. */
  isGuarded: Flag;
  eventTypes: EventType[];
  sealedSecret: string;
  lastAttemptAt: number | null;
  lastError: string | null;
  createdAt: number;
}

/** An event that a webhook has yet to accept. */
export interface DeliveryRow {
  webhookId: string;
  eventSequence: number;
  /** Who shares one allowance of connections: a tenant, or one of the operator's webhooks. */
  party: string;
  attempts: number;
  dueAt: number;
}

/** One run of an edge, as its usage reports tell of it. */
export interface EdgeNodeRow {
  id: string;
  hostname: string;
  workers: number;
  /** Reports up to this one have been counted. */
  lastSequence: number;
  firstSeenAt: number;
  lastSeenAt: number;
}

export interface OwnerUsageRow extends Amounts {
  owner: string;
  /** When the hour began. */
  hour: number;
}

export interface DomainUsageRow extends OwnerUsageRow {
  domain: string;
}

interface StatusCountRow {
  owner: string;
  status: DomainStatus;
  count: number;
}

/** How many issued certificates of an owner's domains expire on a day. */
interface ExpiryCountRow {
  owner: string;
  /** When the day begins, in UTC. */
  day: number;
  count: number;
}

/** What a creating call wrote, kept for a repeat of that call. */
interface IdempotencyKeyRow {
  /** A digest of the caller and the key. */
  id: string;
  owner: string;
  /** A digest of the path and the body. */
  fingerprint: string;
  sealedResult: string;
  createdAt: number;
}

export interface Tables {
  installation: InstallationRow;
  changes: ChangeRow;
  credentials: CredentialRow;
  tenants: TenantRow;
  tokens: TokenRow;
  domains: DomainRow;
  certificates: CertificateRow;
  uploads: UploadRow;
  uploadNames: UploadNameRow;
  orders: OrderRow;
  buckets: BucketRow;
  events: EventRow;
  webhooks: WebhookRow;
  idempotencyKeys: IdempotencyKeyRow;
  deliveries: DeliveryRow;
  edgeNodes: EdgeNodeRow;
  ownerUsage: OwnerUsageRow;
  domainUsage: DomainUsageRow;
  statusCounts: StatusCountRow;
  expiryCounts: ExpiryCountRow;
}

export type Database = Kysely<Tables>;

export function flag(value: boolean): Flag {
  return value ? 1 : 0;
}
