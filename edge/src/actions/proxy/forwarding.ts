import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { AddressRefused } from '@lintel/shared/net/address-guard';
import type { ScriptCall } from '../../origins/connection.ts';
import { underPrefix } from '../../rules/rewrite.ts';
import { Attempt, type AttemptListener, type AttemptStage, OriginTimeout } from './attempt.ts';
import { BufferedBody, type ResendableBody } from './buffered-body.ts';
import type { ProxyPlan } from './proxy-plan.ts';
import { buildRequestHeaders } from './request-headers.ts';
import type { RouteOrigin } from './route-origin.ts';

/** RFC 9110 §9.2.2 */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY']);

/** Takes one exchange to an answer, over as many calls as failover, a retry and replays need. */
export class Forwarding implements AttemptListener {
  readonly #plan: ProxyPlan;
  readonly #exchange: Exchange;
  readonly #target: string;
  readonly #script: ScriptCall | undefined;
  readonly #body: ResendableBody | undefined;
  /** The route's own origins that have been called, the latest last. */
  readonly #tried: RouteOrigin[] = [];
  #origin!: RouteOrigin;
  #call: Attempt | undefined;
  #replays = 0;
  #isBeingReplayed = false;

  /** `spooled` stands for the exchange's body, which has then been read already. */
  constructor(
    plan: ProxyPlan,
    exchange: Exchange,
    target: string,
    script?: ScriptCall,
    spooled?: ResendableBody,
  ) {
    this.#plan = plan;
    this.#exchange = exchange;
    this.#target = target;
    this.#script = script;
    this.#body =
      spooled ?? (exchange.body && new BufferedBody(exchange.body, plan.replayLimits.maxBodyBytes));
  }

  start(): void {
    this.#exchange.onFinish(() => this.#call?.cancel());
    this.#exchange.response.onDrain(() => this.#call?.resume());
    this.#callNextOrigin();
  }

  onInterim(status: number, headers: HeaderList): void {
    headers.delete('x-replay');
    this.#exchange.response.inform(status, headers);
  }

  onHead(status: number, headers: HeaderList): void {
    const address = headers.get('x-replay');

    if (address && status < 500) {
      // Once this read is over: a short answer will have ended, and its connection be kept.
      this.#isBeingReplayed = true;
      process.nextTick(() => this.#replay(address).catch((error) => this.#exchange.fail(error)));
      return;
    }

    this.#prepareForClient(headers);
    this.#exchange.response.start(status, headers);
  }

  onData(chunk: Buffer): boolean {
    return this.#isBeingReplayed || this.#exchange.response.write(chunk);
  }

  onEnd(trailers: HeaderList | undefined): void {
    trailers?.delete('x-replay');
    if (!this.#isBeingReplayed) this.#exchange.response.end(undefined, trailers);
  }

  onTunnel(headers: HeaderList, socket: Duplex): void {
    const address = headers.get('x-replay');
    if (address) {
      socket.destroy();
      this.onHead(101, headers);
      return;
    }

    this.#prepareForClient(headers);
    this.#exchange.response.tunnel(headers, socket);

    const { streamIdleTimeoutMs } = this.#plan;
    if (streamIdleTimeoutMs && socket instanceof Socket) {
      socket.setTimeout(streamIdleTimeoutMs, () => socket.destroy());
    }
  }

  onFailure(stage: AttemptStage, cause: unknown): void {
    if (this.#isBeingReplayed) return;

    try {
      if (!this.#tryAgain(stage, cause)) throw describeFailure(stage, cause);
    } catch (error) {
      this.#exchange.fail(error);
    }
  }

  /** Only where the origin cannot have acted on the request, or may safely act twice. */
  #tryAgain(stage: AttemptStage, cause: unknown): boolean {
    if (cause instanceof ExchangeError || this.#body?.canRestart === false) return false;

    if (stage === 'reusing' && IDEMPOTENT.has(this.#exchange.method)) {
      // A new connection cannot fail in this way, so this happens once.
      this.#callOrigin(this.#origin, true);
      return true;
    }

    const isUntouched =
      stage === 'connecting' || (stage === 'queued' && !(cause instanceof OriginTimeout));
    return isUntouched && this.#replays === 0 && this.#callNextOrigin();
  }

  #callNextOrigin(): boolean {
    const origin = this.#plan.pickOrigin(this.#exchange, this.#tried);
    if (!origin) return false;

    this.#tried.push(origin);
    this.#callOrigin(origin, false);
    return true;
  }

  async #replay(address: string): Promise<void> {
    const { replayLimits, replayCounter } = this.#plan;
    this.#call?.cancel();

    if (this.#replays === replayLimits.maxReplays) throw new ExchangeError('too_many_replays');
    const origin = this.#plan.replayOrigin(address, this.#origin);

    if (this.#body && !(await this.#body.keepWhole())) {
      const message = `The request body is too large to replay: the limit is ${replayLimits.maxBodyBytes} bytes.`;
      throw new ExchangeError('replay_too_large', { message });
    }
    if (this.#exchange.isFinished) return;

    this.#replays++;
    this.#isBeingReplayed = false;
    replayCounter.inc();
    this.#callOrigin(origin, false);
  }

  #callOrigin(origin: RouteOrigin, needsNewConnection: boolean): void {
    const { site, pools, tracer, headerPolicy, streamIdleTimeoutMs } = this.#plan;
    const exchange = this.#exchange;

    const target = underPrefix(origin.basePath, this.#target);
    const earlierReplays = this.#replays > 0 ? this.#replays - 1 : undefined;
    const request = {
      method: exchange.method,
      target,
      headers: buildRequestHeaders(exchange, { origin, target, earlierReplays }, headerPolicy),
      body: this.#body?.fromStart(),
      upgrade: exchange.upgrade,
      script: this.#script,
    };

    const span = tracer?.start(this.#replays > 0 ? 'replay' : 'origin call', {
      kind: 'client',
      parent: exchange.diagnostics.span?.headers,
      attributes: { 'http.request.method': exchange.method, 'lintel.origin': origin.address },
    });
    if (span) {
      for (const [name, value] of Object.entries(span.headers)) {
        request.headers.setUnchecked(name, value);
      }
    }

    exchange.diagnostics.origin = origin.address;
    this.#origin = origin;
    this.#call = new Attempt(
      {
        site,
        pool: pools.for(origin.endpoint),
        request,
        upload: exchange.body,
        timeoutMs: origin.timeoutMs,
        streamIdleTimeoutMs,
        needsNewConnection,
        span,
      },
      this,
    );
    this.#call.start();
  }

  #prepareForClient(headers: HeaderList): void {
    this.#exchange.diagnostics.originMs = performance.now() - this.#exchange.startedAtMs;
    headers.delete('x-replay');
    this.#plan.affinity?.tie(this.#exchange, this.#tried.at(-1) as RouteOrigin, headers);
  }
}

function describeFailure(stage: AttemptStage, cause: unknown): ExchangeError {
  if (cause instanceof ExchangeError) return cause;
  if (cause instanceof AddressRefused) return new ExchangeError('origin_forbidden', { cause });
  if (stage === 'queued') return new ExchangeError('origin_busy', { cause, retryAfterSec: 1 });
  if (cause instanceof OriginTimeout) return new ExchangeError('origin_timeout', { cause });

  return new ExchangeError(stage === 'connecting' ? 'origin_unreachable' : 'origin_failed', {
    cause,
  });
}
