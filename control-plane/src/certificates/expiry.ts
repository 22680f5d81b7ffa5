import { DAY_MS } from '../time.ts';

export const UPLOAD_NOTICE_MS = 30 * DAY_MS;
const MAX_TAKEOVER_LEAD_MS = 3 * DAY_MS;

interface Held {
  createdAt: number;
  notAfter: number;
}

/** A person has to replace an upload, and needs notice. */
export function uploadWarningTime({ notAfter }: Held): number {
  return notAfter - UPLOAD_NOTICE_MS;
}

/** An issued certificate is worth a warning only when its renewal is well overdue. */
export function issuedWarningTime({ createdAt, notAfter }: Held): number {
  return Math.round(notAfter - (notAfter - createdAt) / 12);
}

/** When to order a certificate that takes over from an upload which nobody has replaced. */
export function takeoverTime({ createdAt, notAfter }: Held): number {
  return Math.round(notAfter - Math.min(MAX_TAKEOVER_LEAD_MS, (notAfter - createdAt) / 4));
}
