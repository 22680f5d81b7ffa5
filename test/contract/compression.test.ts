import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import * as zlib from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/client.ts';
import { startOrigin } from '../support/origin.ts';
import { useLintel } from '../support/sites.ts';
import { flood, settled } from '../support/streams.ts';

const { proxyTo, site } = useLintel();

const PAGE = '<p>Some words that repeat.</p>\n'.repeat(400);
const HTML = { 'Content-Type': 'text/html; charset=utf-8' };
const DECODERS = {
  gzip: [zlib.gunzipSync, zlib.createGunzip],
  br: [zlib.brotliDecompressSync, zlib.createBrotliDecompress],
  zstd: [zlib.zstdDecompressSync, zlib.createZstdDecompress],
};

const serving =
  (headers, body = PAGE, status = 200) =>
  (_, response) =>
    response.writeHead(status, headers).end(body);
const accepting = (codings, more) => ({ headers: { 'accept-encoding': codings, ...more } });

describe.each(PROTOCOLS)('$name', (protocol) => {
  test.each(Object.keys(DECODERS))(
    '%s round-trips a small page and a large one',
    async (coding) => {
      for (const page of [PAGE, PAGE.repeat(200)]) {
        const client = await proxyTo(
          serving({ ...HTML, 'Content-Length': page.length }, page),
          protocol,
        );
        const { headers, body } = await client.fetch('/', accepting(coding));

        expect(headers['content-encoding']).toBe(coding);
        expect(body.length).toBeLessThan(page.length / 10);
        expect(`${DECODERS[coding][0](body)}`).toBe(page);
      }
    },
  );

  test("the client's preference decides", async () => {
    const client = await proxyTo(serving(HTML), protocol);
    const choices = {
      'gzip, deflate, br, zstd': 'zstd',
      'gzip, br': 'br',
      'br;q=0.5, GZIP': 'gzip',
      '*, zstd;q=0': 'br',
      'gzip;q=0': undefined,
      'gzip;q=0.5, identity': undefined,
      deflate: undefined,
      '': undefined,
    };

    for (const [offer, coding] of Object.entries(choices)) {
      expect((await client.fetch('/', accepting(offer))).headers['content-encoding'], offer).toBe(
        coding,
      );
    }
    expect(await client.fetch()).toMatchObject({
      text: PAGE,
      headers: { vary: 'Accept-Encoding' },
    });
  });

  test.each([
    ['compares tags weakly', (ifNoneMatch) => ifNoneMatch?.includes('"v1"')],
    ['compares tags as strings', (ifNoneMatch) => ifNoneMatch === '"v1"'],
  ])(
    'Vary is merged, the ETag is weakened, and 304 still works with an origin that %s',
    async (_, isFresh) => {
      const client = await proxyTo((request, response) => {
        const status = isFresh(request.headers['if-none-match']) ? 304 : 200;
        response
          .writeHead(status, { ...HTML, ETag: '"v1"', Vary: 'Cookie', 'Accept-Ranges': 'bytes' })
          .end(PAGE);
      }, protocol);

      const { headers } = await client.fetch('/', accepting('gzip'));
      expect(headers).toMatchObject({ etag: 'W/"v1"', vary: 'Cookie, Accept-Encoding' });
      expect(headers).not.toHaveProperty('accept-ranges');

      const again = await client.fetch('/', accepting('gzip', { 'if-none-match': headers.etag }));
      expect(again).toMatchObject({ status: 304, text: '', headers: { etag: 'W/"v1"' } });
      expect(
        (await client.fetch('/', accepting('gzip', { 'if-none-match': 'W/"v0"' }))).status,
      ).toBe(200);
    },
  );

  test.each([
    ['already encoded', { ...HTML, 'Content-Encoding': 'br' }, PAGE, 200],
    ['partial', { ...HTML, 'Content-Range': `bytes 0-${PAGE.length - 1}/99999` }, PAGE, 206],
    ['marked no-transform', { ...HTML, 'Cache-Control': 'public, No-Transform' }, PAGE, 200],
    ['digested', { ...HTML, 'Content-Digest': 'sha-256=:AA==:' }, PAGE, 200],
    ['an image', { 'Content-Type': 'image/png' }, PAGE, 200],
    ['of no type', {}, PAGE, 200],
    ['small', { ...HTML, 'Content-Length': 4 }, 'tiny', 200],
    ['small, of unknown length', HTML, 'tiny', 200],
  ])('a response that is %s is untouched', async (_, fields, body, status) => {
    const client = await proxyTo(serving({ ...fields, ETag: '"v1"' }, body, status), protocol);
    const response = await client.fetch('/', accepting('gzip'));

    expect(response).toMatchObject({ status, text: body, headers: { etag: '"v1"' } });
    expect(response.headers['content-encoding']).toBe(fields['Content-Encoding']);
  });

  test('a site can turn it off', async () => {
    const { url } = await startOrigin(serving(HTML));
    const client = await site({ origin: url, compression: false }, protocol);

    expect((await client.fetch('/', accepting('gzip'))).text).toBe(PAGE);
  });

  test.each(Object.keys(DECODERS))('%s does not buffer a streamed page', async (coding) => {
    let page;
    const client = await proxyTo((_, response) => {
      page = response.writeHead(200, HTML);
      page.flushHeaders();
    }, protocol);

    const call = client.open('/', accepting(coding));
    call.upload.end();
    const decoded = DECODERS[coding][1]();
    Readable.from((await call.response).stream)
      .on('error', () => {})
      .pipe(decoded);

    for (const part of ['<head>', '<body>']) {
      page.write(part);
      expect(`${await once(decoded, 'data')}`).toBe(part);
    }

    page.end();
    await once(decoded.resume(), 'end');
  });

  test('a client that stops reading stops the origin', async () => {
    let source;
    const noise = randomBytes(1024 * 1024);
    const client = await proxyTo((_, response) => {
      source = flood(response.writeHead(200, HTML), 1024 * noise.length, noise);
    }, protocol);

    const call = client.open('/', accepting('gzip'));
    call.upload.end();

    expect((await call.response).headers['content-encoding']).toBe('gzip');
    expect(await settled(() => source.bytes)).toBeLessThan(48 * noise.length);
  });

  test('a truncated compressed body fails at the client', async () => {
    const client = await proxyTo(
      (_, response) => response.writeHead(200, HTML).write(PAGE),
      protocol,
    );
    const call = client.open('/', accepting('gzip'));
    call.upload.end();
    await call.response;

    client.origin.close();
    await expect(client.read(call)).rejects.toThrow();
  });
});
