import { once } from 'node:events';
import { expect, test } from 'vitest';
import { H2, TLS } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';

async function startWith(shutdown) {
  const origin = await startOrigin(({ url }, response) => url === '/slow' || response.end('quick'));
  const lintel = await startLintel({ edge: { shutdown } });
  await lintel.addDomain({ name: 'a.localhost', origin: origin.url });

  async function beginSlowRequest(protocol) {
    const client = clientFor(lintel, 'a.localhost', protocol);
    const response = client.fetch('/slow');
    response.catch(() => {});

    const [, atOrigin] = await once(origin.server, 'request');
    return { client, response, atOrigin };
  }
  return { lintel, beginSlowRequest };
}

test('on SIGTERM an edge becomes unready, keeps accepting, then drains and exits 0', async () => {
  const { lintel, beginSlowRequest } = await startWith({ sleepSec: 2, timeoutSec: 600 });
  const [http1, http2] = [await beginSlowRequest(TLS), await beginSlowRequest(H2)];
  const goaway = once(http2.client.session, 'goaway');

  lintel.program.child.kill('SIGTERM');
  await expect.poll(async () => (await lintel.internal('/readyz')).status).toBe(503);
  expect((await lintel.internal('/healthz')).status).toBe(200);
  expect((await clientFor(lintel, 'a.localhost').fetch()).text).toBe('quick');

  await goaway;
  await expect
    .poll(() =>
      clientFor(lintel, 'a.localhost')
        .fetch()
        .catch(() => 'refused'),
    )
    .toBe('refused');
  for (const { atOrigin } of [http1, http2]) atOrigin.end('finished');

  expect(await http1.response).toMatchObject({
    text: 'finished',
    headers: { connection: 'close' },
  });
  expect((await http2.response).text).toBe('finished');
  expect((await lintel.program.exited).code).toBe(0);
});

test('requests still open at the drain timeout are aborted, and the exit code is still 0', async () => {
  const { lintel, beginSlowRequest } = await startWith({ timeoutSec: 0.2 });
  const { response } = await beginSlowRequest(H2);

  expect((await lintel.program.stop()).code).toBe(0);
  await expect(response).rejects.toThrow();
});
