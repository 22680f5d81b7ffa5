// `lintel/client`. Whatever is exported here stays supported.

export type { ClientOptions } from './connection.ts';
export { createClient, type LintelClient } from './create-client.ts';
// By name, so that no type becomes public just because the generator needed to call it something.
export type {
  CertificateRequest,
  CertificateUpload,
  CreatedToken,
  CreatedWebhook,
  DnsRecord,
  Domain,
  DomainPage,
  DomainPatch,
  DomainProblem,
  EdgeNode,
  EdgeNodePage,
  EventPage,
  ExportDomainsQuery,
  ExportedDomain,
  GetUsageQuery,
  Identity,
  ImportDomainsQuery,
  ImportReport,
  LintelEvent,
  ListDomainsQuery,
  ListEventsQuery,
  NewDomain,
  NewSetupLink,
  NewTenant,
  NewToken,
  NewWebhook,
  Overview,
  Problem,
  Setup,
  SetupLink,
  SiteConfig,
  Tenant,
  TenantPage,
  TenantPatch,
  Token,
  TokenPage,
  Usage,
  Webhook,
  WebhookPage,
} from './generated/schemas.ts';
export { LintelError } from './lintel-error.ts';
export { verifyWebhook } from './verify-webhook.ts';
