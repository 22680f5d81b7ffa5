export const OUTCOMES = [
  'imported',
  'unchanged',
  'superseded',
  'skipped',
  'unregistered',
  'failed',
] as const;

/** What became of a certificate. One that covers several tenants' domains has an outcome for each. */
export interface Outcome {
  file: string;
  /** The names in the certificate, if it could be read. */
  names: string[];
  outcome: (typeof OUTCOMES)[number];
  /** Null for the operator's own domains. It is left out if the certificate serves no domain. */
  tenant?: string | null;
  message?: string;
}
