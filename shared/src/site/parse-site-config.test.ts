import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { InvalidInput } from '../input/invalid-input.ts';
import { parseSiteConfig } from './parse-site-config.ts';

const url = 'http://10.0.0.5';
const withRoute = (route) => ({ routes: [route] });
const withOrigin = (origin) => withRoute({ proxy: { origins: [origin] } });
const gildra = (...Destinations) => ({ Rules: [{ Matches: [{ Destinations }] }] });

test('origin is short for one route with one origin', () => {
  expect(parseSiteConfig({ origin: url, hsts: true })).toEqual({
    hsts: true,
    ...withOrigin({ url }),
  });
});

test.each([
  [{}, 'routes: is required'],
  [{ origin: url, routes: [] }, 'origin: cannot be given beside routes'],
  [{ origin: '10.0.0.5' }, 'origin: must start with http:// or https://'],
  [{ origin: url, httpRedirect: false }, 'httpRedirect: is not a known field'],
  [{ origin: url, hsts: { maxAgeSec: -1 } }, 'hsts.maxAgeSec:'],
  [{ origin: url, errorPages: { 200: '' } }, 'errorPages.200: must be a status'],
  [
    { origin: url, requestHeaders: { set: { 'x-a': 'a\r\nb: c' } } },
    'requestHeaders.set.x-a: must not contain line breaks',
  ],
  [{ origin: url, requestHeaders: { set: { X_Lintel_Tenant: 'a' } } }, 'is managed by Lintel'],
  [
    { origin: url, responseHeaders: { remove: ['Content-Length'] } },
    'responseHeaders.remove[0]: is managed',
  ],
  [withRoute({}), 'routes[0]: needs exactly one of'],
  [withRoute({ respond: {}, redirect: { to: url } }), 'routes[0]: needs exactly one of'],
  [withRoute({ respond: {}, stripPrefix: true }), 'routes[0].stripPrefix:'],
  [withRoute({ respond: {}, match: { prefix: 'api' } }), 'routes[0].match.prefix: must be a path'],
  [
    withRoute({ respond: {}, match: { regex: '(' } }),
    'routes[0].match.regex: is not a usable pattern',
  ],
  [withRoute({ redirect: { to: '//evil.example' } }), 'routes[0].redirect.to:'],
  [withOrigin({ url: 'http://a:b@c' }), 'origins[0].url: must not contain a user name'],
  [withOrigin({ url: `${url}?a` }), 'origins[0].url: must not have a query'],
  [withOrigin({ url, weight: 0 }), 'origins: needs an origin whose weight is above 0'],
  [withOrigin({ url, ca: 'text' }), 'origins[0].ca:'],
  [gildra({ Weight: 1 }), 'Rules[0].Matches[0].Destinations[0].URL: is required'],
])('%j is refused', (config, message) => {
  expect(() => parseSiteConfig(config)).toThrow(message);
});

test('a site may have 256 patterns', () => {
  const routes = (count) => Array(count).fill({ match: { glob: '/*', regex: 'a' }, respond: {} });

  expect(parseSiteConfig({ routes: routes(128) }).routes).toHaveLength(128);
  expect(() => parseSiteConfig({ routes: routes(129) })).toThrow('at most 256 globs and regexes');
});

test("a Gildra text response among origins takes its weight's share", () => {
  const { routes } = parseSiteConfig(
    gildra({ DEVTextResponse: true, Weight: 1 }, { URL: url, Weight: 3 }),
  );

  expect(routes).toMatchObject([
    { match: { share: 0.25 }, respond: { status: 200 } },
    { proxy: { origins: [{ url }] } },
  ]);
});

test("Go's zero values mean that nothing was set", () => {
  const { routes } = parseSiteConfig(
    gildra({ URL: url, Weight: 0, TimeoutSec: 0, DEVTextResponse: false }),
  );
  expect(routes).toEqual(withOrigin({ url, weight: 1 }).routes);
});

test('any JSON is either a config or an InvalidInput', () => {
  const near = fc.dictionary(
    fc.constantFrom('routes', 'origin', 'Rules', 'Config', 'hsts', 'limits'),
    fc.jsonValue(),
  );

  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), near), (value) => {
      try {
        return parseSiteConfig(value).routes.length > 0;
      } catch (error) {
        return error instanceof InvalidInput;
      }
    }),
  );
});
