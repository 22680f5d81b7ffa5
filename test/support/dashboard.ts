import { expect, onTestFinished } from 'vitest';
import { openPage } from './browser.ts';

/** A page that fails the test if it throws, breaks its CSP or asks anyone but `lintel` for anything. */
export async function openWatchedPage(lintel, options = {}) {
  const page = await openPage([], options);
  const faults = [];

  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => {
    if (!request.url().startsWith(lintel.url)) faults.push(request.url());
  });
  page.on('console', (message) => {
    if (/Policy|Trusted/.test(message.text())) faults.push(message.text());
  });
  onTestFinished(() => expect(faults).toEqual([]));

  return page;
}

/** Signs in by keyboard, at `place`. */
export async function openDashboard(lintel, place, { token = lintel.adminToken, ...options } = {}) {
  const page = await openWatchedPage(lintel, options);

  await page.goto(`${lintel.url}/#/${place}`);
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await button(page, 'Sign out').waitFor();
  return page;
}

export function button(scope, name) {
  return scope.getByRole('button', { name, exact: true });
}

export function card(page, name) {
  return page.getByRole('region', { name, exact: true });
}

/** Opens a dialog, fills in its fields by their labels, and sends it. */
export async function submitDialog(page, opener, fields = {}) {
  const dialog = page.getByRole('dialog');

  await button(page, opener).click();
  for (const [label, value] of Object.entries(fields)) {
    await dialog.getByRole('textbox', { name: label, exact: true }).fill(value);
  }
  await dialog.locator('[type=submit]').click();
  return dialog;
}
