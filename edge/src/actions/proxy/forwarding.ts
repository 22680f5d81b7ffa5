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

/**
 * Forwards one exchange to an origin, with as many attempts as failover, retries and replays need.
 */
export class Forwarding implements AttemptListener {
  readonly #plan: ProxyPlan;
  readonly #exchange: Exchange;
  readonly #target: string;
  readonly #script: ScriptCall | undefined;
  readonly #body: ResendableBody | undefined;
  /** The route's origins that have been tried, in order. Replay targets are not included. */
  readonly #tried: RouteOrigin[] = [];
  #origin!: RouteOrigin;
  #attempt: Attempt | undefined;
  #replays = 0;
  #isBeingReplayed = false;

  /** `spooled` replaces the exchange's body, if that has already been read to disk. */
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
    this.#exchange.onFinish(() => this.#attempt?.cancel());
    this.#exchange.response.onDrain(() => this.#attempt?.resume());
    this.#tryNextOrigin();
  }

  onInterim(status: number, headers: HeaderList): void {
    headers.delete('x-replay');
    this.#exchange.response.inform(status, headers);
  }

  onHead(status: number, headers: HeaderList): void {
    const address = headers.get('x-replay');

    if (address && status < 500) {
      // Wait until this read is parsed. A short response then ends, and its connection is reused.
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
      if (!this.#retry(stage, cause)) throw toExchangeError(stage, cause);
    } catch (error) {
      this.#exchange.fail(error);
    }
  }

  /** Retries only if the origin cannot have acted on the request, or may safely act on it twice. */
  #retry(stage: AttemptStage, cause: unknown): boolean {
    if (cause instanceof ExchangeError || this.#body?.canRestart === false) return false;

    if (stage === 'reusing' && IDEMPOTENT.has(this.#exchange.method)) {
      // A new connection cannot fail at this stage, so this retry happens at most once.
      this.#startAttempt(this.#origin, true);
      return true;
    }

    const isUnsent =
      stage === 'connecting' || (stage === 'queued' && !(cause instanceof OriginTimeout));
    return isUnsent && this.#replays === 0 && this.#tryNextOrigin();
  }

  #tryNextOrigin(): boolean {
    const origin = this.#plan.pickOrigin(this.#exchange, this.#tried);
    if (!origin) return false;

    this.#tried.push(origin);
    this.#startAttempt(origin, false);
    return true;
  }

  async #replay(address: string): Promise<void> {
    const { replayLimits, replayCounter } = this.#plan;
    this.#attempt?.cancel();

    if (this.#replays === replayLimits.maxReplays) throw new ExchangeError('too_many_replays');
    const origin = this.#plan.replayOrigin(address, this.#origin);

    if (this.#body && !(await this.#body.bufferAll())) {
      const message = `The request body is too large to replay: the limit is ${replayLimits.maxBodyBytes} bytes.`;
      throw new ExchangeError('replay_too_large', { message });
    }
    if (this.#exchange.isFinished) return;

    this.#replays++;
    this.#isBeingReplayed = false;
    replayCounter.inc();
    this.#startAttempt(origin, false);
  }

  #startAttempt(origin: RouteOrigin, needsNewConnection: boolean): void {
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
    this.#attempt = new Attempt(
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
    this.#attempt.start();
  }

  #prepareForClient(headers: HeaderList): void {
    this.#exchange.diagnostics.originMs = performance.now() - this.#exchange.startedAtMs;
    headers.delete('x-replay');
    this.#plan.affinity?.pin(this.#exchange, this.#tried.at(-1) as RouteOrigin, headers);
  }
}

function toExchangeError(stage: AttemptStage, cause: unknown): ExchangeError {
  if (cause instanceof ExchangeError) return cause;
  if (cause instanceof AddressRefused) return new ExchangeError('origin_forbidden', { cause });
  if (stage === 'queued') return new ExchangeError('origin_busy', { cause, retryAfterSec: 1 });
  if (cause instanceof OriginTimeout) return new ExchangeError('origin_timeout', { cause });

  return new ExchangeError(stage === 'connecting' ? 'origin_unreachable' : 'origin_failed', {
    cause,
  });
}
