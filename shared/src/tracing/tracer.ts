/**
 * A span's context as HTTP headers, such as `traceparent`. It can be sent between processes
 * unchanged.
 */
export type TraceHeaders = Record<string, string>;

export type Attributes = Record<string, string | number | boolean | undefined>;

export interface Span {
  readonly traceId: string;
  /** The headers to send on outgoing requests, and to use as the `parent` of child spans. */
  readonly headers: TraceHeaders;
  /**
   * Ends the span, and marks it as an error if `failure` is given. Only the first call has an
   * effect.
   */
  end(attributes?: Attributes, failure?: string): void;
}

export interface SpanOptions {
  kind: 'server' | 'client' | 'internal';
  parent: TraceHeaders | undefined;
  attributes?: Attributes;
}

/**
 * The part of OpenTelemetry that Lintel uses. If tracing is off there is no tracer, and no cost.
 */
export interface Tracer {
  /** The request headers that can carry a parent span's context. */
  readonly headerNames: string[];
  start(name: string, options: SpanOptions): Span;
  /** Exports the spans that are still buffered. */
  close(): Promise<void>;
}
