import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { button, card, openDashboard, submitDialog } from '../support/dashboard.ts';
import { clientFor, useLintel } from '../support/sites.ts';
import { needs } from '../support/tools.ts';

needs('chromium');
const context = useLintel({ edge: { usageIntervalSec: 1 } });

const HELLO = { routes: [{ respond: { body: 'hello' } }] };
const MARKUP = '"><img src=x onerror=alert(1)><b id=injected>';

test('an operator adds a domain, fixes its config, sees its traffic and removes it', async () => {
  const { lintel } = context;
  const page = await openDashboard(lintel, '');
  await page.getByText('No domains yet').waitFor();

  const fields = { Domain: 'Shop.localhost', Origin: 'ftp://127.0.0.1' };
  await submitDialog(page, 'Add domain', fields);
  await page.getByRole('dialog').getByText('must start with http').waitFor();
  await page.locator('[name=origin][aria-invalid=true]:focus').fill('http://127.0.0.1:3000');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'shop.localhost' }).waitFor();

  const editor = page.getByLabel('Config, in YAML');
  const linesWithErrors = () => page.locator('[data-error]').allTextContents();
  await editor.fill('routes: []\nroutes: []\n');
  await page.getByRole('button', { name: /^Line 2/ }).waitFor();
  await editor.fill('routes:\n  - respond:\n      status: 7\n      body: edited\n');
  await button(page, 'Save').click();
  await expect.poll(linesWithErrors).toEqual(['      status: 7']);

  await lintel.api('PUT', '/v1/domains/shop.localhost/config', HELLO);
  await editor.fill('routes: [{ respond: { body: mine } }]');
  await button(page, 'Save').click();
  await page.getByText('Someone else has changed this config').waitFor();
  expect(await editor.inputValue()).toContain('mine');

  await button(page, 'Discard').click();
  await expect.poll(() => editor.inputValue()).toContain('hello');
  await editor.fill('{"routes": [{"respond": {"body": "edited"}}]}');
  await button(page, 'Save').click();
  await page.getByText('Saved').waitFor();
  expect((await clientFor(lintel, 'shop.localhost').fetch('/')).text).toBe('edited');

  await expect.poll(async () => (await lintel.api('GET', '/v1/usage')).body.total.requests).toBe(1);
  await page.reload();
  await card(page, 'Events').getByText('domain.created').waitFor();
  await card(page, 'Traffic').getByText('6 B sent').waitFor();
  await page.getByRole('slider').press('End');
  await card(page, 'Traffic')
    .locator('figcaption')
    .getByText(/requests?, \d+ B sent/)
    .waitFor();

  await submitDialog(page, 'Upload', { 'Certificate and chain': 'not PEM' });
  await page.locator('[name=cert][aria-invalid=true]').waitFor();
  await page.keyboard.press('Escape');
  await submitDialog(page, 'Renew');
  await card(page, 'Events').getByText('certificate.renewed').waitFor();
  await submitDialog(page, 'Suspend');
  await card(page, 'Progress').getByText('is suspended').waitFor();

  await submitDialog(page, 'Remove');
  await page.getByText('Add your first one').waitFor();
  expect((await lintel.api('GET', '/v1/domains/shop.localhost')).status).toBe(404);
});

test('the domain list paginates, searches and filters, and reports a failure to load', async () => {
  const { lintel } = context;
  for (let index = 10; index < 37; index++) {
    await lintel.addDomain({ name: `list-${index}.localhost`, config: HELLO });
  }
  await lintel.api('PATCH', '/v1/domains/list-21.localhost', { suspended: true });

  const page = await openDashboard(lintel, 'domains?q=list-');
  const names = () => page.locator('td[data-label=Domain]').allTextContents();
  await button(page, 'Next').click();
  await expect.poll(names).toEqual(['list-35.localhost', 'list-36.localhost']);

  await page.getByLabel('Search domains').fill('ST-2');
  await expect.poll(names).toHaveLength(10);
  await page.getByLabel('Filter by status').selectOption('suspended');
  await expect.poll(names).toEqual(['list-21.localhost']);

  await page.context().setOffline(true);
  await page.getByLabel('Search domains').fill('absent');
  await page.getByText('The server cannot be reached').waitFor();
  await page.context().setOffline(false);
  await button(page, 'Try again').click();
  await page.getByRole('link', { name: 'Clear the filters' }).click();
  await expect.poll(() => page.getByLabel('Search domains').inputValue()).toBe('');

  await page.getByRole('link', { name: 'API', exact: true }).click();
  await page.getByText('Register a domain').click();
  await page.getByText('The origin URL to forward every request to').waitFor();
});

