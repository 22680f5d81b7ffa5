import { type Certificate, readLeaf } from '@lintel/shared/core/connectors/tls/certificate';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import {
  readCertificateResponse,
  readConfigResponse,
} from '@lintel/shared/protocol/read-responses';
import { countPatterns } from '@lintel/shared/site/patterns';
import type { Site } from '@lintel/shared/site/site';
import type { SiteConfig } from '@lintel/shared/site/site-config';

export interface Prepared<Value> {
  value: Value;
  /** An estimate of the memory that the value uses. */
  bytes: number;
  /** The value is never served stale after this time. */
  expiresAtMs?: number;
}

/** Turns the text of a look-up result into the value that requests use. */
export interface Preparer<Value> {
  /** Throws if the text is invalid, which is handled like an outage. */
  prepare(name: string, text: string): Prepared<Value>;
}

export interface LookedUpSite extends Site {
  /** The control plane wants to be told about this domain's visits. */
  readonly isNotReady: boolean;
}

export interface LookedUpCertificate extends Certificate {
  /** The registered name, if this certificate is served only until a public CA issues one. */
  fallbackFor: string | undefined;
}

/** Turns a site's config into the form that serves requests. The router implements it. */
export interface SiteCompiler<CompiledSite extends LookedUpSite> {
  compile(config: SiteConfig, domain: DomainInfo): CompiledSite;
}

export class SitePreparer<CompiledSite extends LookedUpSite> implements Preparer<CompiledSite> {
  readonly #compiler: SiteCompiler<CompiledSite>;

  constructor(compiler: SiteCompiler<CompiledSite>) {
    this.#compiler = compiler;
  }

  prepare(name: string, text: string): Prepared<CompiledSite> {
    const { config, domain } = readConfigResponse(text);

    // The estimate covers the text, its compiled form, and an automaton for each pattern.
    const bytes = 2048 + 3 * text.length + countPatterns(text) * 32 * 1024;
    return { value: this.#compiler.compile(config, domain ?? { name }), bytes };
  }
}

export class CertificatePreparer implements Preparer<LookedUpCertificate> {
  prepare(_name: string, text: string): Prepared<LookedUpCertificate> {
    const { Cert, Key, FallbackFor } = readCertificateResponse(text);
    const value = { cert: Cert, key: Key, fallbackFor: FallbackFor };

    return { value, bytes: 2 * text.length, expiresAtMs: readLeaf(value).validToDate.getTime() };
  }
}
