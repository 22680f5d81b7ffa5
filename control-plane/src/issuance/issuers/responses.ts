import type * as z from 'zod';
import type { HttpResponse } from '../../outbound/http-client.ts';
import { DAY_MS, SECOND_MS } from '../../time.ts';
import { IssuerError, type IssuerFault } from './issuer.ts';

/** The longest period that any CA's limit has. */
const MAX_RETRY_AFTER_MS = 7 * DAY_MS;

/** RFC 9110 §10.2.3: a number of seconds, or a date. */
export function retryAfterOf(
  { headers }: Pick<HttpResponse, 'headers'>,
  now: number,
): number | undefined {
  const value = String(headers['retry-after']).trim();
  const waitMs = /^\d+$/.test(value) ? Number(value) * SECOND_MS : Date.parse(value) - now;

  return Number.isNaN(waitMs) ? undefined : Math.min(Math.max(waitMs, 0), MAX_RETRY_AFTER_MS);
}

/** What an error status means when the body says no more. */
export function faultOfStatus(status: number, retryAfterMs: number | undefined): IssuerFault {
  if (status === 429 || (status === 503 && retryAfterMs !== undefined)) return 'account limited';
  return status >= 500 ? 'unavailable' : 'refused';
}

export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A CA's answer is input like any other. */
export function parseResponse<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const { success, data } = schema.safeParse(value);
  if (!success) throw new IssuerError('unavailable', 'its answer could not be understood');
  return data;
}