test("a tenant's token sees only that tenant's resources, until it is revoked", async () => {
  const { lintel } = context;
  await lintel.addDomain({ name: 'foreign.localhost', config: HELLO });

  const admin = await openDashboard(lintel, 'tenants');
  await submitDialog(admin, 'Add tenant', { Id: 'acme', Origin: 'http://127.0.0.1:3000' });
  const created = await submitDialog(admin, 'Create token', { Description: 'Backend' });
  const token = await created.locator('code').textContent();
  await admin.keyboard.press('Escape');
  await lintel.addDomain({ name: 'acme.localhost', tenant: 'acme' });

  await admin.getByRole('link', { name: 'Webhooks' }).click();
  const added = await submitDialog(admin, 'Add webhook', {
    URL: `${lintel.url}/hook`,
    Tenant: 'acme',
  });
  expect(await added.locator('.copyable code').textContent()).toMatch(/^whsec_/);
  await button(admin, 'Done').click();

  const page = await openDashboard(lintel, '', { token });
  await page.getByRole('link', { name: 'Active 1', exact: true }).click();
  await expect.poll(() => page.locator('td a').allTextContents()).toEqual(['acme.localhost']);
  await page.getByRole('link', { name: 'Webhooks' }).click();
  await submitDialog(page, 'Remove');
  await page.getByText('No webhooks yet').waitFor();

  await admin.goBack();
  await submitDialog(admin, 'Revoke');
  await admin.getByText('No tokens').waitFor();
  await page.evaluate(() => location.assign('#/domains'));
  await page.getByText('Your token is no longer valid').waitFor();

  await page.getByLabel('Token').fill(token);
  await button(page, 'Sign in').click();
  await page.getByRole('alert').getByText('the token is not valid').waitFor();
});

test('user input is rendered as text, and long values fit on a phone screen', async () => {
  const { lintel } = context;
  const name = `${`${'w'.repeat(60)}.`.repeat(3)}localhost`;
  const config = { routes: [{ respond: { body: MARKUP } }] };
  const report = { edge: { id: 'odd', hostname: MARKUP, workers: 1 }, sequence: 1, domains: [] };

  await lintel.addDomain({ name, config, metadata: { [MARKUP]: 'x'.repeat(3000) } });
  await lintel.api('POST', '/v1/tenants', { id: 'odd' });
  await lintel.api('POST', '/v1/tenants/odd/tokens', { description: MARKUP });
  await lintel.api('POST', '/usage', report, { token: lintel.edgeToken });

  const page = await openDashboard(lintel, '', {
    viewport: { width: 360, height: 700 },
    colorScheme: 'dark',
  });

  for (const route of ['', `domains/${name}`, 'tenants/odd', 'events']) {
    await page.goto(`${lintel.url}/#/${route}`);
    await page.reload();
    await page.getByText('<b id=injected>').first().waitFor({ state: 'attached' });

    expect(await page.locator('#injected, main img').count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  }

  await page.goto(`${lintel.url}/#/domains`);
  await submitDialog(page, 'Add domain', { Domain: MARKUP });
  await page.locator('[name=name][aria-invalid=true]').waitFor();
  expect(await page.locator('#injected').count()).toBe(0);

  const canvas = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(await canvas()).toBe('rgb(0, 0, 0)');
  await page.keyboard.press('Escape');
  await button(page, 'Switch between light and dark').click();
  await page.reload();
  expect(await canvas()).toBe('rgb(250, 250, 250)');
});

test('the CSP of both pages blocks markup from strings, and requests to other origins', async () => {
  const { lintel } = context;
  const page = await openPage();

  for (const path of ['/', '/setup/']) {
    await page.goto(lintel.url + path);

    const inject = page.evaluate(() => document.body.insertAdjacentHTML('beforeend', '<b>'));
    await expect(inject).rejects.toThrow(/TrustedHTML/);

    const violated = page.evaluate(
      (url) =>
        new Promise((resolve) => {
          addEventListener(
            'securitypolicyviolation',
            (event) => event.blockedURI === url && resolve(event.effectiveDirective),
          );
          fetch(url, { mode: 'no-cors' }).then(
            () => resolve('none'),
            () => {},
          );
        }),
      `http://127.0.0.1:${lintel.internalPort}/healthz`,
    );
    expect(await violated).toBe('connect-src');
  }
});
