import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadSettings } from '../load-settings.ts';
import { initConfig } from './init.ts';

function fileWith(text: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'lintel-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));

  const file = join(folder, 'lintel.yaml');
  writeFileSync(file, text);
  return file;
}

test.each([
  ['httpPort', 'public'],
  ['httpsPort', 'acme'],
])('a file with edge.%s cannot get the connectors of %s', (key, feature) => {
  const text = `edge:\n  ${key}: 8000\n`;
  const file = fileWith(text);

  expect(() => initConfig(file, [feature])).toThrow('remove edge.httpPort and edge.httpsPort');
  expect(readFileSync(file, 'utf8')).toBe(text);
});

test('a file with a port setting accepts a feature that adds no connectors', () => {
  const file = fileWith('edge:\n  httpPort: 8000\n');
  initConfig(file, ['tracing']);

  expect(loadSettings({ files: [file], environment: {} }).settings.tracing.enabled).toBe(true);
});
