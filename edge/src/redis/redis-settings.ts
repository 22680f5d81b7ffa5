import { checkedText, seconds, secret } from '@lintel/shared/input/fields';
import * as z from 'zod';

const url = checkedText((text) =>
  /^rediss?:$/.test(URL.parse(text)?.protocol ?? '')
    ? undefined
    : 'must start with redis:// or rediss://',
);

const nodes = z
  .array(z.string().regex(/^(?:[\w.-]+|\[[\da-f:]+\]):\d{1,5}$/i, 'must be host:port'))
  .min(1);

const sentinel = z.strictObject({
  name: z.string().min(1).describe("The master's name"),
  nodes: nodes.describe('The sentinels, as host:port'),
  password: secret(z.string()).optional().describe("The sentinels' own"),
});

const tls = z.strictObject({
  caFile: z.string().optional().describe("Trusted in place of the system's roots"),
  sni: z.string().optional().describe('The name to verify; default: the host'),
});

export const redisSettings = z
  .strictObject({
    url: secret(url).optional().describe('One server; rediss:// for TLS'),
    sentinel: sentinel.optional(),
    cluster: z.strictObject({ nodes: nodes.describe('Any of its nodes, as host:port') }).optional(),
    username: z.string().optional().describe('For an ACL user'),
    password: secret(z.string()).optional().describe('Unless the URL has it'),
    tls: z.union([z.boolean(), tls]).optional().describe('true, or with the keys below'),
    keyPrefix: z
      .string()
      .regex(/^[\w:.-]*$/, 'may hold letters, digits and _:.-')
      .default('lintel:')
      .describe('Starts every key and channel'),
    timeoutSec: seconds.default(0.25).describe('A slower answer counts as an outage'),
  })
  .refine(
    (redis) => [redis.url, redis.sentinel, redis.cluster].filter(Boolean).length === 1,
    'needs exactly one of url, sentinel and cluster',
  );

export type RedisSettings = z.output<typeof redisSettings>;
