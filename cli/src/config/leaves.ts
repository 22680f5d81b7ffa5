import { settingsShape } from './settings.ts';
import type { Key, Shape } from './shape.ts';

interface Leaf {
  path: Key[];
  value: unknown;
  isSecret: boolean;
}

/** Every value in the settings. A list of plain values counts as one. */
export function leavesOf(
  value: unknown,
  path: Key[] = [],
  shape: Shape | undefined = settingsShape,
): Leaf[] {
  if (value === undefined) return [];

  const isSecret = shape?.isSecret ?? false;
  const isPlain = (item: unknown): boolean => typeof item !== 'object' || item === null;
  if (isSecret || isPlain(value) || (Array.isArray(value) && value.every(isPlain))) {
    return [{ path, value, isSecret }];
  }

  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value as object);
  return entries.flatMap(([key, item]) => leavesOf(item, [...path, key], shape?.child(key)));
}
