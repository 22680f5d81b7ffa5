import { expect, test } from 'vitest';
import { caaPermits } from './caa.ts';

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
  expect(caaPermits(records, ['ca.example'])).toBe(isPermitted);
});

test('a CA of unknown identity is forbidden only by records that forbid every CA', () => {
  expect(caaPermits([issue('other.example')], [])).toBe(true);
  expect(caaPermits([issue(';')], [])).toBe(false);
});
