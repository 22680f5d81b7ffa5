import { expect, test } from 'vitest';
import { clientFor, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { operationsByTag } from './operations.ts';

const operations = Object.values(operationsByTag).flat();

test('parses JSON regardless of the content type or a byte-order mark', async () => {
  const { admin } = await startForTest();
  const types = ['application/x-www-form-urlencoded', 'application/json; charset=utf-8', 'json'];

  for (const [index, type] of types.entries()) {
    const body = `\ufeff${JSON.stringify({ name: `${index}.example`, origin: ORIGIN })}`;
    expect((await admin.post('/v1/domains', body, { 'content-type': type })).status).toBe(201);
  }
});

test('responds with problem details to a malformed body or path', async () => {
  const { admin } = await startForTest();
  const post = async (body) => (await admin.post('/v1/domains', body)).body;

  expect((await post('{"name":')).detail).toMatch(/not valid JSON/);
  expect((await post(Buffer.from('"\xff"', 'latin1'))).detail).toMatch(/utf-8/);
  expect((await post('['.repeat(200_000) + ']'.repeat(200_000))).detail).toMatch(/too deeply/);
  expect((await post('{"metadata":{"__proto__":1}}')).detail).toMatch(/__proto__/);
  expect((await admin.get('/v1/domains/%zz')).body).toMatchObject({ status: 400 });
  expect((await admin.get('/v2')).body).toMatchObject({ status: 404, code: 'not_found' });
});

test('responds to an edge with 404 for any invalid name', async () => {
  const { edge } = await startForTest();

  for (const name of ['127.0.0.1', '%5B::1%5D', 'a_b', '%00', 'x'.repeat(2000)]) {
    expect((await edge.get(`/domains/${name}/config`)).status).toBe(404);
    expect((await edge.get(`/domains/${name}/cert`)).status).toBe(404);
    expect((await edge.get(`/domains/${name}/challenge/${name}`)).status).toBe(404);
  }
});

test('describes every operation in an OpenAPI document whose references all resolve', async () => {
  const { body: document } = await clientFor((await startForTest()).url).get('/openapi.json');

  const described = Object.values(document.paths).flatMap((methods) => Object.values(methods));
  const references = [...JSON.stringify(document).matchAll(/"\$ref":"([^"]+)"/g)];

  expect(new Set(described.map(({ operationId }) => operationId)).size).toBe(operations.length);
  expect(document.components.schemas.NewDomain.required).toEqual(['name']);
  expect(JSON.stringify(document.components.schemas.NewDomain)).toContain('GildraConfig');
  for (const [, uri] of references) expect(document).toHaveProperty(uri.split('/').slice(1));
});
