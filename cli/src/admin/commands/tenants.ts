import type { Command } from 'commander';
import { define, defineGroup } from '../define.ts';
import { DESTINATION, LIMIT } from './options.ts';

export function addTenantCommands(program: Command): void {
  const tenants = defineGroup(program, 'tenants', 'create, list and remove tenants');

  define(tenants, {
    usage: 'add <id>',
    description: 'create a tenant, with the default config for its domains',
    options: DESTINATION,
    examples: ['tenants add acme --origin http://10.0.0.5:8080'],
    load: async () => (await import('../actions/tenants.ts')).add,
  });

  define(tenants, {
    usage: 'list',
    description: 'list tenants by id',
    options: [LIMIT],
    examples: ['tenants list --json'],
    load: async () => (await import('../actions/tenants.ts')).list,
  });

  define(tenants, {
    usage: 'show <id>',
    description: 'show a tenant',
    examples: ['tenants show acme'],
    load: async () => (await import('../actions/tenants.ts')).show,
  });

  define(tenants, {
    usage: 'remove <id>',
    description: 'remove a tenant that has no domains, with its tokens, uploads and webhooks',
    examples: ['tenants remove acme'],
    load: async () => (await import('../actions/tenants.ts')).remove,
  });
}
