import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { inBatches } from './batches.ts';
import type { EventType, NewEvent } from './event-types.ts';
import { type Database, type DeliveryRow, type EventRow, OPERATOR } from './schema.ts';

interface EventFilter {
  owner?: string;
  domain?: string;
  type?: EventType;
  since?: number;
  beforeSequence?: number;
  limit: number;
}

/**
 * Stores events, and queues a delivery for each webhook that subscribes to them. The caller must
 * hold the write lock.
 */
export async function appendEvents(
  db: Database,
  events: NewEvent[],
  actor: string,
  now: number,
): Promise<void> {
  for (const batch of inBatches(events)) {
    const last = await readLastSequence(db);
    const rows = batch.map(({ type, owner, domain = null, data = {} }, index) => ({
      sequence: last + index + 1,
      id: randomUUID(),
      type,
      actor,
      owner,
      domain,
      data,
      createdAt: now,
    }));

    await db.insertInto('events').values(rows).execute();
    for (const deliveries of inBatches(await deliveriesOf(db, rows))) {
      await db.insertInto('deliveries').values(deliveries).execute();
    }
  }
}

/** Lists events, newest first. */
export function listEvents(db: Database, filter: EventFilter): Promise<EventRow[]> {
  const { owner, domain, type, since, beforeSequence, limit } = filter;
  // A domain has few events, so its index is the best one. Turning `type` into an expression stops
  // SQLite from choosing the index on `type` instead.
  const typeColumn = domain === undefined ? sql.ref('type') : sql`type || ''`;

  let query = db.selectFrom('events').selectAll().orderBy('sequence', 'desc').limit(limit);

  if (owner !== undefined) query = query.where('owner', '=', owner);
  if (domain !== undefined) query = query.where('domain', '=', domain);
  if (type !== undefined) query = query.where(typeColumn, '=', type);
  if (since !== undefined) query = query.where('createdAt', '>=', since);
  if (beforeSequence !== undefined) query = query.where('sequence', '<', beforeSequence);

  return query.execute();
}

async function readLastSequence(db: Database): Promise<number> {
  const { last } = await db
    .selectFrom('events')
    .select(({ fn }) => fn.max<number | null>('sequence').as('last'))
    .executeTakeFirstOrThrow();

  return last ?? 0;
}

/** The operator's webhooks receive all events. A tenant's webhooks receive only that tenant's. */
async function deliveriesOf(db: Database, events: EventRow[]): Promise<DeliveryRow[]> {
  const webhooks = await db
    .selectFrom('webhooks')
    .select(['id', 'owner', 'eventTypes'])
    .where('owner', 'in', [...new Set([OPERATOR, ...events.map(({ owner }) => owner)])])
    .execute();

  return webhooks.flatMap(({ id, owner, eventTypes }) =>
    events
      .filter((event) => eventTypes.includes(event.type))
      .filter((event) => owner === OPERATOR || owner === event.owner)
      .map(({ sequence, createdAt }) => ({
        webhookId: id,
        eventSequence: sequence,
        party: owner === OPERATOR ? `webhook:${id}` : owner,
        attempts: 0,
        dueAt: createdAt,
      })),
  );
}
