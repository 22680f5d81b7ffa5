import type { TraceHeaders } from '@lintel/shared/tracing/tracer';

export type LookupKind = 'config' | 'certificate';

/** What the control plane said about a name, as every tier keeps it and passes it on. */
export interface Answer {
  /** Undefined: the name is unknown. */
  text: string | undefined;
  /** When the control plane was asked, so that an answer gains no life by changing tiers. */
  fetchedAtMs: number;
}

/**
 * Every tier takes the same question. It gives an answer fetched at `notBeforeMs` or later or,
 * in an outage, the newest that it has; with none at all, it rejects.
 */
export interface Question {
  kind: LookupKind;
  name: string;
  notBeforeMs: number;
  /** Sent on to the control plane. */
  trace?: TraceHeaders | undefined;
}

/** How long a request waits for a check before it makes do with what is known. */
const PATIENCE_MS = 500;

/** The result of `check`, unless that fails or drags on. The check goes on either way. */
export function orStale<Value>(check: Promise<Value>, stale: () => Value): Promise<Value> {
  const impatience = Promise.withResolvers<never>();
  const timer = setTimeout(impatience.reject, PATIENCE_MS);

  return Promise.race([check, impatience.promise])
    .catch(stale)
    .finally(() => clearTimeout(timer));
}

/** Dated before the question, so that the tiers above know to ask again soon. */
export function asOutdated({ text, fetchedAtMs }: Answer, { notBeforeMs }: Question): Answer {
  return { text, fetchedAtMs: Math.min(fetchedAtMs, notBeforeMs - 1) };
}
