import { type Certificate, readLeaf } from '@lintel/shared/connectors/tls/certificate';
import type { Logger } from '@lintel/shared/logging/logger';
import { isWildcard, wildcardFor } from '@lintel/shared/names/wildcard';
import type { Eventually } from '@lintel/shared/pipeline/handler';
import type { Challenge } from '@lintel/shared/pipeline/handlers/challenges';
import type { Change } from '@lintel/shared/protocol/change-feed';
import {
  readCertificateAnswer,
  readChallengeAnswer,
  readConfigAnswer,
} from '@lintel/shared/protocol/read-answers';
import type { EdgeMetrics, LookupKind } from '../internal/metrics.ts';
import type { EdgeSite, SiteCompiler } from '../routing/compile-site.ts';
import type { EdgeSettings } from '../settings.ts';
import type { ControlPlaneClient } from './control-plane-client.ts';
import { LookupCache, type LookupCacheOptions, type Prepared } from './lookup-cache.ts';

export interface DirectoryOptions {
  settings: EdgeSettings['lookups'];
  controlPlane: ControlPlaneClient;
  compileSite: SiteCompiler;
  metrics: EdgeMetrics;
  logger: Logger;
}

/** What a control plane can know. Anything else, such as an IP address, is not worth asking. */
const DOMAIN_NAME = /^(?![\d.]+$)[a-z0-9_.-]{1,253}$/;

/** Everything that an edge knows about a name, fetched when it is first needed. */
export class Directory {
  readonly #options: DirectoryOptions;
  readonly #sites: LookupCache<EdgeSite>;
  readonly #certificates: LookupCache<Certificate>;

  constructor(options: DirectoryOptions) {
    const { settings, compileSite } = options;
    this.#options = options;

    this.#sites = new LookupCache({
      ...this.#cacheOptions('config', 'config'),
      ttlMs: settings.configTtlSec * 1000,
      maxEntries: settings.maxConfigs,
      prepare: (name, text) => {
        const { config, domain } = readConfigAnswer(text);
        return { value: compileSite(config, domain ?? { name }), bytes: siteBytes(text) };
      },
    });

    this.#certificates = new LookupCache({
      ...this.#cacheOptions('certificate', 'cert'),
      ttlMs: settings.certificateTtlSec * 1000,
      maxEntries: settings.maxCertificates,
      prepare: (_name, text) => prepareCertificate(text),
    });
  }

  readonly site = (host: string): Eventually<EdgeSite | undefined> => this.#sites.get(host);

  readonly certificate = (name: string): Eventually<Certificate | undefined> => {
    const certificate = this.#certificates.get(name);

    // The first request is one handshake away. The cache has already reported any failure.
    if (certificate instanceof Promise && this.#options.settings.prefetchConfig) {
      Promise.resolve(this.site(name)).catch(() => {});
    }
    return certificate;
  };

  /** Never cached: a token is asked for a few times, within seconds of being made. */
  readonly challenge = async ({ kind, host, token }: Challenge): Promise<string | undefined> => {
    this.#options.metrics.challenges.add(kind);

    const text = await this.#ask(host, `challenge/${token}`);
    return text && readChallengeAnswer(text).Key;
  };

  apply(changes: Change[]): void {
    const domains = new Set(changes.flatMap((change) => ('domain' in change ? change.domain : [])));
    const tenants = new Set(changes.flatMap((change) => ('tenant' in change ? change.tenant : [])));

    // A name without a site may be about to get one from any of these tenants.
    const isAffected = (name: string): boolean => {
      const site = this.#sites.peek(name);
      const isTenants = site ? tenants.has(site.tenant ?? '') : tenants.size > 0;
      return isTenants || domains.has(wildcardFor(name) ?? '');
    };

    const isBroad = tenants.size > 0 || domains.values().some(isWildcard);
    const held = isBroad ? [...this.#sites.names(), ...this.#certificates.names()] : [];

    for (const name of [...domains, ...held.filter(isAffected)]) {
      this.#sites.forget(name);
      this.#certificates.forget(name);
    }
  }

  distrustAll(): void {
    this.#sites.distrustAll();
    this.#certificates.distrustAll();
  }

  async #ask(name: string, route: string): Promise<string | undefined> {
    if (!DOMAIN_NAME.test(name)) return undefined;
    return this.#options.controlPlane.get(`/domains/${name}/${route}`);
  }

  #cacheOptions(
    kind: LookupKind,
    route: string,
  ): Omit<LookupCacheOptions<unknown>, 'prepare' | 'ttlMs' | 'maxEntries'> {
    const { settings, metrics, logger } = this.#options;
    const counts = metrics.lookups[kind];

    return {
      unknownTtlMs: settings.unknownTtlSec * 1000,
      staleMs: settings.staleSec * 1000,
      now: Date.now,
      fetch: (name) => {
        counts.add('control_plane');
        return this.#ask(name, route);
      },
      onEvent: (event) => counts.add(event === 'hit' ? 'memory' : event),
      onOutage: (host, cause) => logger.warn({ host, kind, cause: `${cause}` }, 'A look-up failed'),
    };
  }
}

function prepareCertificate(text: string): Prepared<Certificate> {
  const { Cert, Key } = readCertificateAnswer(text);
  const value = { cert: Cert, key: Key };

  return { value, bytes: 2 * text.length, expiresAtMs: readLeaf(value).validToDate.getTime() };
}

/** The text, its compiled form, and an automaton for each pattern. */
function siteBytes(text: string): number {
  const patternCount = text.match(/(?:glob|regex)"/gi)?.length ?? 0;
  return 2048 + 3 * text.length + patternCount * 32 * 1024;
}
