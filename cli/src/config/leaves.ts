import { type Settings, settingsShape } from './settings.ts';
import type { Key, Shape } from './shape.ts';

interface Leaf {
  path: Key[];
  value: unknown;
  isSecret: boolean;
}

/** Every value in the settings. A list of plain values counts as one. */
export function leavesOf(settings: Settings): Leaf[] {
  return leavesBelow(settings, [], settingsShape);
}

function leavesBelow(value: unknown, path: Key[], shape: Shape | undefined): Leaf[] {
  if (value === undefined) return [];

  const isSecret = shape?.isSecret ?? false;
  const isLeaf = isSecret || isPlain(value) || (Array.isArray(value) && value.every(isPlain));
  if (isLeaf) return [{ path, value, isSecret }];

  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value as object);
  return entries.flatMap(([key, item]) => leavesBelow(item, [...path, key], shape?.child(key)));
}

function isPlain(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}
