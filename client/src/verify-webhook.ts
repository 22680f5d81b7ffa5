import { Webhook } from 'standardwebhooks';
import type { LintelEvent } from './generated/schemas.ts';
import { LintelError } from './lintel-error.ts';

type RequestHeaders = Headers | Record<string, string | string[] | undefined>;

/**
 * Verifies a webhook request and returns its event. Throws `invalid_signature` unless Lintel signed
 * it with `secret` in the last five minutes. `body` must be the raw body, not parsed JSON.
 *
 * @example
 * ```ts
 * async function handleWebhook(request: Request, secret: string): Promise<Response> {
 *   const event = verifyWebhook(secret, await request.text(), request.headers);
 *   if (event.type === 'certificate.issued') console.log(event.domain, 'has a certificate');
 *   return new Response(null, { status: 204 });
 * }
 * ```
 */
export function verifyWebhook(
  secret: string,
  body: string | Uint8Array,
  headers: RequestHeaders,
): LintelEvent {
  if (typeof body !== 'string' && !(body instanceof Uint8Array)) {
    throw new TypeError("a webhook's body must be given as it arrived, before any JSON parser");
  }

  const webhook = new Webhook(secret);
  const fields = headers instanceof Headers ? Object.fromEntries(headers) : headers;

  try {
    return webhook.verify(Buffer.from(body), fields as Record<string, string>) as LintelEvent;
  } catch (cause) {
    const message = `the webhook is not from Lintel: ${(cause as Error).message}`;
    throw new LintelError('invalid_signature', message, { cause });
  }
}
