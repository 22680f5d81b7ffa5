import type * as z from 'zod';

export interface InputIssue {
  /** The path to the value at fault, such as `routes[0].proxy.origins`. Empty for the whole. */
  field: string;
  message: string;
}

/** Something a user supplied is wrong. The message is written for that user. */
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
  const result = schema.safeParse(value, { error: sayRequired });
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

function sayRequired(issue: z.core.$ZodRawIssue): string | undefined {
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

  // Zod wraps the real reason in "Invalid key" or "Invalid input". Dig it out.
  const reasons = issue.code === 'invalid_key' ? issue.issues : closestAlternative(issue);
  if (reasons) return reasons.flatMap((reason) => toInputIssues(reason, path));

  return [{ field: fieldPath(path), message: issue.message }];
}

/** Of a union's alternatives, the one whose outer shape the value has. */
function closestAlternative(issue: z.core.$ZodIssue): z.core.$ZodIssue[] | undefined {
  if (issue.code !== 'invalid_union') return undefined;

  const isOtherShape = ({ code, path }: z.core.$ZodIssue): boolean =>
    path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
  return issue.errors.find((reasons) => !reasons.some(isOtherShape));
}
