import { type Settings, settingsShape } from './settings.ts';
import type { Key, Shape } from './shape.ts';

interface Leaf {
  path: Key[];
  value: unknown;
  isSecret: boolean;
}

/** Returns every value in the settings, with its path. A list of scalars counts as one value. */
export function leavesOf(settings: Settings): Leaf[] {
  return leavesBelow(settings, [], settingsShape);
}

function leavesBelow(value: unknown, path: Key[], shape: Shape | undefined): Leaf[] {
  if (value === undefined) return [];

  const isSecret = shape?.isSecret ?? false;
  const isLeaf = isSecret || isScalar(value) || (Array.isArray(value) && value.every(isScalar));
  if (isLeaf) return [{ path, value, isSecret }];

  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value as object);
  return entries.flatMap(([key, item]) => leavesBelow(item, [...path, key], shape?.child(key)));
}

function isScalar(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}
