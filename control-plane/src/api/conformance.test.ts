import { expect, test } from 'vitest';
import { startForTest } from '../testing/control-plane.ts';
import { describeApi } from './openapi.ts';
import { operationsByTag } from './operations.ts';

// Cases in which Schemathesis found that the API and its OpenAPI document disagreed.

const document = describeApi(operationsByTag);

test('an unsupported method on a known path gets 405 with an Allow header', async () => {
  const { admin } = await startForTest();

  for (const method of ['DELETE', 'QUERY', 'OPTIONS']) {
    const { body, headers } = await admin.request(method, '/v1/tenants?limit=1', 'not JSON');
    expect([body.status, headers.get('allow')]).toEqual([405, 'GET, HEAD, POST']);
  }
  expect((await admin.post('/v1/nothing', 'not JSON')).status).toBe(404);
});

test('a null body is not treated as a missing body', async () => {
  const { admin } = await startForTest();
  await admin.post('/v1/tenants', { id: 'acme' });

  expect((await admin.patch('/v1/tenants/acme', null)).body.code).toBe('invalid_input');
  expect((await admin.patch('/v1/tenants/acme', undefined)).status).toBe(200);
});

test("the document has no pattern that other languages' tools cannot read", () => {
  expect(JSON.stringify(document)).toContain('"pattern"');
  expect(JSON.stringify(document)).not.toMatch(/\\p\{/i);
});

test('the document constrains names and URLs, and its examples are accepted', async () => {
  const { admin } = await startForTest();
  const { name, origin, redirectTo } = document.components.schemas.NewDomain.properties;
  const example = { name: name.examples[0], origin: origin.examples[0] };

  expect([name.minLength, origin.format, redirectTo.format]).toEqual([1, 'uri', 'uri']);
  expect((await admin.post('/v1/domains', example)).status).toBe(201);
});
