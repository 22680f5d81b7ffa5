import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import type { Logger } from '@lintel/shared/logging/logger';
import type { Change } from '@lintel/shared/protocol/change-feed';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import { affectedNames, isBroad, namedDomains } from '../affected-names.ts';
import type { LookupCounts } from '../lookup-metrics.ts';
import type { Answer, LookupKind, Question } from '../tier.ts';
import type { ControlPlaneSource } from './control-plane-tier.ts';
import { NodeCache } from './primary-memory-tier.ts';
import type { SharedAnswers } from './redis-tier.ts';

export interface NodeLookupsOptions {
  settings: EdgeSettings['lookups'];
  controlPlane: ControlPlaneSource;
  redis: SharedAnswers | undefined;
  counts: LookupCounts;
  logger: Logger;
}

/** What a control plane can know. Anything else, such as an IP address, is not worth asking. */
const DOMAIN_NAME = /^(?![\d.]+$)[a-z0-9_.-]{1,253}$/;

/** The tiers behind the workers: the node's memory, then Redis, then the control plane. */
export class NodeLookups {
  readonly #options: NodeLookupsOptions;
  readonly #caches: Record<LookupKind, NodeCache>;

  constructor(options: NodeLookupsOptions) {
    this.#options = options;
    this.#caches = {
      config: this.#createCache('config', options.settings.maxConfigs),
      certificate: this.#createCache('certificate', options.settings.maxCertificates),
    };
  }

  async ask(question: Question): Promise<Answer> {
    if (!DOMAIN_NAME.test(question.name)) return { text: undefined, fetchedAtMs: Date.now() };
    return this.#caches[question.kind].get(question);
  }

  async challenge(challenge: Challenge): Promise<string | undefined> {
    if (!DOMAIN_NAME.test(challenge.host)) return undefined;
    return this.#options.controlPlane.challenge(challenge);
  }

  /** The farthest tier first, so that no nearer one is refilled with the old state. */
  async apply(changes: Change[]): Promise<void> {
    const { controlPlane, redis } = this.#options;
    const domains = namedDomains(changes);
    controlPlane.announce(domains);

    await redis?.forget(domains);
    if (changes.some(isBroad)) redis?.distrustAll();

    const stores = Object.values(this.#caches).map(({ store }) => store);
    const names = affectedNames(changes, {
      names: () => stores.flatMap((store) => store.names()),
      configOf: (name) => tenancyIn(this.#caches.config.store.known.peek(name)?.text),
    });
    for (const store of stores) {
      for (const name of names) store.forget(name);
    }
  }

  distrustAll(): void {
    for (const cache of Object.values(this.#caches)) cache.distrustAll();
  }

  #createCache(kind: LookupKind, maxEntries: number): NodeCache {
    const { settings, counts } = this.#options;

    return new NodeCache({
      maxEntries,
      unknownTtlMs: settings.unknownTtlSec * 1000,
      onEvent: (event) => counts[kind].add(event),
      fetch: (question, isKnown) => this.#fetch(question, isKnown),
    });
  }

  #fetch(question: Question, isKnown: boolean): Promise<Answer> {
    const { controlPlane, redis, logger } = this.#options;

    const fromControlPlane = (isInRedis: boolean): Promise<Answer> =>
      controlPlane.fetch(question, isKnown || isInRedis).catch((cause) => {
        logger.warn(
          { host: question.name, kind: question.kind, cause: `${cause}` },
          'A look-up failed',
        );
        throw cause;
      });

    return redis ? redis.get(question, fromControlPlane) : fromControlPlane(false);
  }
}

function tenancyIn(configText: string | undefined): { tenant: string | undefined } | undefined {
  try {
    return configText === undefined ? undefined : { tenant: JSON.parse(configText).domain?.tenant };
  } catch {
    return undefined;
  }
}
