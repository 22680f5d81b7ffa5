import { Agent } from 'node:http';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { startOrigin } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { newName, useLintel } from '../support/sites.ts';
import { run } from '../support/tools.ts';

/** docs/caching.md explains each of these. */
const EXPECTED_FAILURES = [
  '304-etag-update-response-Set-Cookie',
  'age-parse-dup-0',
  'age-parse-dup-0-twoline',
  'age-parse-dup-old',
  'age-parse-prefix-twoline',
  'headers-store-Set-Cookie',
  'headers-store-Transfer-Encoding',
  'stale-close-must-revalidate',
  'stale-close-no-cache',
  'stale-close-proxy-revalidate',
  'stale-close-s-maxage=2',
];

const context = useLintel();

test('the cache passes the required tests of http-cache-tests, except those listed', async () => {
  // The suite is not a dev dependency, because it depends on npm 6, which would shadow the real
  // npm in every script.
  using folder = scratchFolder();
  await run('npm', [
    'install',
    '--ignore-scripts',
    '--prefix',
    folder.path,
    'http-cache-tests@0.4.5',
  ]);
  const require = createRequire(folder.file('index.js'));
  const load = (name) => require(`http-cache-tests/${name}.mjs`);

  // The suite's own server listens on every interface, so its handlers run on a loopback one.
  const origin = await startOrigin((request, response) => {
    const [, kind, ...segments] = new URL(request.url, 'http://origin').pathname.split('/');
    load(`server/handle-${kind}`).default(segments, request, response);
  });
  origin.server.keepAliveTimeout = 5000;

  const name = newName();
  const routes = [{ proxy: { origins: [{ url: origin.url }] }, cache: true }];
  await context.lintel.addDomain({ name, config: { httpsRedirect: false, routes } });

  const agent = new Agent({
    lookup: (_host, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]),
  });
  const fetch = (url, options) => require('node-fetch')(url, { ...options, agent });

  const suites = load('tests/index').default;
  const { runTests, getResults } = load('client/runner');
  await runTests(suites, fetch, false, `http://${name}:${context.lintel.httpPort}`, 25);

  const results = getResults();
  const ran = suites.flatMap(({ tests }) => tests).filter(({ id }) => id in results);
  const idsOf = (wanted) =>
    ran.filter(({ kind = 'required' }) => kind === wanted).map(({ id }) => id);
  const failing = (ids) => ids.filter((id) => results[id] !== true).sort();

  for (const kind of ['required', 'optimal']) {
    const ids = idsOf(kind);
    console.log(
      [
        `${kind}: ${ids.length - failing(ids).length} of ${ids.length}`,
        ...failing(ids).map((id) => `  ${id}: ${results[id].join(': ')}`),
      ].join('\n'),
    );
  }
  expect(idsOf('required').length).toBeGreaterThan(100);
  expect(failing(idsOf('required'))).toEqual(EXPECTED_FAILURES);
});
