import type { Kysely } from 'kysely';
import type { KeyType } from '../certificates/keys.ts';
import type { PointsTo } from '../dns/routing.ts';
import type { DomainStatus } from '../domains/find-domains.ts';
import type { Amounts } from '../reports/usage/amounts.ts';
import type { EventType } from './event-types.ts';

// Times are milliseconds since the epoch, and structured values are JSON text, so that a row reads
// the same from any database. Columns are in snake case there.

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

export interface Configured {
  config: string | null;
  /** A tenant wrote the config, so its origins are held to the address guard. */
  isConfigGuarded: Flag;
}

export const NO_CONFIG: Readonly<Configured> = { config: null, isConfigGuarded: 0 };

export interface TenantRow extends Configured {
  id: string;
  /** What its DNS records hold to prove a name. Random, so a later tenant of this id has another. */
  claimLabel: string;
  isSuspended: Flag;
  quotas: string;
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
export interface DomainRow extends Configured {
  name: string;
  owner: string;
  status: 'pending' | 'active' | 'moved';
  isSuspended: Flag;
  /** A tenant's token registered it, so it needs or needed proof. */
  isClaimed: Flag;
  metadata: string;
  keyType: KeyType;
  /** Where the name led when a check could last tell. */
  pointsTo: PointsTo | null;
  /** It has led here at some time. Only such a name can have moved away. */
  hasArrived: Flag;
  problems: string;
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

/** The standing order of a held name: its first certificate, and then each renewal. */
export interface OrderRow {
  name: string;
  /** Lanes share the workers evenly, so a backlog in one does not hold up the others. */
  lane: 'new' | 'renewal' | 'placed' | 'imported';
  status: 'idle' | 'working' | 'blocked' | 'failed';
  dueAt: number;
  /** Counts requests to look at it again, so that one which comes during a lease is not lost. */
  wakes: number;
  leaseId: string | null;
  leaseUntil: number;
  isForced: Flag;
  /** The upload that makes a certificate unnecessary for now. */
  uploadId: string | null;
  /** The order that is open at a CA. */
  placement: string | null;
  sealedKey: string | null;
  challengeToken: string | null;
  challengeText: string | null;
  /** What went wrong at each issuer that was tried in this round. */
  setbacks: string;
  failures: number;
  waits: number;
  problems: string;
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
  data: string;
  createdAt: number;
}

export interface WebhookRow {
  id: string;
  owner: string;
  url: string;
  /** A tenant gave the URL, so it is held to the address guard. */
  isGuarded: Flag;
  eventTypes: string;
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
