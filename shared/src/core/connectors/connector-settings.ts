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
  maxRequestHeaderBytes: headerBytes.describe("A request's line and headers; more gives 431"),
  maxResponseHeaderBytes: headerBytes.describe("A response's headers; more gives 502"),
  maxBodyBytes: count.default(64 * GIB).describe("A request's body; more gives 413"),
  maxConnections: count.default(100_000).describe('Open connections; further ones are closed'),
  maxStreams: count.max(10_000).default(250).describe('Requests at once on one connection'),
});

const timeouts = z.strictObject({
  headersSec: seconds
    .default(20)
    .describe("For a handshake, and for a request's headers; then 408"),
  bodySec: seconds.default(60).describe('For the next piece of an upload; then 408'),
  sendSec: seconds.default(300).describe('For a client to take more of a response'),
  idleSec: seconds.default(120).describe('For the next request on an open connection'),
});

const trust = z.strictObject({
  upstreams: z.array(network).describe('Peers whose Forwarded or X-Forwarded-* is believed'),
  header: z
    .enum(['x-forwarded', 'forwarded'])
    .optional()
    .describe('The only family to read; default: X-Forwarded-* if there is any, else Forwarded'),
});

const proxyProtocol = z.strictObject({
  from: z.array(network).describe('Peers whose PROXY header (v1 or v2) is read'),
});

const defaultCertificate = z
  .strictObject({
    certFile: z.string().optional().describe('The chain in PEM'),
    keyFile: z.string().optional().describe('Its key in PEM'),
    pkcs12File: z.string().optional().describe('A keystore, in place of the two above'),
    passphrase: secret(z.string()).optional().describe('For the keystore or an encrypted key'),
  })
  .refine(
    ({ certFile, keyFile, pkcs12File }) =>
      pkcs12File ? !certFile && !keyFile : certFile && keyFile,
    'needs certFile and keyFile, or else pkcs12File',
  );

const common = {
  host: z.string().min(1).optional().describe('Default: every interface, IPv4 and IPv6'),
  ipv6Only: z.boolean().optional().describe('Keeps a connector on :: from taking IPv4 too'),
  trust: trust.optional(),
  limits: limits.prefault({}),
  timeouts: timeouts.prefault({}),
};

const tcp = { ...common, proxyProtocol: proxyProtocol.optional() };

const publicPort = port
  .min(1)
  .optional()
  .describe('The port that clients use, if a balancer maps it');

const http = z.strictObject({ type: z.literal('http'), port: port.default(80), ...tcp });

const https = z.strictObject({
  type: z.literal('https'),
  port: port.default(443),
  ...tcp,
  publicPort,
  defaultCertificate: defaultCertificate.optional().describe('For clients that send no SNI'),
});

const maxHandshakes = count
  .max(1_000_000)
  .default(2000)
  .describe('Handshakes under way; from a quarter of this, clients must prove their address');

const http3 = z.strictObject({
  type: z.literal('http3'),
  port: port.default(443),
  ...common,
  publicPort,
  limits: limits.extend({ maxHandshakes }).prefault({}),
});

export const connectorSettings = z.discriminatedUnion('type', [http, https, http3]);

export type ConnectorConfig = z.input<typeof connectorSettings>;
export type ConnectorSettings = z.output<typeof connectorSettings>;
export type HttpsSettings = z.output<typeof https>;
export type Http3Settings = z.output<typeof http3>;
export type TrustSettings = z.output<typeof trust>;
export type DefaultCertificateSettings = z.output<typeof defaultCertificate>;
