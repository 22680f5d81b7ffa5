import { expect, test } from 'vitest';
import { routingRecords } from './dns-records.ts';
import { findSuffixProblem, toDomainName } from './names.ts';

test.each([
  ['*.Bücher.example.', '*.xn--bcher-kva.example'],
  ['*', undefined],
  ['*.*.shop.example', undefined],
  ['a*.shop.example', undefined],
  ['www.*.example', undefined],
])('reads %s as %s', (text, name) => {
  expect(toDomainName(text).name).toBe(name);
});

test.each([
  ['com', false, false],
  ['co.uk', false, false],
  ['*.co.uk', false, false],
  ['*.kawasaki.jp', false, false],
  ['github.io', true, false],
  ['*.github.io', true, false],
  ['*.localhost', true, false],
  ['shop.github.io', true, true],
  ['*.shop.co.uk', true, true],
])('%s: allowed for the operator %s, for a tenant %s', (name, toOperator, toTenant) => {
  expect(findSuffixProblem(name, false) === undefined).toBe(toOperator);
  expect(findSuffixProblem(name, true) === undefined).toBe(toTenant);
});

test('the routing record is a CNAME, except at an apex', () => {
  const targets = { cnameTarget: 'edge.saas.example', addresses: ['203.0.113.7', '2001:db8::7'] };
  const records = (name, overrides = {}, isClaimed = 0) =>
    routingRecords({ ...targets, ...overrides }, { name, isClaimed }, { claimLabel: 'abc' }).map(
      ({ type, value }) => `${type} ${value}`,
    );

  expect(records('www.shop.co.uk')).toEqual(['CNAME edge.saas.example']);
  expect(records('*.shop.co.uk')).toEqual(['CNAME edge.saas.example']);
  expect(records('www.shop.co.uk', {}, 1)).toEqual(['CNAME abc.edge.saas.example']);
  expect(records('shop.co.uk')).toEqual(['A 203.0.113.7', 'AAAA 2001:db8::7']);
  expect(records('shop.co.uk', { addresses: [] })).toEqual(['ALIAS edge.saas.example']);
  expect(records('www.shop.co.uk', { cnameTarget: undefined })).toHaveLength(2);
});
