import type { Settings } from '../settings.ts';

export interface Feature {
  name: string;
  summary: string;
  /** The features that this one depends on, which are added with it. */
  needs: string[];
  /** What the operator must provide. */
  requires?: string;
  isOn(settings: Settings): boolean;
  /** The YAML that is merged into the config file, including its comments. */
  section: string;
  /** The files in dataDir that the section names, each created with a random secret if missing. */
  secretFiles?: string[];
}

type Connector = NonNullable<Settings['edge']['connectors']>[number];

function hasConnector({ edge }: Settings, test: (connector: Connector) => unknown): boolean {
  return edge.connectors?.some(test) ?? false;
}

export const FEATURES: Feature[] = [
  {
    name: 'public',
    summary: 'Accept traffic on ports 80 and 443, on every interface',
    needs: [],
    requires: 'permission to bind ports below 1024',
    isOn: (settings) =>
      hasConnector(
        settings,
        ({ type, host }) => type !== 'dns' && !/^(?:127\.|::1$|localhost$)/.test(host ?? ''),
      ),
    section: `
edge:
  # The ports that accept traffic. See docs/connectors.md.
  # HTTP/3 is off until you add { type: http3, port: 443 }, which needs its addon.
  connectors:
    - { type: http, port: 80 }
    - { type: https, port: 443 }`,
  },
  {
    name: 'proxy-protocol',
    summary: "Read clients' addresses from a TCP load balancer",
    needs: ['public'],
    requires: 'a load balancer that sends PROXY v1 or v2',
    isOn: (settings) => hasConnector(settings, (connector) => 'proxyProtocol' in connector),
    section: `
edge:
  connectors:
    - { type: http, proxyProtocol: { from: [10.0.0.0/8] } }
    - { type: https, proxyProtocol: { from: [10.0.0.0/8] } }`,
  },
  {
    name: 'upstream',
    summary: 'Run behind an HTTP proxy, and trust its forwarding headers',
    needs: ['public'],
    isOn: (settings) => hasConnector(settings, (connector) => 'trust' in connector),
    section: `
edge:
  connectors:
    - { type: http, trust: { upstreams: [127.0.0.1/32] } }`,
  },
  {
    name: 'dns',
    summary: 'Tell customers which DNS records to create, and check them',
    needs: [],
    requires: 'a name that points to the edges',
    isOn: ({ controlPlane }) => controlPlane.cnameTarget !== undefined,
    section: `
controlPlane:
  # The target of customers' CNAME records, and the IP addresses for names that cannot have one.
  cnameTarget: edge.saas.example
  addresses: []`,
  },
  {
    name: 'acme',
    summary: "Get certificates from Let's Encrypt, or another public CA",
    needs: ['public', 'dns'],
    requires: "that you accept the CA's terms",
    isOn: ({ controlPlane }) => controlPlane.issuers.some(({ type }) => type === 'acme'),
    section: `
controlPlane:
  # Issuers are tried in order. See docs/certificates.md.
  # Once staging works, change the directory to letsencrypt.
  issuers:
    - { type: acme, directory: letsencrypt-staging, acceptTerms: true }`,
  },
  {
    name: 'delegation',
    summary: 'Answer DNS challenges, for wildcards and for names that still point elsewhere',
    needs: ['public', 'dns'],
    requires: 'port 53, and an NS record that delegates a zone to the edges',
    isOn: ({ controlPlane }) => controlPlane.delegation !== undefined,
    section: `
edge:
  connectors:
    - { type: dns, port: 53 }
controlPlane:
  # The zone that customers point _acme-challenge to. See docs/connectors.md.
  delegation:
    zone: acme.saas.example`,
  },
  {
    name: 'encryption-key',
    summary: 'Set the key that encrypts private keys, so that nodes can share it',
    needs: [],
    isOn: ({ encryptionKey }) => encryptionKey !== undefined,
    section: `
# Encrypts private keys in SQL and Redis. Every node needs the same key, and so does a restore.
encryptionKeyFile: DATA_DIR/encryption-key`,
    secretFiles: ['encryption-key'],
  },
  {
    name: 'redis',
    summary: 'Share look-ups and TLS sessions between edges',
    needs: ['encryption-key'],
    requires: 'a Redis server',
    isOn: ({ redis }) => redis !== undefined,
    section: `
# The cache tier that edges share. For Sentinel, Cluster and TLS see docs/cluster.md.
redis:
  url: redis://127.0.0.1:6379`,
  },
  {
    name: 'postgres',
    summary: 'Keep the state in PostgreSQL, for any number of control planes',
    needs: ['encryption-key'],
    requires: 'a PostgreSQL database',
    isOn: ({ controlPlane }) => controlPlane.database !== undefined,
    section: `
controlPlane:
  # Every replica needs the same database, tokens and key. See docs/database.md.
  database: postgres://lintel@127.0.0.1:5432/lintel
  adminTokenFile: DATA_DIR/admin-token
  edgeTokenFile: DATA_DIR/edge-token`,
    secretFiles: ['admin-token', 'edge-token'],
  },
  {
    name: 'access-log',
    summary: 'Write the access log to daily files',
    needs: [],
    isOn: ({ edge }) => edge.accessLog !== false && edge.accessLog.directory !== undefined,
    section: `
edge:
  accessLog:
    directory: DATA_DIR/logs
    # json, combined, or text with fields such as {status}. See docs/operations.md.
    format: json
    timeZone: UTC
    retentionDays: 90`,
  },
  {
    name: 'log-files',
    summary: 'Also write the log to daily files',
    needs: [],
    isOn: ({ log }) => log.directory !== undefined,
    section: `
log:
  # One JSON file for each day.
  directory: DATA_DIR/logs
  retentionDays: 30`,
  },
  {
    name: 'tracing',
    summary: 'Record OpenTelemetry traces',
    needs: [],
    requires: 'an OTLP collector',
    isOn: ({ tracing }) => tracing.enabled,
    section: `
# The standard OTEL_* variables work too.
tracing:
  enabled: true
  endpoint: http://127.0.0.1:4318`,
  },
  {
    name: 'plugins',
    summary: 'Extend the edge with modules of your own',
    needs: [],
    isOn: ({ edge }) => Boolean(edge.plugins?.length),
    section: `
edge:
  # For example { module: ./maintenance.js, paths: [/shop], params: {} }. See docs/extending.md.
  plugins: []`,
  },
];
