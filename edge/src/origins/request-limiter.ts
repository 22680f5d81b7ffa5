import { FairShare } from './fair-share.ts';

export interface Applicant {
  readonly site: string;
  /** It has waited, and now holds a place. */
  onAdmitted(): void;
}

/** Limits the requests at one origin, with a bounded queue in which sites take turns. */
export class Admission {
  readonly #places: FairShare;
  readonly #queuePlaces: FairShare;
  /** In the order of their turns. */
  readonly #queues = new Map<string, Set<Applicant>>();

  constructor(maxActive: number, maxQueued: number) {
    this.#places = new FairShare(maxActive);
    this.#queuePlaces = new FairShare(maxQueued);
  }

  get isEmpty(): boolean {
    return this.#places.held === 0 && this.#queues.size === 0;
  }

  /** After `admitted` or `onAdmitted` the applicant must `leave`; while `queued`, it may `withdraw`. */
  apply(applicant: Applicant): 'admitted' | 'queued' | 'refused' {
    const { site } = applicant;
    const queue = this.#queues.get(site);

    if (!queue && this.#places.tryTake(site)) return 'admitted';
    if (!this.#queuePlaces.tryTake(site)) return 'refused';

    this.#queues.set(site, (queue ?? new Set<Applicant>()).add(applicant));
    return 'queued';
  }

  withdraw(applicant: Applicant): void {
    const queue = this.#queues.get(applicant.site);
    if (!queue?.delete(applicant)) return;

    this.#queuePlaces.giveBack(applicant.site);
    if (queue.size === 0) this.#queues.delete(applicant.site);
  }

  leave({ site }: Applicant): void {
    this.#places.giveBack(site);

    // Later, so that the next request starts neither on top of this one's stack nor inside its parser.
    if (this.#queues.size > 0) process.nextTick(() => this.#admitWaiting());
  }

  #admitWaiting(): void {
    // A site that has had its turn goes to the back, where this loop meets it again.
    for (const [site, queue] of this.#queues) {
      if (this.#places.isFull) return;

      const [applicant] = queue;
      if (!applicant || !this.#places.tryTake(site)) continue;

      this.withdraw(applicant);
      if (this.#queues.delete(site)) this.#queues.set(site, queue);
      applicant.onAdmitted();
    }
  }
}
