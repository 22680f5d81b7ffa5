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
  password: secret(z.string()).optional().describe("The sentinels' password"),
});

const tls = z.strictObject({
  caFile: z.string().optional().describe("CAs to trust instead of the system's roots"),
  sni: z.string().optional().describe('The name to verify; default: the host'),
});

export const redisSettings = z
  .strictObject({
    url: secret(url).optional().describe('One server; rediss:// for TLS'),
    sentinel: sentinel.optional(),
    cluster: z.strictObject({ nodes: nodes.describe('Any of its nodes, as host:port') }).optional(),
    username: z.string().optional().describe('The name of an ACL user'),
    password: secret(z.string()).optional().describe('The password, unless the URL contains it'),
    tls: z.union([z.boolean(), tls]).optional().describe('true, or an object with the keys below'),
    keyPrefix: z
      .string()
      .regex(/^[\w:.-]*$/, 'may contain letters, digits and _:.-')
      .default('lintel:')
      .describe('The prefix of every key and channel'),
    timeoutSec: seconds
      .default(0.25)
      .describe('The command timeout; a slower reply counts as an outage'),
  })
  .refine(
    (redis) => [redis.url, redis.sentinel, redis.cluster].filter(Boolean).length === 1,
    'needs exactly one of url, sentinel and cluster',
  );

export type RedisSettings = z.output<typeof redisSettings>;
