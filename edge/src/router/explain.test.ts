import { expect, test } from 'vitest';
import { explainRequest } from './explain.ts';

const to = (url) => ({ proxy: { origins: [{ url }] } });

function explain(config, text, method = 'GET') {
  const url = new URL(text);
  return explainRequest(config, { method, url, host: url.hostname, headers: [] });
}

test("a site's own redirects come before its routes", () => {
  const config = { canonicalHost: 'www.shop.example', routes: [to('http://app')] };

  expect(explain(config, 'http://shop.example/a?b')).toEqual([
    { share: 1, answer: { status: 308, location: 'https://shop.example/a?b' } },
  ]);
  expect(explain(config, 'https://shop.example/a')[0].answer.location).toBe(
    'https://www.shop.example/a',
  );
});

test('routes that match at random each get their share', () => {
  const routes = [
    { match: { share: 0 }, ...to('http://never') },
    { match: { share: 0.25 }, ...to('http://canary') },
    { match: { share: 0.5, methods: ['POST'] }, ...to('http://writer') },
    to('http://app'),
  ];

  expect(explain({ routes }, 'https://shop.example/')).toMatchObject([
    { share: 0.25, origins: [{ url: 'http://canary/' }] },
    { share: 0.75, origins: [{ url: 'http://app/' }] },
  ]);
});

test('a path that the edge would reject is reported as an error', () => {
  const [outcome] = explain({ routes: [to('http://app/v2')] }, 'https://shop.example/..%2fadmin');

  expect(outcome.origins).toBeUndefined();
  expect(outcome.answer).toMatchObject({
    status: 400,
    error: expect.stringContaining('disguised'),
  });
});
