// The library: what `import … from 'lintel'` gives. Whatever is listed here stays supported.

export type { Connector } from './connectors/connector.ts';
export type { ConnectorConfig } from './connectors/connector-settings.ts';
export { listen } from './connectors/listen.ts';
export type { Certificate, CertificateSource } from './connectors/tls/certificate.ts';
export { fetchTerminus } from './embedding/fetch-terminus.ts';
export { nodeTerminus } from './embedding/node-terminus.ts';
export type { Exchange } from './exchange/exchange.ts';
export { ExchangeError } from './exchange/exchange-error.ts';
export { HeaderList } from './exchange/header-list.ts';
export { ResponseFilter, type ResponseWriter } from './exchange/response-writer.ts';
export type { Challenge, ChallengeSource } from './pipeline/handlers/challenges.ts';
export type { SiteSource } from './pipeline/handlers/site-lookup.ts';
export { createPipeline, type Pipeline, type Terminus } from './pipeline/pipeline.ts';
export type { Plugin, PluginFactory } from './plugins/plugin.ts';
export { createSite, type Site } from './site/site.ts';
