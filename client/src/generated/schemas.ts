// Generated from the OpenAPI document by `npm run generate`. Do not edit.

export type PutDomainConfigBody = SiteConfig | ShortSiteConfig | GildraConfig;
export type PutTenantConfigBody = SiteConfig | ShortSiteConfig | GildraConfig;

export interface Problem {
  type: 'about:blank';
  title: string;
  status: number;
  /** Stable, for programs */
  code: string;
  /** For people */
  detail: string;
  errors: {
    field: string;
    message: string;
  }[];
}

export interface DnsRecord {
  type: 'CNAME' | 'ALIAS' | 'A' | 'AAAA' | 'TXT';
  name: string;
  value: string;
  purpose: 'routing' | 'ownership';
}

export interface DomainProblem {
  code:
    | 'ownership_unproved'
    | 'name_taken'
    | 'no_record'
    | 'points_elsewhere'
    | 'stale_aaaa'
    | 'behind_cdn'
    | 'target_unresolved'
    | 'caa_forbids'
    | 'lookup_failed'
    | 'rate_limited'
    | 'issuance_failed'
    | 'wildcard_needs_upload'
    | 'certificate_expiring'
    | 'certificate_expired'
    | 'no_config'
    | 'suspended';
  /** Plain text, written for the customer */
  message: string;
  until?: string;
}

export interface Domain {
  name: string;
  tenant: string | null;
  status: 'pending' | 'active' | 'moved' | 'suspended';
  progress: {
    /** It is proved, or the operator registered it */
    ownership: boolean;
    /** It leads here, or there are no routing records to create */
    dns: boolean;
    /** One serves, and not just until a public CA gives a better */
    certificate: boolean;
    /** All of these, and it is active and has a config */
    live: boolean;
  };
  certificate: {
    /** `issued` whenever one serves, uploaded or not */
    status: 'none' | 'pending' | 'issued' | 'failed';
    source: ('issued' | 'uploaded') | null;
    issuer: string | null;
    notAfter: string | null;
    renewAt: string | null;
  };
  /** The records to create */
  dns: DnsRecord[];
  problems: DomainProblem[];
  metadata: {
    [k: string]: unknown;
  };
  /** ECDSA P-256 or RSA 2048 */
  keyType: 'ecdsa' | 'rsa';
  /** It has no config of its own, and uses its tenant's */
  followsTenant: boolean;
  /** When DNS was last looked at */
  checkedAt: string | null;
  createdAt: string;
  updatedAt: string;
}

