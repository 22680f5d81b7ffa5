import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { verifyWebhook } from './verify-webhook.ts';

test('a webhook is accepted only if it is unmodified, recent and signed with the secret', () => {
  const secret = `whsec_${Buffer.alloc(32, 1).toString('base64')}`;
  const body = '{"type":"domain.activated","domain":"bücher.example"}';
  const headersAt = (time) => ({
    'webhook-id': 'id',
    'webhook-timestamp': `${Math.floor(time / 1000)}`,
    'webhook-signature': new Webhook(secret).sign('id', new Date(time), body),
  });
  const headers = headersAt(Date.now());
  const invalid = expect.objectContaining({ code: 'invalid_signature' });

  expect(verifyWebhook(secret, Buffer.from(body), new Headers(headers))).toEqual(JSON.parse(body));
  expect(() => verifyWebhook(secret, `${body} `, headers)).toThrow(invalid);
  expect(() => verifyWebhook(secret, body, headersAt(Date.now() - 3_600_000))).toThrow(invalid);
  expect(() => verifyWebhook(secret, body, {})).toThrow(invalid);
  expect(() => verifyWebhook(secret, JSON.parse(body), headers)).toThrow(/before any JSON parser/);
});
