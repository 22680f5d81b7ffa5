import { expect, test } from 'vitest';
import { caaPermits } from './caa.ts';

const OVER_HTTP = { isWildcard: false, challenge: 'http-01' };

const issue = (value) => ({ critical: 0, type: 'CAA', issue: value });

test.each([
  [true, [issue('other.example'), issue(' CA.example ; account=1')]],
  [true, [{ critical: 128, iodef: 'mailto:a@shop.example' }]],
  [true, [{ critical: 0, issuewild: ';' }]],
  [true, [{ critical: 0, future: 'x' }]],
  [true, [issue('ca.example; validationmethods=dns-01,http-01')]],
  [false, [issue('ca.example; validationmethods=dns-01')]],
  [false, [issue('other.example')]],
  [false, [issue('ca.example.evil.example')]],
  [false, [issue(';')]],
  [false, [issue('ca.example'), { critical: 128, future: 'x' }]],
])('%s for %j', (isPermitted, records) => {
  expect(caaPermits(records, ['ca.example'], OVER_HTTP)).toBe(isPermitted);
});

test('a CA of unknown identity is forbidden only by records that forbid every CA', () => {
  expect(caaPermits([issue('other.example')], [], OVER_HTTP)).toBe(true);
  expect(caaPermits([issue(';')], [], OVER_HTTP)).toBe(false);
});

test.each([
  [[issue('ca.example')], true, true],
  [[issue('ca.example'), { critical: 0, issuewild: ';' }], true, false],
  [[issue('other.example'), { critical: 0, issuewild: 'ca.example' }], false, true],
  [[{ critical: 0, issuewild: 'other.example' }], true, false],
  [[issue('ca.example; validationmethods=http-01')], false, false],
  [[issue('ca.example; validationmethods=http-01,dns-01')], true, true],
])('with DNS-01, %j permits a name: %s, and a wildcard: %s', (records, ...expected) => {
  const permits = (isWildcard) =>
    caaPermits(records, ['ca.example'], { isWildcard, challenge: 'dns-01' });

  expect([permits(false), permits(true)]).toEqual(expected);
});
