import * as z from 'zod';

/** Reads a key as Go's JSON decoder does: it ignores case, and treats null as absent. */
export function goField(value: unknown, name: string): unknown {
  if (!isObject(value)) return undefined;

  const wanted = name.toLowerCase();
  const key = Object.keys(value).findLast((candidate) => candidate.toLowerCase() === wanted);
  return key === undefined ? undefined : (value[key] ?? undefined);
}

/** A schema that reads an object as Go fills a struct: with `goField`, ignoring unknown keys. */
export function goStruct<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const names = Object.keys(shape);
  const pickFields = (value: unknown): unknown =>
    isObject(value) ? Object.fromEntries(names.map((name) => [name, goField(value, name)])) : value;

  return z.preprocess(pickFields, z.object(shape));
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
