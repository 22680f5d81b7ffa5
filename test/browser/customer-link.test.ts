import { expect, onTestFinished, test } from 'vitest';
import {
  button,
  card,
  openDashboard,
  openWatchedPage,
  submitDialog,
} from '../support/dashboard.ts';
import { startDnsServer } from '../support/dns-server.ts';
import { startLintel } from '../support/lintel.ts';
import { HELLO, OTHER_ADDRESS, TARGET } from '../support/saas.ts';
import { clientFor } from '../support/sites.ts';
import { needs } from '../support/tools.ts';

needs('chromium', 'pebble-challtestsrv');

const NAME = 'www.customer.example';

test('a customer copies the record from their link, and both pages turn green without a reload', async () => {
  const dns = await startDnsServer();
  onTestFinished(() => dns.stop());
  await dns.a(TARGET, '127.0.0.1');

  const controlPlane = { cnameTarget: TARGET, addresses: ['127.0.0.1'], dnsServers: [dns.address] };
  await using lintel = await startLintel({ controlPlane }, { command: 'control-plane' });
  await lintel.addDomain({ name: NAME, config: HELLO });

  const operator = await openDashboard(lintel, '');
  await lintel.api('POST', `/v1/domains/${NAME}/check`);
  await operator.reload();
  await card(operator, 'Needs attention').getByRole('link', { name: NAME }).click();
  await card(operator, 'Progress').getByText('has no DNS record').waitFor();

  await dns.a(NAME, OTHER_ADDRESS);
  await button(operator, 'Check now').click();
  await card(operator, 'Progress').getByText(OTHER_ADDRESS).waitFor();
  const url = await (await submitDialog(operator, 'Customer link')).locator('code').textContent();

  const customer = await openWatchedPage(lintel, {
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const paths = [];
  customer.on('request', (request) => paths.push(new URL(request.url()).pathname));
  await customer.goto(url);
  await customer.getByRole('heading', { name: `Connect ${NAME}` }).waitFor();

  await button(customer, 'Copy CNAME value').click();
  await customer.getByText('Copied').waitFor();
  await dns.clear('a', NAME);
  await dns.cname(NAME, await customer.evaluate(() => navigator.clipboard.readText()));

  await customer.getByRole('heading', { name: `${NAME} is live` }).waitFor();
  await operator.getByText('Live: done').waitFor();
  expect(paths.filter((path) => !path.startsWith('/setup/'))).toEqual([]);

  await lintel.api('DELETE', `/v1/domains/${NAME}`);
  await customer.getByText('This link does not work').waitFor();
});

test('a pair that waits for verification shows the records of both names, in order', async () => {
  const dns = await startDnsServer();
  onTestFinished(() => dns.stop());
  const controlPlane = {
    cnameTarget: TARGET,
    addresses: ['127.0.0.1'],
    dnsServers: [dns.address],
    delegation: { zone: 'acme.saas.example' },
  };
  await using lintel = await startLintel({ controlPlane }, { command: 'control-plane' });

  const page = await openDashboard(lintel, 'domains');
  await button(page, 'Add domain').first().click();
  await page.getByRole('textbox', { name: 'Domain', exact: true }).fill(NAME);
  await page.getByRole('textbox', { name: 'Origin' }).fill('http://127.0.0.1:3000');
  await page.getByLabel('Also add its www or apex').check();
  await page.getByLabel('Wait until ownership is verified').check();
  await button(page, 'Add').click();
  await page.getByRole('heading', { name: NAME }).waitFor();

  await page.goto((await lintel.api('POST', `/v1/domains/${NAME}/setup-link`)).body.url);
  const cells = (label) => page.locator(`td[data-label=${label}]`).allTextContents();
  await expect.poll(() => cells('Type')).toEqual(['CNAME', 'TXT', 'CNAME', 'CNAME', 'TXT', 'A']);
  expect((await cells('Purpose'))[0]).toMatch(/^Create this first/);
});

test('an edge can expose the setup page without exposing the rest of the API', async () => {
  await using lintel = await startLintel();
  const routes = [{ match: { prefix: '/setup' }, proxy: { origins: [{ url: lintel.url }] } }];
  await lintel.addDomain({ name: 'domains.localhost', config: { routes } });

  const client = clientFor(lintel, 'domains.localhost');
  const { token } = (await lintel.api('POST', '/v1/domains/domains.localhost/setup-link')).body;
  const status = await client.fetch('/setup/status', {
    method: 'POST',
    body: JSON.stringify({ token }),
  });

  expect(JSON.parse(status.text).progress.live).toBe(true);
  expect((await client.fetch('/setup/')).text).toContain('Connect your domain');
  for (const path of ['/', '/openapi.json', '/v1/me']) {
    expect((await client.fetch(path)).status).toBe(404);
  }
});
