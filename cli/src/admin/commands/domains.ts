import { type Command, InvalidArgumentError } from 'commander';
import { define, defineGroup, option, positiveInteger } from '../define.ts';
import { CLAIMING_TENANT, DESTINATION, DOMAIN_FILTER, KEY_TYPE, LIMIT } from './options.ts';

export function addDomainCommands(program: Command): void {
  const domains = defineGroup(program, 'domains', 'register, inspect, import and export domains');

  define(domains, {
    usage: 'add <name>',
    description: 'register a domain',
    options: [
      ...DESTINATION,
      option('--tenant <id>', 'its tenant, whose config it uses if it has none of its own'),
      option('--metadata <json>', 'your own data, which is sent to the origin').argParser(
        parseJson,
      ),
      KEY_TYPE,
      option('--verify', 'serve it only once its ownership is verified'),
      option('--take-over', 'take it from another account, once its ownership is verified'),
      option('--apex-and-www', 'also register its www or its apex, as a redirect to it'),
      option('--wait', 'wait until it is live'),
      option('--timeout-sec <seconds>', 'how long to wait').argParser(positiveInteger).default(600),
    ],
    examples: [
      'domains add shop.localhost --origin http://127.0.0.1:3000 --wait',
      'domains add shop.example --redirect-to https://www.shop.example',
      'domains add www.shop.example --tenant acme',
      'domains add www.shop.example --tenant acme --verify --apex-and-www',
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
    options: [CLAIMING_TENANT],
    examples: ['domains show www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).show,
  });

  define(domains, {
    usage: 'update <name>',
    description: "change a domain's origin, redirect or site config",
    options: [...DESTINATION, CLAIMING_TENANT],
    examples: [
      'domains update shop.localhost --origin http://127.0.0.1:3001',
      'domains update shop.localhost --site-config site.yaml',
    ],
    load: async () => (await import('../actions/domains.ts')).update,
  });

  define(domains, {
    usage: 'check <name>',
    description: 'check DNS now; exits with 1 unless the domain is live',
    options: [CLAIMING_TENANT],
    examples: ['domains check www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).check,
  });

  define(domains, {
    usage: 'remove <name>',
    description: 'stop serving a domain, and delete it',
    options: [CLAIMING_TENANT],
    examples: ['domains remove www.shop.example'],
    load: async () => (await import('../actions/domains.ts')).remove,
  });

  define(domains, {
    usage: 'import <file>',
    description: 'register the domains in a CSV or NDJSON file; - is standard input',
    options: [
      option('--dry-run', 'report the result without changing anything'),
      option('--tenant <id>', 'the tenant for rows that name none'),
      option('--verify', 'serve each domain only once its ownership is verified'),
      option('--encoding <name>', 'the encoding, if it is neither UTF-8 nor UTF-16'),
    ],
    examples: [
      'domains import list.csv --dry-run',
      'domains import list.csv --encoding windows-1252',
    ],
    load: async () => (await import('../actions/transfer.ts')).importFile,
  });

  define(domains, {
    usage: 'export',
    description: 'print domains in a format that import accepts',
    options: [
      option('--format <format>', 'the file format; --json means ndjson')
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
