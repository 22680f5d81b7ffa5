import type * as z from 'zod';

export interface InputIssue {
  /** The path to the invalid value, such as `routes[0].proxy.origins`. It is empty for the root. */
  field: string;
  message: string;
}

/** A user's input is invalid. The message is written for that user. */
export class InvalidInput extends Error {
  override readonly name = 'InvalidInput';
  readonly issues: InputIssue[];

  constructor(issues: InputIssue[]) {
    super(issues.map(describeIssue).join('; '));
    this.issues = issues;
  }
}

const MAX_REPORTED_ISSUES = 20;

/** Validates `value`, or throws an `InvalidInput` whose fields start with `root`. */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  root: PropertyKey[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value, { error: requiredMessage });
  if (result.success) return result.data;

  const issues = result.error.issues.flatMap((issue) => toInputIssues(issue, root));
  throw new InvalidInput(issues.slice(0, MAX_REPORTED_ISSUES));
}

export function fieldPath(path: readonly PropertyKey[]): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .replace(/^\./, '');
}

function describeIssue({ field, message }: InputIssue): string {
  return field ? `${field}: ${message}` : message;
}

function requiredMessage(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === 'invalid_type' && issue.input === undefined ? 'is required' : undefined;
}

function toInputIssues(issue: z.core.$ZodIssue, root: PropertyKey[]): InputIssue[] {
  const path = [...root, ...issue.path];

  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({
      field: fieldPath([...path, key]),
      message: 'is not a known field',
    }));
  }

  // Zod wraps the real reason in "Invalid key" or "Invalid input", so report the nested issues.
  const reasons = issue.code === 'invalid_key' ? issue.issues : closestAlternative(issue);
  if (reasons) return reasons.flatMap((reason) => toInputIssues(reason, path));

  return [{ field: fieldPath(path), message: issue.message }];
}

/** Returns the issues of the union member whose type matches the value, if there is one. */
function closestAlternative(issue: z.core.$ZodIssue): z.core.$ZodIssue[] | undefined {
  if (issue.code !== 'invalid_union') return undefined;

  const isOtherShape = ({ code, path }: z.core.$ZodIssue): boolean =>
    path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
  return issue.errors.find((reasons) => !reasons.some(isOtherShape));
}
