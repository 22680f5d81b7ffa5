import * as z from 'zod';
import { checkedText, seconds } from '../input/fields.ts';
import { hostOf } from '../names/authority.ts';
import { hostname } from '../names/hostname.ts';
import { fastCgiAddress } from './fastcgi-address.ts';
import {
  editableHeaderName,
  headerValue,
  originUrl,
  pathPrefix,
  pemCertificates,
  redirectTarget,
  token,
} from './fields.ts';
import { documentRootConfig, filesConfig, folder } from './file-config.ts';
import { compilePathGlob, compileRegex, compileUrlGlob, patternText } from './patterns.ts';

const regex = patternText(compileRegex);

const match = z.strictObject({
  prefix: pathPrefix.optional().describe('Matches whole leading segments of the path'),
  glob: patternText(compilePathGlob).optional().describe('A glob for the whole path'),
  regex: regex.optional().describe('An RE2 expression that matches anywhere in the path'),
  urlGlob: patternText(compileUrlGlob)
    .optional()
    .describe('A glob for the whole of host/path?query'),
  urlRegex: regex.optional().describe('An RE2 expression that matches anywhere in host/path?query'),
  methods: z.array(token).min(1).max(32).optional(),
  headers: z
    .record(token, z.union([headerValue, z.boolean(), z.strictObject({ regex })]))
    .optional()
    .describe('An exact value, true for present, false for absent, or { regex }'),
  share: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe('Matches this fraction of requests, chosen at random'),
});

const origin = z.strictObject({
  url: originUrl.describe("The origin's URL; its path is prepended to the request's"),
  weight: z
    .number()
    .min(0)
    .max(1_000_000)
    .optional()
    .describe('Default 1; an origin with weight 0 gets no new clients'),
  timeoutSec: seconds.optional().describe("Overrides the route's timeoutSec"),
  host: checkedText((text) => (hostOf(text) ? undefined : 'must be a host, with or without a port'))
    .optional()
    .describe('The Host header to send, instead of the public one'),
  sni: hostname
    .optional()
    .describe("The TLS server name to send and verify; default: the URL's host"),
  ca: pemCertificates
    .optional()
    .describe("CA certificates to trust, instead of the system's roots"),
});

const affinity = z.strictObject({
  cookie: token.optional().describe('Default lintel_affinity'),
  maxAgeSec: z.int().positive().optional().describe('Default: until the browser closes'),
});

const proxy = z.strictObject({
  origins: z
    .array(origin)
    .min(1)
    .max(64)
    .refine(
      (origins) => origins.length === 0 || origins.some(({ weight }) => weight !== 0),
      'needs an origin whose weight is above 0',
    ),
  timeoutSec: seconds.optional().describe('How long an origin may make no progress'),
  streamIdleTimeoutSec: seconds
    .optional()
    .describe('How long a WebSocket or a response of unknown length may be idle'),
  affinity: z.union([z.boolean(), affinity]).optional(),
});

const fastcgiServer = z.union([
  fastCgiAddress,
  z.strictObject({ address: fastCgiAddress, weight: origin.shape.weight }),
]);

const fastcgi = documentRootConfig.extend({
  ...proxy.omit({ origins: true }).shape,
  address: z
    .union([
      fastCgiAddress,
      z
        .array(fastcgiServer)
        .max(64)
        .refine(
          (servers) => servers.some((server) => typeof server === 'string' || server.weight !== 0),
          'needs a server whose weight is above 0',
        ),
    ])
    .describe('host:port or unix:/path, or a list of them to balance over'),
  scriptRoot: folder.optional().describe('The root as the FastCGI server sees it'),
  scriptPattern: regex
    .optional()
    .describe('An RE2 expression for the paths of scripts; default (?i)\\.php$'),
  params: z
    .record(z.string().regex(/^\w{1,256}$/, 'must be letters, digits and _'), z.string().max(8192))
    .optional()
    .describe('FastCGI variables to add to the standard ones, or to override them'),
});

const redirect = z.strictObject({
  to: redirectTarget,
  status: z.literal([301, 302, 303, 307, 308]).optional().describe('Default 308'),
  keepPath: z
    .boolean()
    .optional()
    .describe("Append the request's path and query; default: only if `to` is a bare origin"),
});

const respond = z.strictObject({
  status: z.int().min(200).max(599).optional().describe('Default 200'),
  body: z.string().max(65_536).optional(),
  headers: z.record(editableHeaderName, headerValue).optional(),
});

const plugin = z.strictObject({
  name: z.string().max(128).describe('One of edge.plugins that has a terminus'),
  params: z.record(z.string(), z.unknown()).optional(),
});

export const headerEdits = z.strictObject({
  set: z.record(editableHeaderName, headerValue).optional(),
  remove: z.array(editableHeaderName).max(64).optional(),
});

const ACTIONS = ['proxy', 'redirect', 'respond', 'files', 'fastcgi', 'plugin'] as const;

export const routeConfig = z
  .strictObject({
    match: match
      .optional()
      .describe('Every given condition must hold; a route without any matches every request'),
    stripPrefix: z
      .union([z.boolean(), pathPrefix])
      .optional()
      .describe('A prefix to remove from the path; true means match.prefix'),
    addPrefix: pathPrefix.optional(),
    requestHeaders: headerEdits.optional(),
    responseHeaders: headerEdits.optional(),
    proxy: proxy.optional(),
    redirect: redirect.optional(),
    respond: respond.optional(),
    plugin: plugin.optional(),
    files: filesConfig.optional(),
    fastcgi: fastcgi.optional(),
    cache: z
      .boolean()
      .optional()
      .describe('Cache the responses that a shared cache is allowed to store'),
  })
  .refine(
    (route) => ACTIONS.filter((action) => route[action]).length === 1,
    `needs exactly one of ${ACTIONS.join(', ')}`,
  )
  .refine((route) => route.stripPrefix !== true || route.match?.prefix !== undefined, {
    path: ['stripPrefix'],
    message: 'can be true only where the route has match.prefix',
  });

export type RouteConfig = z.output<typeof routeConfig>;
export type MatchConfig = z.output<typeof match>;
export type OriginConfig = z.output<typeof origin>;
export type ProxyConfig = z.output<typeof proxy>;
export type FastCgiConfig = z.output<typeof fastcgi>;
export type RedirectConfig = z.output<typeof redirect>;
export type RespondConfig = z.output<typeof respond>;
export type HeaderEditsConfig = z.output<typeof headerEdits>;
export type PluginActionConfig = z.output<typeof plugin>;
