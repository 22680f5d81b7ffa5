import type { Option } from 'commander';
import { option, positiveInteger } from '../define.ts';

// Commander never modifies an Option, so commands can share these.

export const CLAIMING_TENANT: Option = option(
  '--tenant <id>',
  'the tenant, if several have claimed the name; "" for the claim without one',
);

export const LIMIT: Option = option('--limit <count>', 'list at most this many').argParser(
  positiveInteger,
);

export const KEY_TYPE: Option = option('--key-type <type>', "the certificate's key type").choices([
  'ecdsa',
  'rsa',
]);

export const DESTINATION: Option[] = [
  option('--origin <url>', 'forward every request here').conflicts(['redirectTo', 'siteConfig']),
  option('--redirect-to <url>', 'redirect every request here').conflicts('siteConfig'),
  option('--site-config <file>', 'a site config in YAML or JSON'),
];

export const DOMAIN_FILTER: Option[] = [
  option('--status <status>', 'only domains with this status').choices([
    'pending',
    'active',
    'moved',
    'suspended',
  ]),
  option('--tenant <id>', "only this tenant's domains"),
  option('--search <text>', 'only names that contain this text'),
];
