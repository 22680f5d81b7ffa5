import { expect, test } from 'vitest';
import { hasRedirectLoop } from './redirect-loop.ts';

const HTTP = 'http://shop.example/';
const HTTPS = 'https://shop.example/';
const EDGE_PORT = 'https://shop.example:8443/';

/** Port 443 cannot be opened in a test, so a table of `url: [status, location]` plays the CDN. */
function proberFor(responses) {
  function follow(method, url, address, hops = []) {
    const [status, location] = responses[url.href] ?? [];
    const next = location && new URL(location);
    hops.push({ url, response: status && { status }, next });
    return next && next.href !== url.href ? follow(method, next, address, hops) : hops;
  }

  return { follow, urlFor: () => new URL(HTTP) };
}

test.each([
  [true, { [HTTP]: [308, HTTPS], [HTTPS]: [308, HTTPS] }],
  [true, { [HTTP]: [301, HTTPS], [HTTPS]: [308, HTTPS] }],
  [true, { [HTTP]: [308, EDGE_PORT], [HTTPS]: [308, EDGE_PORT] }],
  [false, { [HTTP]: [200] }],
  [false, { [HTTP]: [308, HTTPS], [HTTPS]: [200] }],
  [false, { [HTTP]: [308, EDGE_PORT], [HTTPS]: [200] }],
  [false, { [HTTP]: [308, HTTPS], [HTTPS]: [302, HTTPS] }],
  [undefined, { [HTTP]: [308, HTTPS] }],
  [undefined, {}],
])('the result is %s for %j', async (expected, responses) => {
  const probe = { address: '127.0.0.2', result: 'proxy' };
  expect(await hasRedirectLoop(proberFor(responses), 'shop.example', probe)).toBe(expected);
});
