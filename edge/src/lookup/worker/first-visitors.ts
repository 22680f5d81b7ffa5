import type { Certificate } from '@lintel/shared/core/connectors/tls/certificate';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Tally } from '../../telemetry/metrics/tally.ts';
import type { HandshakeWait } from '../lookup-metrics.ts';
import type { VisitReporter } from '../tier.ts';
import { type Found, NotReady } from './not-ready.ts';
import type { LookedUpCertificate } from './preparers.ts';
import type { Waiter, WaitingRoom } from './waiting-room.ts';

/** Repeats the look-up that found a name not to be ready. */
type LookUpAgain<Value> = () => Eventually<Found<Value>>;

interface WaitResult {
  result: HandshakeWait;
  certificate?: Certificate | undefined;
}

/**
 * Holds the handshakes and requests for a domain that is not ready. Each one is reported as a
 * visit, and then waits only if the control plane says that it can succeed.
 */
export class FirstVisitors {
  readonly room: WaitingRoom;

  readonly #reporter: VisitReporter;
  readonly #waits: Tally<HandshakeWait>;

  constructor(reporter: VisitReporter, room: WaitingRoom, waits: Tally<HandshakeWait>) {
    this.#reporter = reporter;
    this.room = room;
    this.#waits = waits;
  }

  /** Returns the domain's new certificate, a temporary one, or undefined if there is neither. */
  async awaitCertificate(
    domain: string,
    lookUp: LookUpAgain<LookedUpCertificate>,
  ): Promise<Certificate | undefined> {
    using waiter = this.room.enter(domain);

    const { result, certificate }: WaitResult = waiter
      ? await Promise.race([
          this.#followOrder(domain, waiter, lookUp),
          waiter.timeout.then(() => ({ result: 'timeout' as const })),
        ])
      : { result: 'overflow' };

    this.#waits.add(result);
    return certificate;
  }

  /** Returns the site of a pending domain, if this visit leads to its verification. */
  async awaitSite<Site>(domain: string, lookUp: LookUpAgain<Site>): Promise<Site | undefined> {
    using waiter = this.room.enter(domain);
    if (!waiter) return undefined;

    const site = await Promise.race([
      this.#followVerification(domain, waiter, lookUp),
      waiter.timeout,
    ]);
    return site ?? undefined;
  }

  async #followOrder(
    domain: string,
    waiter: Waiter,
    lookUp: LookUpAgain<LookedUpCertificate>,
  ): Promise<WaitResult> {
    while (!waiter.hasLeft) {
      const change = waiter.nextChange();
      const visit = await this.#reporter.reportVisit(domain);

      if (visit?.temporaryCertificate) {
        const { Cert: cert, Key: key } = visit.temporaryCertificate;
        return { result: 'temporary', certificate: { cert, key } };
      }
      if (!visit || visit.outcome === 'unverified' || visit.outcome === 'blocked') {
        return { result: 'blocked' };
      }

      // The change may have come before this visitor began to wait for it.
      let found = await lookUp();
      if (unreadyDomainOf(found)) found = await change.then(lookUp);

      if (found instanceof NotReady || found?.fallbackFor) continue;
      return { result: found ? 'issued' : 'blocked', certificate: found };
    }

    return { result: 'timeout' };
  }

  async #followVerification<Site>(
    domain: string,
    waiter: Waiter,
    lookUp: LookUpAgain<Site>,
  ): Promise<Site | undefined> {
    const visit = await this.#reporter.reportVisit(domain);
    if (!visit || visit.outcome === 'unverified') return undefined;

    // The claim is verified, but the change feed may list other changes to the domain first.
    while (!waiter.hasLeft) {
      const change = waiter.nextChange();
      const found = await lookUp();
      if (!(found instanceof NotReady)) return found;
      await change;
    }
    return undefined;
  }
}

/** The domain to report a visit to, if a look-up found no certificate or only a fallback. */
export function unreadyDomainOf(found: Found<LookedUpCertificate>): string | undefined {
  return found instanceof NotReady ? found.domain : found?.fallbackFor;
}
