import { type Command, InvalidArgumentError } from 'commander';
import { define, defineGroup, option, positiveInteger } from '../define.ts';
import { DESTINATION, DOMAIN_FILTER, KEY_TYPE, LIMIT, WHOSE } from './options.ts';

export function addDomainCommands(program: Command): void {
  const domains = defineGroup(program, 'domains', 'register, inspect, import and export domains');

  define(domains, {
    usage: 'add <name>',
    description: 'register a domain',
    options: [
      ...DESTINATION,
      option('--tenant <id>', 'its tenant, whose config it follows if it is given none'),
      option('--metadata <json>', 'your own facts, which reach the origin').argParser(parseJson),
      KEY_TYPE,
      option('--wait', 'wait until it is live'),
      option('--timeout-sec <seconds>', 'how long to wait').argParser(positiveInteger).default(600),
    ],
    examples: [
      'domains add shop.localhost --origin http://127.0.0.1:3000 --wait',
      'domains add shop.example --redirect-to https://www.shop.example',
      'domains add www.shop.example --tenant acme',
    ],
    load: async () => (await import('../actions/domains.ts')).add,
  });

  define(domains, {
    usage: 'list',
    description: 'list domains by name',
    options: [...DOMAIN_FILTER, LIMIT],
    examples: ['domains list --status pending', 'domains list --search shop --json'],
    load: async () => (await import('../actions/domains.ts')).list,
  });

  define(domains, {
    usage: 'show <name>',
    description: 'show a domain, its routes, its DNS records and its problems',
    options: [WHOSE],
    examples: ['domains show www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).show,
  });

  define(domains, {
    usage: 'update <name>',
    description: 'change where a domain goes',
    options: [...DESTINATION, WHOSE],
    examples: [
      'domains update shop.localhost --origin http://127.0.0.1:3001',
      'domains update shop.localhost --site-config site.yaml',
    ],
    load: async () => (await import('../actions/domains.ts')).update,
  });

  define(domains, {
    usage: 'check <name>',
    description: 'look at DNS now; exits with 1 unless the domain is live',
    options: [WHOSE],
    examples: ['domains check www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).check,
  });

  define(domains, {
    usage: 'remove <name>',
    description: 'stop serving a domain, and forget it',
    options: [WHOSE],
    examples: ['domains remove www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).remove,
  });

  define(domains, {
    usage: 'import <file>',
    description: 'register the domains in a CSV or NDJSON file; - is standard input',
    options: [
      option('--dry-run', 'report, and change nothing'),
      option('--tenant <id>', 'for the rows that name none'),
      option('--encoding <name>', 'for a file that is neither UTF-8 nor UTF-16'),
    ],
    examples: [
      'domains import list.csv --dry-run',
      'domains import list.csv --encoding windows-1252',
    ],
    load: async () => (await import('../actions/transfer.ts')).importFile,
  });

  define(domains, {
    usage: 'export',
    description: 'print domains in the form that import takes',
    options: [
      option('--format <format>', '--json means ndjson')
        .choices(['csv', 'ndjson'])
        .default('csv')
        .conflicts('json'),
      ...DOMAIN_FILTER,
    ],
    examples: ['domains export > domains.csv', 'domains export --tenant acme --format ndjson'],
    load: async () => (await import('../actions/transfer.ts')).exportAll,
  });
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('It must be JSON, such as {"plan": "pro"}.');
  }
}
