import { expect, test } from 'vitest';
import { delegationLabel } from './dns-records.ts';

test.each([
  ['www.shop.example', { claimLabel: 'label' }, '83af4b4070c793a36dbee052628c4902'],
  ['shop.example', undefined, '70d55283e93391a94f09776575a40e41'],
  ['*.shop.example', undefined, '70d55283e93391a94f09776575a40e41'],
])("the label of %s never changes, because customers' records hold it", (name, tenant, label) => {
  expect(delegationLabel({ name, claimLabel: null }, tenant)).toBe(label);
});
