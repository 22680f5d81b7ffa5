import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { LookupRequest, LookupResult, LookupTier } from '../tier.ts';

/** Records a span for each look-up that leaves the worker, and passes it on as the new parent. */
export class TracingTier implements LookupTier {
  readonly #next: LookupTier;
  readonly #tracer: Tracer;

  constructor(next: LookupTier, tracer: Tracer) {
    this.#next = next;
    this.#tracer = tracer;
  }

  async lookUp(request: LookupRequest): Promise<LookupResult> {
    const span = this.#tracer.start(`${request.kind} lookup`, {
      kind: 'internal',
      parent: request.trace,
      attributes: { 'server.address': request.name },
    });

    try {
      const result = await this.#next.lookUp({ ...request, trace: span.headers });
      span.end({ 'lintel.known': result.text !== undefined });
      return result;
    } catch (error) {
      span.end({}, `${error}`);
      throw error;
    }
  }
}
