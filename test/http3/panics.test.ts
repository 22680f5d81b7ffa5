import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { SHIPPED_ADDON } from './addon.ts';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

// The tests' client is the same endpoint as the edge's, with an extra command that panics.
test('a panic becomes an event, and ends its connection but not the process', async () => {
  const { connect } = await startHttp3Edge();
  const [victim, bystander] = [connect(), connect()];
  await Promise.all([victim.fetch(), bystander.fetch()]);

  victim.quic.command('panic');

  expect(await victim.quic.closed).toBe('panicked');
  expect(victim.quic.events).toContainEqual({ type: 'panicked', message: 'a test asked for it' });
  expect((await bystander.fetch()).status).toBe(200);
});

test("Lintel's own addon has neither the connect nor the panic command", () => {
  const { Endpoint } = createRequire(import.meta.url)(SHIPPED_ADDON);
  const commands = Object.getOwnPropertyNames(Endpoint.prototype);

  expect(commands).toContain('accept');
  expect(commands).not.toContain('connect');
  expect(commands).not.toContain('panic');
});
