import type { Command } from 'commander';
import { define, defineGroup, option } from '../define.ts';
import { LIMIT } from './options.ts';

const EXAMPLE_ID = '0b9c6f0e-5a55-4f0c-9d0b-2f6f4f1f8a11';

export function addTokenCommands(program: Command): void {
  const tokens = defineGroup(program, 'tokens', "create, list and revoke tenants' tokens");

  define(tokens, {
    usage: 'add <tenant>',
    description: 'create a token, which is shown once',
    options: [option('--description <text>', 'what the token is for')],
    examples: ['tokens add acme --description "Billing service"'],
    load: async () => (await import('../actions/tokens.ts')).add,
  });

  define(tokens, {
    usage: 'list <tenant>',
    description: "list a tenant's tokens",
    options: [LIMIT],
    examples: ['tokens list acme'],
    load: async () => (await import('../actions/tokens.ts')).list,
  });

  define(tokens, {
    usage: 'show <tenant> <id>',
    description: "show a token's details, without its secret",
    examples: [`tokens show acme ${EXAMPLE_ID}`],
    load: async () => (await import('../actions/tokens.ts')).show,
  });

  define(tokens, {
    usage: 'remove <tenant> <id>',
    description: 'revoke a token',
    examples: [`tokens remove acme ${EXAMPLE_ID}`],
    load: async () => (await import('../actions/tokens.ts')).remove,
  });
}
