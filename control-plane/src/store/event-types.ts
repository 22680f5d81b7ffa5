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

/** The names of the fields that a change gives, for an event's `data`. */
export function givenFields(change: object): string[] {
  return Object.entries(change)
    .filter(([, value]) => value !== undefined)
    .map(([field]) => field);
}