export interface DomainPage {
  items: Domain[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface SiteConfig {
  /** Default true */
  httpsRedirect?: boolean;
  /** Requests for any other name are redirected here */
  canonicalHost?: string;
  hsts?:
    | boolean
    | {
        /** Default one year */
        maxAgeSec?: number;
        includeSubdomains?: boolean;
        preload?: boolean;
      };
  /** Default true */
  compression?: boolean;
  limits?: {
    /** Lowers the connector's limit */
    maxBodyBytes?: number;
    /** Requests from all clients together */
    siteRate?: {
      perSec: number;
      /** How many may come at once; default: one second's worth */
      burst?: number;
    };
    /** Requests from one client address */
    clientRate?: {
      perSec: number;
      /** How many may come at once; default: one second's worth */
      burst?: number;
    };
  };
  /** HTML for the errors that Lintel itself answers */
  errorPages?: {
    [k: string]: string;
  };
  /** Treat // in a path as / */
  mergeSlashes?: boolean;
  requestHeaders?: {
    set?: {
      [k: string]: string;
    };
    /** @maxItems 64 */
    remove?: string[];
  };
  responseHeaders?: {
    set?: {
      [k: string]: string;
    };
    /** @maxItems 64 */
    remove?: string[];
  };
  /**
   * The first match wins
   *
   * @minItems 1
   * @maxItems 256
   */
  routes: {
    /** Every given condition must hold; none matches everything */
    match?: {
      /** Whole leading segments of the path */
      prefix?: string;
      /** The whole path */
      glob?: string;
      /** RE2, found anywhere in the path */
      regex?: string;
      /** The whole of host/path?query */
      urlGlob?: string;
      /** RE2, found anywhere in host/path?query */
      urlRegex?: string;
      /**
       * @minItems 1
       * @maxItems 32
       */
      methods?: string[];
      /** An exact value, true for present, false for absent, or { regex } */
      headers?: {
        [k: string]:
          | string
          | boolean
          | {
              regex: string;
            };
      };
      /** This fraction of requests, at random */
      share?: number;
    };
    /** Taken off the path; true means match.prefix */
    stripPrefix?: boolean | string;
    addPrefix?: string;
    requestHeaders?: {
      set?: {
        [k: string]: string;
      };
      /** @maxItems 64 */
      remove?: string[];
    };
    responseHeaders?: {
      set?: {
        [k: string]: string;
      };
      /** @maxItems 64 */
      remove?: string[];
    };
    proxy?: {
      /**
       * @minItems 1
       * @maxItems 64
       */
      origins: {
        /** Its path goes in front of the request's */
        url: string;
        /** Default 1; 0 takes no new clients */
        weight?: number;
        /** Overrides the route's */
        timeoutSec?: number;
        /** Sent as Host in place of the public one */
        host?: string;
        /** The TLS name to ask for and verify; default: the URL's */
        sni?: string;
        /** Trusted in place of the system's roots */
        ca?: string;
      }[];
      /** How long an origin may make no progress */
      timeoutSec?: number;
      /** How long a WebSocket or a response of unknown length may be silent */
      streamIdleTimeoutSec?: number;
      affinity?:
        | boolean
        | {
            /** Default lintel_affinity */
            cookie?: string;
            /** Default: until the browser closes */
            maxAgeSec?: number;
          };
    };
    redirect?: {
      to: string;
      /** Default 308 */
      status?: 301 | 302 | 303 | 307 | 308;
      /** Append the request's path and query; default: only if `to` is a bare origin */
      keepPath?: boolean;
    };
    respond?: {
      /** Default 200 */
      status?: number;
      body?: string;
      headers?: {
        [k: string]: string;
      };
    };
    plugin?: {
      /** One of edge.plugins that has a terminus */
      name: string;
      params?: {
        [k: string]: unknown;
      };
    };
    files?: {
      /** A folder on every edge */
      root: string;
      /** The files that stand for their folder, best first */
      index?: string | string[];
      /**
       * The first that exists answers; $path is the request's path
       *
       * @minItems 1
       * @maxItems 16
       */
      tryFiles?: string[];
      /** Allow links that lead out of the root */
      followSymlinks?: boolean;
      /** Use .zst, .br and .gz siblings; default true */
      precompressed?: boolean;
      /** List a folder that has no index file */
      listing?: boolean;
    };
    fastcgi?: {
      /** A folder on every edge */
      root: string;
      /** The files that stand for their folder, best first */
      index?: string | string[];
      /**
       * The first that exists answers; $path is the request's path
       *
       * @minItems 1
       * @maxItems 16
       */
      tryFiles?: string[];
      /** Allow links that lead out of the root */
      followSymlinks?: boolean;
      /** Use .zst, .br and .gz siblings; default true */
      precompressed?: boolean;
      /** How long an origin may make no progress */
      timeoutSec?: number;
      /** How long a WebSocket or a response of unknown length may be silent */
      streamIdleTimeoutSec?: number;
      affinity?:
        | boolean
        | {
            /** Default lintel_affinity */
            cookie?: string;
            /** Default: until the browser closes */
            maxAgeSec?: number;
          };
      /** host:port or unix:/path, or a list of them to balance over */
      address:
        | string
        | (
            | string
            | {
                address: string;
                /** Default 1; 0 takes no new clients */
                weight?: number;
              }
          )[];
      /** The root as the FastCGI server sees it */
      scriptRoot?: string;
      /** RE2 for the paths of scripts; default (?i)\.php$ */
      scriptPattern?: string;
      /** Added to the usual variables, or replacing them */
      params?: {
        [k: string]: string;
      };
    };
    /** Keep the responses that a shared cache may */
    cache?: boolean;
  }[];
}

export interface ShortSiteConfig {
  /** Default true */
  httpsRedirect?: boolean;
  /** Requests for any other name are redirected here */
  canonicalHost?: string;
  hsts?:
    | boolean
    | {
        /** Default one year */
        maxAgeSec?: number;
        includeSubdomains?: boolean;
        preload?: boolean;
      };
  /** Default true */
  compression?: boolean;
  limits?: {
    /** Lowers the connector's limit */
    maxBodyBytes?: number;
    /** Requests from all clients together */
    siteRate?: {
      perSec: number;
      /** How many may come at once; default: one second's worth */
      burst?: number;
    };
    /** Requests from one client address */
    clientRate?: {
      perSec: number;
      /** How many may come at once; default: one second's worth */
      burst?: number;
    };
  };
  /** HTML for the errors that Lintel itself answers */
  errorPages?: {
    [k: string]: string;
  };
  /** Treat // in a path as / */
  mergeSlashes?: boolean;
  requestHeaders?: {
    set?: {
      [k: string]: string;
    };
    /** @maxItems 64 */
    remove?: string[];
  };
  responseHeaders?: {
    set?: {
      [k: string]: string;
    };
    /** @maxItems 64 */
    remove?: string[];
  };
  origin: string;
}

export interface GildraConfig {
  Rules: {
    [k: string]: unknown;
  }[];
}

export interface NewDomain {
  name: string;
  tenant?: string;
  /** Forward every request here */
  origin?: string;
  /** Redirect every request here */
  redirectTo?: string;
  /** Null removes it */
  config?: null | (SiteConfig | ShortSiteConfig | GildraConfig);
  /** Your own facts about the domain, which reach the origin in X-Lintel-Metadata */
  metadata?: {
    [k: string]: unknown;
  };
  /** ECDSA P-256 or RSA 2048 */
  keyType?: 'ecdsa' | 'rsa';
}

export interface DomainPatch {
  /** Forward every request here */
  origin?: string;
  /** Redirect every request here */
  redirectTo?: string;
  /** Null removes it */
  config?: null | (SiteConfig | ShortSiteConfig | GildraConfig);
  /** Your own facts about the domain, which reach the origin in X-Lintel-Metadata */
  metadata?: {
    [k: string]: unknown;
  };
  /** ECDSA P-256 or RSA 2048 */
  keyType?: 'ecdsa' | 'rsa';
  /** Admin token only */
  suspended?: boolean;
}

export interface CertificateUpload {
  /** The certificate and its chain in PEM, in any order */
  cert?: string;
  /** The private key in PEM, unless `cert` holds it too */
  key?: string;
  /** A .pfx or .p12 file in base64, in place of the two */
  pkcs12?: string;
  passphrase?: string;
}

export interface CertificateRequest {
  /** ECDSA P-256 or RSA 2048 */
  keyType?: 'ecdsa' | 'rsa';
}

export interface NewTenant {
  id: string;
  /** Forward every request here */
  origin?: string;
  /** Redirect every request here */
  redirectTo?: string;
  /** Null removes it */
  config?: null | (SiteConfig | ShortSiteConfig | GildraConfig);
  /** Admin token only; any left out is the default */
  quotas?: {
    domains?: number;
    certificates?: number;
    webhooks?: number;
  };
  /** Admin token only */
  suspended?: boolean;
}

export interface TenantPatch {
  /** Forward every request here */
  origin?: string;
  /** Redirect every request here */
  redirectTo?: string;
  /** Null removes it */
  config?: null | (SiteConfig | ShortSiteConfig | GildraConfig);
  /** Admin token only; any left out is the default */
  quotas?: {
    domains?: number;
    certificates?: number;
    webhooks?: number;
  };
  /** Admin token only */
  suspended?: boolean;
}

export interface Tenant {
  id: string;
  suspended: boolean;
  config: SiteConfig | null;
  quotas: {
    domains: number;
    certificates: number;
    webhooks: number;
  };
  domainCount: number;
  createdAt: string;
  updatedAt: string;
}

export interface TenantPage {
  items: Tenant[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface LintelEvent {
  id: string;
  type:
    | 'domain.activated'
    | 'domain.moved'
    | 'certificate.issued'
    | 'certificate.renewed'
    | 'certificate.failed'
    | 'certificate.expiring'
    | 'domain.created'
    | 'domain.updated'
    | 'domain.deleted'
    | 'domain.purged'
    | 'certificate.requested'
    | 'certificate.uploaded'
    | 'certificate.deleted'
    | 'tenant.created'
    | 'tenant.updated'
    | 'tenant.deleted'
    | 'token.created'
    | 'token.revoked'
    | 'webhook.created'
    | 'webhook.deleted';
  timestamp: string;
  /** `admin`, `token:<id>` or `system` */
  actor: string;
  tenant: string | null;
  domain: string | null;
  data: {
    [k: string]: unknown;
  };
}

export interface EventPage {
  items: LintelEvent[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface ImportReport {
  dryRun: boolean;
  /** In the whole file, without the empty ones */
  rows: number;
  created: number;
  /** Already registered as the row has it */
  unchanged: number;
  failed: number;
  errors: {
    line: number;
    code: string;
    message: string;
  }[];
  ignoredColumns: string[];
}

export interface ExportedDomain {
  name: string;
  origin?: string;
  tenant?: string;
  redirectTo?: string;
  config?: SiteConfig;
  metadata?: {
    [k: string]: unknown;
  };
  /** ECDSA P-256 or RSA 2048 */
  keyType: 'ecdsa' | 'rsa';
  status: 'pending' | 'active' | 'moved' | 'suspended';
  /** A tenant wrote the config, so it keeps to tenants' networks */
  guarded?: boolean;
}

export interface Identity {
  role: 'admin' | 'tenant';
  tenant: string | null;
}

export interface Overview {
  /** How many have each status */
  domains: {
    [k: string]: number;
  };
  /** Up to 10 with problems, urgent ones first */
  attention: Domain[];
  /** The certificates that expire today, in UTC, and on each of the next 90 days */
  expiries: {
    day: string;
    issued: number;
    uploaded: number;
  }[];
}

export interface NewSetupLink {
  expiresInSec?: number;
}

export interface SetupLink {
  /** The page to send to your customer */
  url: string;
  /** What the URL ends in, for a page of your own */
  token: string;
  expiresAt: string;
}

export interface SetupRequest {
  token: string;
}

export interface Setup {
  name: string;
  progress: {
    /** It is proved, or the operator registered it */
    ownership: boolean;
    /** It leads here, or there are no routing records to create */
    dns: boolean;
    /** One serves, and not just until a public CA gives a better */
    certificate: boolean;
    /** All of these, and it is active and has a config */
    live: boolean;
  };
  /** The records to create */
  dns: DnsRecord[];
  problems: DomainProblem[];
}

export interface Token {
  id: string;
  tenant: string;
  description: string;
  createdAt: string;
}

export interface NewToken {
  description?: string;
}

export interface CreatedToken {
  id: string;
  tenant: string;
  description: string;
  createdAt: string;
  /** Shown only now */
  token: string;
}

export interface TokenPage {
  items: Token[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface Usage {
  from: string;
  to: string;
  total: {
    requests: number;
    /** Of requests' bodies */
    bytesIn: number;
    /** Of responses' bodies, as they were sent */
    bytesOut: number;
  };
  /** One point for each interval */
  series: {
    requests: number;
    /** Of requests' bodies */
    bytesIn: number;
    /** Of responses' bodies, as they were sent */
    bytesOut: number;
    start: string;
  }[];
}

export interface EdgeNode {
  /** New at each start */
  id: string;
  hostname: string;
  workers: number;
  firstSeenAt: string;
  lastSeenAt: string;
}

export interface EdgeNodePage {
  items: EdgeNode[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface Webhook {
  id: string;
  url: string;
  /**
   * @minItems 1
   * @maxItems 100
   */
  events: (
    | 'domain.activated'
    | 'domain.moved'
    | 'certificate.issued'
    | 'certificate.renewed'
    | 'certificate.failed'
    | 'certificate.expiring'
    | 'domain.created'
    | 'domain.updated'
    | 'domain.deleted'
    | 'domain.purged'
    | 'certificate.requested'
    | 'certificate.uploaded'
    | 'certificate.deleted'
    | 'tenant.created'
    | 'tenant.updated'
    | 'tenant.deleted'
    | 'token.created'
    | 'token.revoked'
    | 'webhook.created'
    | 'webhook.deleted'
  )[];
  tenant: string | null;
  lastAttemptAt: string | null;
  /** Null if the last attempt succeeded */
  lastError: string | null;
  createdAt: string;
}

export interface NewWebhook {
  url: string;
  /**
   * @minItems 1
   * @maxItems 100
   */
  events?: (
    | 'domain.activated'
    | 'domain.moved'
    | 'certificate.issued'
    | 'certificate.renewed'
    | 'certificate.failed'
    | 'certificate.expiring'
    | 'domain.created'
    | 'domain.updated'
    | 'domain.deleted'
    | 'domain.purged'
    | 'certificate.requested'
    | 'certificate.uploaded'
    | 'certificate.deleted'
    | 'tenant.created'
    | 'tenant.updated'
    | 'tenant.deleted'
    | 'token.created'
    | 'token.revoked'
    | 'webhook.created'
    | 'webhook.deleted'
  )[];
  /** Only this tenant's events; the tenant can see the webhook */
  tenant?: string;
}

export interface CreatedWebhook {
  id: string;
  url: string;
  /**
   * @minItems 1
   * @maxItems 100
   */
  events: (
    | 'domain.activated'
    | 'domain.moved'
    | 'certificate.issued'
    | 'certificate.renewed'
    | 'certificate.failed'
    | 'certificate.expiring'
    | 'domain.created'
    | 'domain.updated'
    | 'domain.deleted'
    | 'domain.purged'
    | 'certificate.requested'
    | 'certificate.uploaded'
    | 'certificate.deleted'
    | 'tenant.created'
    | 'tenant.updated'
    | 'tenant.deleted'
    | 'token.created'
    | 'token.revoked'
    | 'webhook.created'
    | 'webhook.deleted'
  )[];
  tenant: string | null;
  lastAttemptAt: string | null;
  /** Null if the last attempt succeeded */
  lastError: string | null;
  createdAt: string;
  /** Shown only now */
  secret: string;
}

export interface WebhookPage {
  items: Webhook[];
  /** Null on the last page */
  nextCursor: string | null;
}

export interface ListDomainsQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
  status?: 'pending' | 'active' | 'moved' | 'suspended';
  tenant?: string;
  /** A part of the name */
  q?: string;
}

export interface GetDomainQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface UpdateDomainQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface DeleteDomainQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface CheckDomainQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface PurgeDomainQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface PurgeDomainBody {
  /**
   * URLs or paths, with their query
   *
   * @minItems 1
   * @maxItems 100
   */
  urls?: string[];
  /**
   * Whole leading segments
   *
   * @minItems 1
   * @maxItems 100
   */
  prefixes?: string[];
}

export interface CreateSetupLinkQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface ImportDomainsQuery {
  /** Report, and change nothing */
  dryRun?: boolean;
  /** For a file that is neither UTF-8 nor UTF-16 */
  encoding?: string;
  /** For the rows that name none */
  tenant?: string;
}

export interface ExportDomainsQuery {
  status?: 'pending' | 'active' | 'moved' | 'suspended';
  tenant?: string;
  /** A part of the name */
  q?: string;
  format?: 'ndjson' | 'csv';
}

export interface GetDomainConfigQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface PutDomainConfigQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface UploadCertificateQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface RequestCertificateQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface DeleteCertificateQuery {
  /** Whose claim is meant, where a name has several */
  tenant?: string;
}

export interface ListTenantsQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
}

export interface ListTokensQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
}

export interface ListEventsQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
  tenant?: string;
  domain?: string;
  type?:
    | 'domain.activated'
    | 'domain.moved'
    | 'certificate.issued'
    | 'certificate.renewed'
    | 'certificate.failed'
    | 'certificate.expiring'
    | 'domain.created'
    | 'domain.updated'
    | 'domain.deleted'
    | 'domain.purged'
    | 'certificate.requested'
    | 'certificate.uploaded'
    | 'certificate.deleted'
    | 'tenant.created'
    | 'tenant.updated'
    | 'tenant.deleted'
    | 'token.created'
    | 'token.revoked'
    | 'webhook.created'
    | 'webhook.deleted';
}

export interface ListWebhooksQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
  tenant?: string;
}

export interface GetOverviewQuery {
  tenant?: string;
}

export interface GetUsageQuery {
  tenant?: string;
  /** As registered; it may since have been removed */
  domain?: string;
  /** Default: 24 intervals before `to` */
  from?: string;
  /** Not included; default: now */
  to?: string;
  /** Days are in UTC */
  interval?: 'hour' | 'day';
}

export interface ListEdgesQuery {
  limit?: number;
  /** The nextCursor of the page before */
  cursor?: string;
}

export interface GetLivenessAnswer {
  status: 'ok' | 'unavailable';
}

export interface GetReadinessAnswer {
  status: 'ok' | 'unavailable';
}

export interface GetLogLevelAnswer {
  /** Such as info,control-plane=debug */
  level: string;
}

export interface PutLogLevelAnswer {
  /** Such as info,control-plane=debug */
  level: string;
}

export interface PutLogLevelBody {
  /** Such as info,control-plane=debug */
  level: string;
}
