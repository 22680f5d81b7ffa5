import { expect, test } from 'vitest';
import { H3 } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

test('a request is counted, logged and traced like any other', async () => {
  await using lintel = await startLintel(
    { edge: { accessLog: undefined } },
    { env: { TRACING: '1' } },
  );
  await lintel.addDomain({ name: 'a.test', origin: (await startOrigin(respondWith('hello'))).url });
  await clientFor(lintel, 'a.test', H3).fetch('/a', { body: 'abc' });

  const [line] = await lintel.program.waitForOutput(/^\{"time".*\n/m);
  expect(JSON.parse(line)).toMatchObject({
    client: '127.0.0.1',
    protocol: 'HTTP/3.0',
    status: 200,
    bytesIn: 3,
    bytesOut: 5,
  });
  expect(await lintel.metric('lintel_http_requests_total', { protocol: 'HTTP/3.0' })).toBe(1);

  await lintel.stop();
  const spans = lintel.program.output.match(/^\{"span".*$/gm).map((text) => JSON.parse(text).span);
  expect(spans).toEqual(expect.arrayContaining(['POST', 'certificate lookup', 'origin call']));
});
