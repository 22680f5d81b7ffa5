import * as z from 'zod';

/** A schema for a string. If `findProblem` returns a message, validation fails with it. */
export function checkedText(findProblem: (text: string) => string | undefined): z.ZodString {
  return z.string().superRefine((text, context) => {
    const message = findProblem(text);
    if (message) context.addIssue({ code: 'custom', message });
  });
}

/** Marks a setting as secret, which gives it a `…_FILE` variable and a `…File` key. */
export function secret<Schema extends z.ZodType>(schema: Schema): Schema {
  return schema.meta({ secret: true });
}

/** Port 0 asks the system for a free one. */
export const port = z.int().min(0).max(65_535);

/** A duration of at most one week, so that it always fits in a timer. */
export const seconds = z.number().positive().max(604_800);

export const count = z.int().positive();

/** A token is sent in a header, so it must be visible ASCII without spaces. */
export const bearerToken = secret(
  z.string().regex(/^[\x21-\x7e]+$/, 'must be visible ASCII characters, without spaces'),
);
