import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { TLS } from '../support/client.ts';
import { ROOT } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { Program } from '../support/program.ts';
import { type Saas, TARGET, useSaas } from '../support/saas.ts';
import { freePort } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test.each(['custom-domain.ts', 'webhook.ts'])('the guide shows examples/%s unchanged', (file) => {
  const withoutHeading = read(`examples/${file}`).replace(/^.*\n\n/, '');

  expect(read('docs/saas-guide.md')).toContain(withoutHeading);
});

describe('with a CA and DNS', () => {
  let saas: Saas;
  useSaas((started) => {
    saas = started;
  });

  function runExample(file, args, env) {
    const { url, adminToken } = saas.lintel;
    return new Program(process.execPath, [join(ROOT, 'examples', file), ...args], {
      env: { LINTEL_API_URL: url, LINTEL_API_TOKEN: adminToken, ...env },
    });
  }

  test('the name that a customer typed goes live, and the application gets a webhook', async () => {
    const origin = await startOrigin();
    const port = await freePort();
    const hook = await saas.lintel.api('POST', '/v1/webhooks', {
      url: `http://127.0.0.1:${port}`,
      events: ['certificate.issued', 'domain.live', 'domain.down'],
    });
    await using listener = runExample('webhook.ts', [port], { WEBHOOK_SECRET: hook.body.secret });
    await listener.waitForPort(port);

    await using app = runExample('custom-domain.ts', ['c42', ' WWW.Shop.example '], {
      APP_URL: origin.url,
    });
    const [, name, type, value] = await app.waitForOutput(/this record: (\S+) (\S+) (\S+)/);
    expect([name, type, value]).toEqual(['www.shop.example', 'CNAME', TARGET]);

    await app.waitForOutput(/has no DNS record/);
    await saas.dns.create([{ name, type, value }]);
    await app.waitForOutput(/https:\/\/www.shop.example is live/);

    const page = await clientFor(saas.lintel, name, TLS, { ca: saas.pebble.root }).fetch('/');
    expect(JSON.parse(page.text).headers['x-lintel-metadata']).toBe('{"customer":"c42"}');
    await listener.waitForOutput(/www.shop.example has its certificate/);
    await listener.waitForOutput(/www.shop.example is live/);

    const unsigned = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: '{}' });
    expect(unsigned.status).toBe(400);
  });

  test('a customer who typed a URL gets an error that says so', async () => {
    const app = runExample('custom-domain.ts', ['c42', 'https://shop.example/']);
    await app.exited;

    expect(app.output).toBe('name: must be a host name such as shop.example, not a URL\n');
  });
});
