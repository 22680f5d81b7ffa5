import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { certificateOf, openPage } from '../support/browser.ts';
import { echo, sha256, startOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';
import { needs } from '../support/tools.ts';

needs('chromium');
const context = useLintel();

const PAGE = `<!doctype html><title>Shop</title><input type="file">${'<p>Filler that compresses.</p>'.repeat(200)}`;

function app(request, response) {
  if (request.url === '/') {
    response.setHeader('Set-Cookie', [
      'a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT',
      'b=2; Secure; HttpOnly',
    ]);
    response.setHeader('Content-Type', 'text/html').end(PAGE);
  } else if (request.url === '/events') {
    response.setHeader('Content-Type', 'text/event-stream').write('data: first\n\n');
  } else if (request.url === '/locked') {
    response.writeHead(403).end('no');
  } else {
    echo(request, response);
  }
}

test('Chromium uses a web app through the edge: page, cookies, WebSocket, event stream, upload', async () => {
  const { lintel } = context;
  await lintel.addDomain({ name: 'shop.localhost', origin: (await startOrigin(app)).url });
  const page = await openPage([await certificateOf(lintel, 'shop.localhost')]);

  const response = await page.goto(`http://shop.localhost:${lintel.httpPort}/`);
  expect(page.url()).toBe(`https://shop.localhost:${lintel.httpsPort}/`);
  expect(await page.title()).toBe('Shop');
  expect(response.headers()['content-encoding']).toBe('zstd');

  const seen = await page.evaluate(async () => (await fetch('/echo')).json());
  expect(seen.headers).toMatchObject({
    cookie: 'a=1; b=2',
    'x-forwarded-http-version': 'HTTP/2.0',
  });

  const handshake = await page.evaluate(
    () =>
      new Promise((resolve, reject) => {
        const socket = new WebSocket(`wss://${location.host}/`);
        socket.onopen = () => socket.send('headers?');
        socket.onmessage = ({ data }) => resolve(JSON.parse(data));
        socket.onerror = () => reject(new Error('The WebSocket failed'));
      }),
  );
  expect(handshake).toMatchObject({ cookie: 'a=1; b=2', 'x-forwarded-http-version': 'HTTP/2.0' });

  const event = await page.evaluate(
    () =>
      new Promise((resolve) =>
        new EventSource('/events').addEventListener('message', ({ data }) => resolve(data)),
      ),
  );
  expect(event).toBe('first');

  const buffer = randomBytes(20_000_000);
  await page.setInputFiles('input', {
    name: 'noise.bin',
    mimeType: 'application/octet-stream',
    buffer,
  });
  const upload = (path) =>
    page.evaluate(
      async (url) =>
        (
          await fetch(url, { method: 'POST', body: document.querySelector('input').files[0] })
        ).text(),
      path,
    );

  expect(JSON.parse(await upload('/echo')).sha256).toBe(sha256(buffer));
  expect(await upload('/locked')).toBe('no');
});
