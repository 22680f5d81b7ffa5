import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { createClient, H2, TLS } from '../support/client.ts';
import { startBalancer } from '../support/haproxy.ts';
import { HTTPS, startEdge, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { startRedis } from '../support/redis.ts';
import { freePort } from '../support/scratch.ts';
import { needs } from '../support/tools.ts';

needs('redis-server', 'haproxy');

const MAX_REQUESTS_PER_CLIENT = 20_000;

test('a rolling restart of three edges under load, behind HAProxy with PROXY v2, fails no request', async () => {
  await using stack = new AsyncDisposableStack();
  const redis = stack.use(await startRedis());
  const controlPlane = stack.use(await startLintel({}, { command: 'control-plane' }));
  const origin = await startOrigin((request, response) =>
    setTimeout(() => request.pipe(response), 20),
  );
  await controlPlane.addDomain({ name: 'a.test', origin: origin.url });

  const targets = [];
  for (const _ of [1, 2, 3]) targets.push({ port: await freePort(), checkPort: await freePort() });

  const start = async ({ port, checkPort }) => {
    const edge = {
      connectors: [{ ...HTTPS, port, proxyProtocol: { from: ['127.0.0.1'] } }],
      internal: { host: '127.0.0.1', port: checkPort },
    };
    const env = { SHUTDOWN_SLEEP_SECONDS: '1.5', SHUTDOWN_TIMEOUT_SEC: '30' };
    return stack.use(await startEdge(controlPlane, { redis: { url: redis.url }, edge }, { env }));
  };
  const edges = await Promise.all(targets.map(start));
  const { port } = stack.use(await startBalancer(targets));

  const outcomes = {};
  let isRolling = true;

  // These POSTs are never retried. An HTTP/2 client reconnects after GOAWAY (RFC 9113 §6.8).
  async function keepPosting(protocol) {
    const connect = () => createClient(protocol, { host: 'a.test', port, ca: controlPlane.ca });
    let client = connect();

    for (let count = 0; isRolling && count < MAX_REQUESTS_PER_CLIENT; count++) {
      if (client.session?.closed) client = connect();

      const outcome = await client.fetch('/', { body: `${count}` }).then(
        ({ status, text }) => (status === 200 && text === `${count}` ? 'ok' : `${status} ${text}`),
        (error) => `${protocol.name}: ${error.message}`,
      );
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      await sleep(5);
    }
  }
  const clients = [TLS, H2].flatMap((protocol) =>
    Array.from({ length: 6 }, () => keepPosting(protocol)),
  );

  for (const [index, target] of targets.entries()) {
    expect((await edges[index].program.stop()).code).toBe(0);
    await start(target);
  }
  isRolling = false;
  await Promise.all(clients);

  expect(Object.keys(outcomes)).toEqual(['ok']);
  expect(outcomes.ok).toBeGreaterThan(100);
});
