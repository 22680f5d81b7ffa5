import { expect, test } from 'vitest';
import { createHierarchy } from '../../../testing/certificates.ts';
import { certificateId } from './renewal-info.ts';

test.each([
  ['0087654321', 'AIdlQyE'],
  ['07654321', 'B2VDIQ'],
])('the id of serial %s ends in %s', async (serialNumber, encoded) => {
  const { cert } = await (await createHierarchy()).issue(['shop.example'], { serialNumber });

  expect(certificateId(cert)).toMatch(new RegExp(`^[\\w-]{27}\\.${encoded}$`));
});
