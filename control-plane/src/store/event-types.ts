import { isoTime } from '../time.ts';
import { type EventRow, OPERATOR } from './schema.ts';

/** What happens by itself. A webhook that names no types gets these. */
export const LIFECYCLE_EVENT_TYPES = [
  'domain.activated',
  'domain.moved',
  'certificate.issued',
  'certificate.renewed',
  'certificate.failed',
  'certificate.expiring',
] as const;

export const EVENT_TYPES = [
  ...LIFECYCLE_EVENT_TYPES,
  'domain.created',
  'domain.updated',
  'domain.deleted',
  'domain.purged',
  'certificate.requested',
  'certificate.uploaded',
  'certificate.deleted',
  'tenant.created',
  'tenant.updated',
  'tenant.deleted',
  'token.created',
  'token.revoked',
  'webhook.created',
  'webhook.deleted',
] as const;

export type EventType = (typeof EVENT_TYPES)[number];

export interface NewEvent {
  type: EventType;
  owner: string;
  domain?: string;
  /** Never a secret, nor a config, which may hold some. */
  data?: Record<string, unknown>;
}

/** An event as the API lists it and as a webhook receives it. */
export interface Event {
  id: string;
  type: EventType;
  timestamp: string;
  actor: string;
  tenant: string | null;
  domain: string | null;
  data: Record<string, unknown>;
}

export function presentEvent({ id, type, createdAt, actor, owner, domain, data }: EventRow): Event {
  const tenant = owner === OPERATOR ? null : owner;
  return { id, type, timestamp: isoTime(createdAt), actor, tenant, domain, data: JSON.parse(data) };
}

/** The names of the fields that a change gives, for an event's `data`. */
export function givenFields(change: object): string[] {
  return Object.entries(change)
    .filter(([, value]) => value !== undefined)
    .map(([field]) => field);
}
