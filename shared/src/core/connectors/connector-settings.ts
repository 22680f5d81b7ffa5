import * as z from 'zod';
import { count, port, seconds, secret } from '../../input/fields.ts';
import { network } from '../../net/networks.ts';

const KIB = 1024;
const GIB = KIB ** 3;

const headerBytes = z
  .int()
  .min(KIB)
  .max(KIB * KIB)
  .default(64 * KIB);

const limits = z.strictObject({
  maxRequestHeaderBytes: headerBytes.describe(
    "Maximum size of a request's line and headers; a larger one gets 431",
  ),
  maxResponseHeaderBytes: headerBytes.describe(
    "Maximum size of a response's headers; a larger one becomes 502",
  ),
  maxBodyBytes: count
    .default(64 * GIB)
    .describe("Maximum size of a request's body; a larger one gets 413"),
  maxConnections: count.default(100_000).describe('Maximum open connections'),
  maxStreams: count
    .max(10_000)
    .default(250)
    .describe('Maximum concurrent requests on one connection'),
});

const timeouts = z.strictObject({
  headersSec: seconds
    .default(20)
    .describe("Timeout for a handshake, and for a request's headers; the response is 408"),
  bodySec: seconds
    .default(60)
    .describe('Timeout between two chunks of a request body; the response is 408'),
  sendSec: seconds
    .default(300)
    .describe('Timeout for a client that has stopped reading a response'),
  idleSec: seconds.default(120).describe('Timeout for an idle connection between requests'),
});

const trust = z.strictObject({
  upstreams: z.array(network).describe('Peers whose Forwarded or X-Forwarded-* is trusted'),
  header: z
    .enum(['x-forwarded', 'forwarded'])
    .optional()
    .describe('The only header family to read; default: X-Forwarded-* if present, else Forwarded'),
});

export const proxyProtocol = z.strictObject({
  from: z.array(network).describe('Peers whose PROXY header (v1 or v2) is read'),
});

const defaultCertificate = z
  .strictObject({
    certFile: z.string().optional().describe('A file with the certificate chain in PEM'),
    keyFile: z.string().optional().describe('A file with the private key in PEM'),
    pkcs12File: z
      .string()
      .optional()
      .describe('A PKCS #12 keystore, instead of certFile and keyFile'),
    passphrase: secret(z.string()).optional().describe('Decrypts the keystore or an encrypted key'),
  })
  .refine(
    ({ certFile, keyFile, pkcs12File }) =>
      pkcs12File ? !certFile && !keyFile : certFile && keyFile,
    'needs certFile and keyFile, or else pkcs12File',
  );

export const listenerSettings = {
  host: z.string().min(1).optional().describe('Default: every interface, IPv4 and IPv6'),
  ipv6Only: z.boolean().optional().describe('Stops a connector on :: from also accepting IPv4'),
};

const common = {
  ...listenerSettings,
  trust: trust.optional(),
  limits: limits.prefault({}),
  timeouts: timeouts.prefault({}),
};

const tcp = { ...common, proxyProtocol: proxyProtocol.optional() };

const publicPort = port
  .min(1)
  .optional()
  .describe('The port that clients use, if a load balancer maps it');

const http = z.strictObject({ type: z.literal('http'), port: port.default(80), ...tcp });

const https = z.strictObject({
  type: z.literal('https'),
  port: port.default(443),
  ...tcp,
  publicPort,
  defaultCertificate: defaultCertificate
    .optional()
    .describe('The certificate for clients that send no SNI'),
});

const maxHandshakes = count
  .max(1_000_000)
  .default(2000)
  .describe(
    'Maximum concurrent handshakes; from a quarter of this, client addresses are validated with a Retry packet',
  );

const http3 = z.strictObject({
  type: z.literal('http3'),
  port: port.default(443),
  ...common,
  publicPort,
  limits: limits.extend({ maxHandshakes }).prefault({}),
});

export const connectorSettings = z.discriminatedUnion('type', [http, https, http3]);

/**
 * The settings that `listen` takes. They are the same as an entry of `edge.connectors`.
 *
 * @example
 * ```ts
 * import type { ConnectorConfig } from 'lintel';
 *
 * const config: ConnectorConfig = {
 *   type: 'https',
 *   port: 8443,
 *   trust: { upstreams: ['10.0.0.0/8'] },
 *   timeouts: { idleSec: 60 },
 * };
 * ```
 */
export type ConnectorConfig = z.input<typeof connectorSettings>;
export type ConnectorSettings = z.output<typeof connectorSettings>;
export type HttpsSettings = z.output<typeof https>;
export type Http3Settings = z.output<typeof http3>;
export type TrustSettings = z.output<typeof trust>;
export type DefaultCertificateSettings = z.output<typeof defaultCertificate>;
