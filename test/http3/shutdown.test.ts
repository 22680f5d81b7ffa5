import { once } from 'node:events';
import { expect, test } from 'vitest';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

async function beginSlowRequest(shutdown) {
  const edge = await startHttp3Edge({ handler: () => {}, shutdown });
  const client = edge.connect();
  const response = client.fetch();
  response.catch(() => {});

  const [, atOrigin] = await once(edge.origin.server, 'request');
  return { ...edge, client, response, atOrigin };
}

test('on SIGTERM an edge sends GOAWAY, refuses new connections, finishes open requests and exits 0', async () => {
  const { lintel, connect, client, response, atOrigin } = await beginSlowRequest({
    timeoutSec: 600,
  });

  lintel.program.child.kill('SIGTERM');
  await client.quic.goingAway;
  await expect(client.fetch()).rejects.toThrow('reset with 0x10b');
  await expect(connect().fetch()).rejects.toThrow('refused');

  atOrigin.end(Buffer.alloc(5_000_000));
  expect((await response).body.length).toBe(5_000_000);
  expect(await client.quic.closed).toBe('closed by peer: 256');
  expect((await lintel.program.exited).code).toBe(0);
});

test('requests still open at the drain timeout are aborted, and the client is told', async () => {
  const { lintel, response } = await beginSlowRequest({ timeoutSec: 0.2 });

  expect((await lintel.program.stop()).code).toBe(0);
  await expect(response).rejects.toThrow('closed by peer');
});

test('an idle connection gets GOAWAY, and is then closed', async () => {
  const { connect } = await startHttp3Edge({ connector: { timeouts: { idleSec: 0.1 } } });
  const client = connect();
  await client.fetch();

  await client.quic.goingAway;
  expect(await client.quic.closed).toBe('closed by peer: 256');
});
