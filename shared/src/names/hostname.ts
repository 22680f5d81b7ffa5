import { domainToASCII } from 'node:url';
import * as z from 'zod';

export type HostnameResult = { name: string; problem?: never } | { name?: never; problem: string };

const MAX_NAME_LENGTH = 253;
const MAX_LABEL_LENGTH = 63;
/** Longer input cannot be a valid name in any form, and Punycode takes quadratic time. */
const MAX_INPUT_LENGTH = 1024;

/**
 * Returns the canonical form in which a name is stored and looked up: lower case, A-labels, no
 * trailing dot. `domainToASCII` alone does not validate: it decodes `%41`, and stops reading at a
 * slash.
 */
export function toHostname(text: string): HostnameResult {
  const misplaced = findMisplacedText(text);
  if (misplaced) return { problem: misplaced };

  const name = domainToASCII(text).replace(/\.$/, '');
  if (name === '') return { problem: 'is not a valid host name' };
  if (name.length > MAX_NAME_LENGTH) return { problem: 'is longer than 253 characters' };
  if (/(^|\.)\d+$/.test(name)) return { problem: 'must be a host name, not an IP address' };

  const problem = name.split('.').map(findLabelProblem).find(Boolean);
  return problem ? { problem } : { name };
}

/** A schema that accepts a host name in any form, and outputs the canonical one. */
export const hostname = z.string().transform((text, context) => {
  const { name, problem } = toHostname(text);
  if (problem === undefined) return name;

  context.addIssue({ code: 'custom', message: problem });
  return z.NEVER;
});

function findMisplacedText(text: string): string | undefined {
  if (text === '') return 'must not be empty';
  if (text.length > MAX_INPUT_LENGTH) return 'is longer than 253 characters';
  if (text.includes('://')) return 'must be a host name such as shop.example, not a URL';
  if (/^[^:]+:\d+$/.test(text)) return 'must not include a port';

  const stray = /[^a-zA-Z0-9.\-\u00a1-\u{10ffff}]/u.exec(text);
  return stray ? `must not contain ${JSON.stringify(stray[0])}` : undefined;
}

function findLabelProblem(label: string): string | undefined {
  if (label === '') return 'must not start with a dot or have two in a row';
  if (label.length > MAX_LABEL_LENGTH) return 'has a label longer than 63 characters';
  if (!/^[a-z0-9-]+$/.test(label)) return 'may hold only letters, digits, hyphens and dots';
  if (/^-|-$/.test(label)) return 'has a label that starts or ends with a hyphen';
  return undefined;
}
