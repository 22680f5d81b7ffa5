import type { VisitResponse } from '@lintel/shared/protocol/visits';
import type { TraceHeaders } from '@lintel/shared/tracing/tracer';

export type LookupKind = 'config' | 'certificate';

/** Identifies what is looked up. */
export interface LookupKey {
  kind: LookupKind;
  name: string;
}

export interface LookupRequest extends LookupKey {
  /** A result that was fetched from the control plane before this time is stale. */
  notBeforeMs: number;
  /** Set by a tier that has an entry for the name, which exempts it from the unknown-name limit. */
  isKnown?: boolean;
  /** The span that caused the look-up. It is passed on to the control plane. */
  trace?: TraceHeaders | undefined;
}

export interface LookupResult {
  /** The body of the control plane's response, or undefined if the name is unknown. */
  text: string | undefined;
  /** Set instead of `text` if this registered domain may soon serve the name. */
  notReadyDomain?: string | undefined;
  /**
   * When the request to the control plane began. Every tier passes this on unchanged, so a result
   * does not live longer by moving between tiers.
   */
  fetchedAtMs: number;
  /** The result is too old or may have missed a change, and no fresh one was available in time. */
  isStale: boolean;
}

/** Tells the control plane that a domain which is not ready has a visitor. */
export interface VisitReporter {
  /** Returns undefined if the control plane cannot be asked. */
  reportVisit(domain: string): Promise<VisitResponse | undefined>;
}

/** One step in the chain from a worker's memory to the control plane. `chain.ts` lists them. */
export interface LookupTier {
  /**
   * Returns a fresh result, from this tier or from the next. If that fails, it returns its own
   * entry with `isStale` set, or rejects if it has none. Calls may overlap, even for one key.
   */
  lookUp(request: LookupRequest): Promise<LookupResult>;
}
