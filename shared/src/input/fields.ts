import * as z from 'zod';

/** A string that `findProblem` accepts. What it returns becomes the error message. */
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

/** A week at most, which keeps every duration within what a timer can hold. */
export const seconds = z.number().positive().max(604_800);

export const count = z.int().positive();

/** A token travels in a header, so it is one run of visible ASCII. */
export const bearerToken = secret(
  z.string().regex(/^[\x21-\x7e]+$/, 'must be visible ASCII characters, without spaces'),
);
