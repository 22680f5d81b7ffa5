export const PROBLEM_CODES = [
  'ownership_unproved',
  'name_taken',
  'no_record',
  'points_elsewhere',
  'stale_aaaa',
  'behind_cdn',
  'target_unresolved',
  'caa_forbids',
  'lookup_failed',
  'rate_limited',
  'issuance_failed',
  'wildcard_needs_upload',
  'certificate_expiring',
  'certificate_expired',
  'no_config',
  'suspended',
] as const;

/** Something that is wrong with a domain, in words that its customer can act on. */
export interface DomainProblem {
  code: (typeof PROBLEM_CODES)[number];
  message: string;
  /** When it ends by itself. */
  until?: string;
}

/** A CDN in front of a name is worth telling of, but it works, and asks nothing of anyone. */
export function needsAttention({ code }: DomainProblem): boolean {
  return code !== 'behind_cdn';
}
