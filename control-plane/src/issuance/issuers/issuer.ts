import type { Span } from '../../certificates/renewal.ts';
import { sanitizeText } from '../../outbound/untrusted-text.ts';
import type { IssuerLimits } from '../../settings/issuers.ts';

export interface CertificateRequest {
  name: string;
  /** PKCS#8 in PEM. It goes no further than the signing request. */
  key: string;
}

export interface OpenOrder extends CertificateRequest {
  /** What `place` gave. */
  reference: string;
  /** Resolves once every edge would serve `text` for `token`. */
  publish(token: string, text: string): Promise<void>;
}

export type OrderProgress =
  { state: 'issued'; chain: string } | { state: 'waiting'; retryAfterMs?: number };

export interface RenewalInfo {
  window: Span;
  retryAfterMs: number | undefined;
}

/**
 * A CA that validates names over HTTP. No method waits for the CA to finish something, and none
 * keeps anything about an order: each step may come from another process, or twice after a crash.
 */
export interface PublicIssuer {
  /** The same across restarts, and stored with certificates. */
  readonly name: string;
  readonly limits: IssuerLimits;
  /** The names by which CAA records allow this CA. Empty if they are not known. Never throws. */
  caaIdentities(): Promise<string[]>;
  /** Opens an order and gives its reference. `replacedChain` is one that this issuer issued. */
  place(request: CertificateRequest, replacedChain: string | undefined): Promise<string>;
  /** Takes an open order as far as it can go right now. */
  advance(order: OpenOrder): Promise<OrderProgress>;
  /** When the CA would like this chain renewed, if it says. */
  getRenewalInfo?(chain: string): Promise<RenewalInfo | undefined>;
}

export type IssuerFault =
  /** This order cannot succeed. */
  | 'refused'
  /** The same step may succeed later. Any error but an `IssuerError` counts as this. */
  | 'unavailable'
  | 'account limited'
  | 'name limited';

export class IssuerError extends Error {
  override readonly name = 'IssuerError';
  readonly fault: IssuerFault;
  readonly retryAfterMs: number | undefined;
  /** The CA's own name for the error. */
  readonly code: string | undefined;

  constructor(
    fault: IssuerFault,
    message: string,
    { retryAfterMs, code }: { retryAfterMs?: number; code?: string } = {},
  ) {
    super(sanitizeText(message));
    this.fault = fault;
    this.retryAfterMs = retryAfterMs;
    this.code = code;
  }
}

export function faultOf(error: unknown): IssuerFault {
  return error instanceof IssuerError ? error.fault : 'unavailable';
}

export function isRateLimit({ fault }: IssuerError): boolean {
  return fault === 'account limited' || fault === 'name limited';
}
