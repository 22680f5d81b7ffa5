import { fieldPath } from '@lintel/shared/input/invalid-input';
import { escapeUnprintable } from '@lintel/shared/logging/formats';
import { leavesOf } from '../leaves.ts';
import type { LoadedSettings } from '../load-settings.ts';

interface ShownSetting {
  key: string;
  value: unknown;
  source: string;
}

const MASK = '********';
const MAX_ALIGNED_WIDTH = 64;

export function listSettings({ settings, assignments }: LoadedSettings): ShownSetting[] {
  const sources = new Map(assignments.map(({ path, source }) => [fieldPath(path), source]));

  return leavesOf(settings).map(({ path, value, isSecret }) => {
    const key = fieldPath(path);
    return { key, value: isSecret ? MASK : value, source: sources.get(key) ?? 'default' };
  });
}

export function formatSettings(shown: ShownSetting[]): string {
  const lines = shown.map(({ key, value, source }) => ({
    source,
    text: escapeUnprintable(`${key}: ${JSON.stringify(value)}`),
  }));
  const width = Math.min(Math.max(...lines.map(({ text }) => text.length)), MAX_ALIGNED_WIDTH);

  return lines.map(({ text, source }) => `${text.padEnd(width)}  # ${source}\n`).join('');
}
