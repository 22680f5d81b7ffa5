import type { EventType } from '../store/event-types.ts';
import type { EventRow } from '../store/schema.ts';
import { OPERATOR } from '../store/schema.ts';
import { isoTime } from '../time.ts';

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
  return { id, type, timestamp: isoTime(createdAt), actor, tenant, domain, data };
}
