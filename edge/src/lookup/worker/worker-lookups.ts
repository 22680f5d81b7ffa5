import { type Certificate, readLeaf } from '@lintel/shared/core/connectors/tls/certificate';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Logger } from '@lintel/shared/logging/logger';
import type { Change } from '@lintel/shared/protocol/change-feed';
import {
  readCertificateResponse,
  readConfigResponse,
} from '@lintel/shared/protocol/read-responses';
import { countPatterns } from '@lintel/shared/site/patterns';
import type { Site } from '@lintel/shared/site/site';
import type { Span, Tracer } from '@lintel/shared/tracing/tracer';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import { affectedNames } from '../affected-names.ts';
import type { LookupCounts } from '../lookup-metrics.ts';
import type { Answer, LookupKind, Question } from '../tier.ts';
import type { SiteCompiler } from './preparers.ts';
import { LookupCache, type LookupCacheOptions, type Prepared } from './worker-memory-tier.ts';

export interface DirectoryOptions<CompiledSite extends Site> {
  settings: EdgeSettings['lookups'];
  ask(question: Question): Promise<Answer>;
  compiler: SiteCompiler<CompiledSite>;
  counts: LookupCounts;
  tracer: Tracer | undefined;
  logger: Logger;
}

const CONFIG_TTL_SEC = 10;
const LIVE_CONFIG_TTL_SEC = 300;
/** It is needed first, and in every tier would otherwise take turns with the config. */
const CERTIFICATE_HEAD_START_MS = 1;

/** The sites and certificates that a worker has ready to use, fetched when first needed. */
export class Directory<CompiledSite extends Site> {
  isFeedLive = false;

  readonly #options: DirectoryOptions<CompiledSite>;
  readonly #sites: LookupCache<CompiledSite>;
  readonly #certificates: LookupCache<Certificate>;

  constructor(options: DirectoryOptions<CompiledSite>) {
    const { configTtlSec, maxConfigs, certificateTtlSec, maxCertificates } = options.settings;
    this.#options = options;

    const configLimits = {
      ttlMs: (configTtlSec ?? CONFIG_TTL_SEC) * 1000,
      liveTtlMs: (configTtlSec ?? LIVE_CONFIG_TTL_SEC) * 1000,
      maxEntries: maxConfigs,
    };
    const certificateLimits = {
      ttlMs: certificateTtlSec * 1000,
      liveTtlMs: certificateTtlSec * 1000,
      maxEntries: maxCertificates,
    };

    this.#sites = this.#createCache('config', configLimits, (name, text) => {
      const { config, domain } = readConfigResponse(text);
      return {
        value: options.compiler.compile(config, domain ?? { name }),
        bytes: siteBytes(text),
      };
    });
    this.#certificates = this.#createCache('certificate', certificateLimits, prepareCertificate);
  }

  readonly site = (host: string, { diagnostics }: Exchange): Eventually<CompiledSite | undefined> =>
    this.#sites.get(host, diagnostics.span);

  readonly certificate = (name: string): Eventually<Certificate | undefined> => {
    const certificate = this.#certificates.get(name);

    if (certificate instanceof Promise && this.#options.settings.prefetchConfig) {
      setTimeout(() => this.#prefetchSite(name), CERTIFICATE_HEAD_START_MS);
    }
    return certificate;
  };

  apply(changes: Change[]): void {
    const stores = [this.#sites.store, this.#certificates.store];
    const names = affectedNames(changes, {
      names: () => stores.flatMap((store) => store.names()),
      configOf: (name) => this.#sites.store.known.peek(name)?.value,
    });

    for (const store of stores) {
      for (const name of names) store.forget(name);
    }
  }

  distrustAll(): void {
    this.#sites.distrustAll();
    this.#certificates.distrustAll();
  }

  /** The first request is one handshake away, and will meet any failure for itself. */
  #prefetchSite(name: string): void {
    Promise.try(() => this.#sites.get(name)).catch(() => {});
  }

  async #ask(question: Question, parent: Span | undefined): Promise<Answer> {
    const { ask, tracer } = this.#options;
    const attributes = { 'server.address': question.name };
    const span = tracer?.start(`${question.kind} lookup`, {
      kind: 'internal',
      parent: parent?.headers,
      attributes,
    });

    try {
      const answer = await ask({ ...question, trace: span?.headers });
      span?.end({ 'lintel.known': answer.text !== undefined });
      return answer;
    } catch (error) {
      span?.end({}, `${error}`);
      throw error;
    }
  }

  #createCache<Value>(
    kind: LookupKind,
    limits: Pick<LookupCacheOptions<Value>, 'ttlMs' | 'liveTtlMs' | 'maxEntries'>,
    prepare: (name: string, text: string) => Prepared<Value>,
  ): LookupCache<Value> {
    const { settings, counts, logger } = this.#options;

    return new LookupCache({
      ...limits,
      unknownTtlMs: settings.unknownTtlSec * 1000,
      staleMs: settings.staleSec * 1000,
      now: Date.now,
      fetch: (name, notBeforeMs, parent) => this.#ask({ kind, name, notBeforeMs }, parent),
      isFeedLive: () => this.isFeedLive,
      onEvent: (event) => counts[kind].add(event),
      prepare: (name, text) => {
        try {
          return prepare(name, text);
        } catch (cause) {
          logger.warn(
            { host: name, kind, cause: `${cause}` },
            "The control plane's answer cannot be used",
          );
          throw cause;
        }
      },
    });
  }
}

function prepareCertificate(_name: string, text: string): Prepared<Certificate> {
  const { Cert, Key } = readCertificateResponse(text);
  const value = { cert: Cert, key: Key };

  return { value, bytes: 2 * text.length, expiresAtMs: readLeaf(value).validToDate.getTime() };
}

/** The text, its compiled form, and an automaton for each pattern. */
function siteBytes(text: string): number {
  return 2048 + 3 * text.length + countPatterns(text) * 32 * 1024;
}
