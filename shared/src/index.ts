// The public exports of `lintel`. Everything here stays supported, and needs an example in its doc
// comment.

export type { Connector } from './core/connectors/connector.ts';
export type { ConnectorConfig } from './core/connectors/connector-settings.ts';
export { listen } from './core/connectors/listen.ts';
export type { Certificate, CertificateSource } from './core/connectors/tls/certificate.ts';
export { fetchTerminus } from './core/embedding/fetch-terminus.ts';
export { nodeTerminus } from './core/embedding/node-terminus.ts';
export type { Exchange } from './core/exchange/exchange.ts';
export { ExchangeError } from './core/exchange/exchange-error.ts';
export { HeaderList } from './core/exchange/header-list.ts';
export { ResponseFilter, type ResponseWriter } from './core/exchange/response-writer.ts';
export type { Challenge, ChallengeSource } from './core/pipeline/handlers/challenges.ts';
export type { SiteSource } from './core/pipeline/handlers/site-lookup.ts';
export { createPipeline, type Pipeline, type Terminus } from './core/pipeline/pipeline.ts';
export type { Plugin, PluginFactory } from './core/plugins/plugin.ts';
export { createSite, type Site } from './site/site.ts';
