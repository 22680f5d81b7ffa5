import { isIP } from 'node:net';
import {
  bearerToken,
  checkedText,
  count,
  port,
  seconds,
  secret,
} from '@lintel/shared/input/fields';
import { hostname } from '@lintel/shared/names/hostname';
import { network } from '@lintel/shared/net/networks';
import { encryptionKey } from '@lintel/shared/secrets/cipher';
import * as z from 'zod';
import { issuersSettings } from './issuers.ts';

export const KEY_TYPES = ['ecdsa', 'rsa'] as const;

export type KeyType = (typeof KEY_TYPES)[number];

const address = checkedText((text) =>
  isIP(text) && !text.includes('%') ? undefined : 'must be an IP address',
);

const dnsServer = checkedText((text) => {
  const [, host = text, digits = '53'] = /^\[?([\d.]+|(?<=\[).+(?=\]))\]?:(\d+)$/.exec(text) ?? [];
  const isValid = isIP(host) && Number(digits) > 0 && Number(digits) <= 65_535;
  return isValid ? undefined : 'must be an IP address, with or without a port';
});

const postgresUrl = checkedText((text) =>
  /^postgres(?:ql)?:\/\//.test(text) && URL.canParse(text)
    ? undefined
    : 'must be a URL such as postgres://user:password@host/lintel, the password percent-encoded',
);

const publicUrl = checkedText((text) =>
  /^https?:\/\/[^\s?#@]+$/.test(text) && URL.canParse(text)
    ? undefined
    : 'must be an http:// or https:// URL with no user, query or fragment',
);

const orders = z.strictObject({
  concurrency: count.max(1000).default(16).describe('How many orders one process works on at once'),
  leaseSec: seconds
    .min(1)
    .default(15)
    .describe('How long the orders of a crashed control plane wait before they are taken over'),
});

const quota = z.int().min(0);

const quotas = z.strictObject({
  domains: quota.default(1_000_000).describe('Domains, proved or not'),
  certificates: quota.default(10_000).describe('Uploaded certificates'),
  webhooks: quota.default(20).describe('Webhooks'),
});

const tenants = z.strictObject({
  allowedNetworks: z
    .array(network)
    .default([])
    .describe("Private ranges that tenants' origins and webhooks, and customers' CDNs, may be in"),
  quotas: quotas.prefault({}).describe('For a tenant that has none of its own'),
  writesPerSec: count
    .default(200)
    .describe("The changes that one tenant's tokens may make, in bursts of ten seconds' worth"),
});

const events = z.strictObject({
  retentionDays: z.int().min(7).max(36_500).default(90).describe('How long events are kept'),
});

const days = z.int().min(1).max(36_500);

const usage = z.strictObject({
  retentionDays: days.default(400).describe('How long the usage of tenants, and of all, is kept'),
  domainRetentionDays: days.default(62).describe('How long the usage of each domain is kept'),
});

export const controlPlaneSettings = z.strictObject({
  host: z.string().min(1).default('127.0.0.1').describe('The address that the API listens on'),
  port: port.default(8090).describe('The port of the API, /healthz and /readyz'),
  adminToken: bearerToken
    .optional()
    .describe('Opens the admin API; default: made once, in dataDir/admin-token'),
  edgeToken: bearerToken
    .optional()
    .describe('Opens the routes that edges call; default: made once, in dataDir/edge-token'),
  database: secret(postgresUrl)
    .optional()
    .describe('The PostgreSQL database that replicas share; default: SQLite in dataDir'),
  previousEncryptionKey: encryptionKey
    .optional()
    .describe('The key that encryptionKey replaces, until `lintel rotate-key` has run'),
  publicUrl: publicUrl
    .optional()
    .describe("Where customers reach `/setup/`, for their links; default: the caller's `Host`"),
  cnameTarget: hostname.optional().describe('Where customers point their names'),
  addresses: z.array(address).default([]).describe("The edges' public addresses, for apex names"),
  dnsServers: z
    .array(dnsServer)
    .default([])
    .describe("The resolvers that customers' names are checked with; default: the system's"),
  probePort: port
    .min(1)
    .default(80)
    .describe('The port on which a name is asked whether it leads here through a CDN'),
  issuers: issuersSettings,
  keyType: z
    .enum(KEY_TYPES)
    .default('ecdsa')
    .describe('For a new domain that asks for none: ECDSA P-256 or RSA 2048'),
  orders: orders.prefault({}).describe('The work of getting certificates'),
  tenants: tenants.prefault({}).describe('What tenants may do'),
  events: events.prefault({}).describe('The audit trail'),
  usage: usage.prefault({}).describe('The requests and bytes that edges report'),
});

export type ControlPlaneSettings = z.output<typeof controlPlaneSettings>;
export type Quotas = z.output<typeof quotas>;
