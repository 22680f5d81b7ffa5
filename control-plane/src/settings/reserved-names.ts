import { toHostname } from '@lintel/shared/names/hostname';
import { isWildcard } from '@lintel/shared/names/wildcard';
import * as z from 'zod';

/** Accepts a host name or a `*.` pattern in any spelling, and outputs the canonical one. */
const reservedName = z.string().transform((text, context) => {
  const prefix = isWildcard(text) ? '*.' : '';
  const { name, problem } = toHostname(text.slice(prefix.length));
  if (problem === undefined) return prefix + name;

  context.addIssue({ code: 'custom', message: problem });
  return z.NEVER;
});

export const reservedNamesSettings = z
  .array(reservedName)
  .default([])
  .describe(
    'Names that nobody may register; `*.saas.example` reserves every name under `saas.example`, at any depth',
  );
