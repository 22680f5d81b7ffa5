import { expect, onTestFinished } from 'vitest';
import { openPage } from './browser.ts';

/**
 * Opens a page that fails the test if it throws, violates its CSP or sends a request to any server
 * other than `lintel`.
 */
export async function openWatchedPage(lintel, options = {}) {
  const page = await openPage([], options);
  const violations = [];

  page.on('pageerror', (error) => violations.push(error.message));
  page.on('request', (request) => {
    if (!request.url().startsWith(lintel.url)) violations.push(request.url());
  });
  page.on('console', (message) => {
    if (/Policy|Trusted/.test(message.text())) violations.push(message.text());
  });
  onTestFinished(() => expect(violations).toEqual([]));

  return page;
}

/** Opens the dashboard at `route`, and signs in with the keyboard. */
export async function openDashboard(lintel, route, { token = lintel.adminToken, ...options } = {}) {
  const page = await openWatchedPage(lintel, options);

  await page.goto(`${lintel.url}/#/${route}`);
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

/** Opens a dialog, fills in its fields by their labels, and submits it. */
export async function submitDialog(page, opener, fields = {}) {
  const dialog = page.getByRole('dialog');

  await button(page, opener).click();
  for (const [label, value] of Object.entries(fields)) {
    await dialog.getByRole('textbox', { name: label, exact: true }).fill(value);
  }
  await dialog.locator('[type=submit]').click();
  return dialog;
}
