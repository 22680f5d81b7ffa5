import { NameStore } from '../name-store.ts';
import { type Answer, asOutdated, orStale, type Question } from '../tier.ts';

export interface NodeCacheOptions {
  /** `isKnown`: the name has had an answer, so it is no part of a flood. */
  fetch(question: Question, isKnown: boolean): Promise<Answer>;
  onEvent(event: 'memory' | 'collapsed'): void;
  unknownTtlMs: number;
  maxEntries: number;
}

interface Entry extends Answer {
  text: string;
  bytes: number;
  isSuspect: boolean;
}

/**
 * One kind of answer, as text, for all the workers of a node. It collapses their misses, and lets
 * any of them serve in an outage a name that only another has seen.
 */
export class NodeCache {
  readonly store: NameStore<Entry, Promise<Answer>>;
  readonly #options: NodeCacheOptions;

  constructor(options: NodeCacheOptions) {
    this.store = new NameStore(options.maxEntries);
    this.#options = options;
  }

  async get(question: Question): Promise<Answer> {
    const { name, notBeforeMs } = question;
    const { onEvent, unknownTtlMs } = this.#options;
    const entry = this.store.known.get(name);
    const unknownAtMs = this.store.unknown.get(name) ?? -Infinity;

    if (entry && !entry.isSuspect && entry.fetchedAtMs > notBeforeMs) {
      onEvent('memory');
      return { text: entry.text, fetchedAtMs: entry.fetchedAtMs };
    }
    if (Date.now() - unknownAtMs < unknownTtlMs) {
      onEvent('memory');
      return { text: undefined, fetchedAtMs: unknownAtMs };
    }

    const running = this.store.fetches.get(name);
    if (running) onEvent('collapsed');

    const fetching = running ?? this.#fetch(question, entry);
    return entry ? orStale(fetching, () => asOutdated(entry, question)) : fetching;
  }

  distrustAll(): void {
    this.store.distrustAll((entry) => {
      entry.isSuspect = true;
    });
  }

  #fetch(question: Question, previous: Entry | undefined): Promise<Answer> {
    const { store } = this;
    const { name } = question;
    const isCurrent = (): boolean => store.fetches.get(name) === fetching;

    const fetching = this.#options.fetch(question, previous !== undefined).then((answer) => {
      const { text, fetchedAtMs } = answer;

      // In an outage Redis may offer something older than what is here.
      if (previous && fetchedAtMs < Math.min(previous.fetchedAtMs, question.notBeforeMs)) {
        return asOutdated(previous, question);
      }
      if (!isCurrent()) return answer;

      store.forget(name);
      if (text === undefined) store.unknown.set(name, fetchedAtMs);
      else store.known.set(name, { text, fetchedAtMs, bytes: 256 + text.length, isSuspect: false });
      return answer;
    });

    const unlist = (): void => {
      if (isCurrent()) store.fetches.delete(name);
    };
    fetching.then(unlist, unlist);
    store.fetches.set(name, fetching);
    return fetching;
  }
}
