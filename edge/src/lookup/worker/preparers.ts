import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import type { Site } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';

/** Turns a site's config into the form that serves requests. The router implements it. */
export interface SiteCompiler<CompiledSite extends Site> {
  compile(config: SiteConfig, domain: DomainInfo): CompiledSite;
}
