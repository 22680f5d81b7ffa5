import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generateClient } from './generate.ts';

test('the client is up to date with the OpenAPI document (npm run generate)', async () => {
  const files = Object.entries(await generateClient());

  expect(files).toHaveLength(2);
  for (const [path, text] of files) {
    expect(readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')).toBe(text);
  }
});
