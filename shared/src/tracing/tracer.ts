/** A span's identity as HTTP headers (`traceparent` and its like). It crosses processes as it is. */
export type TraceHeaders = Record<string, string>;

export type Attributes = Record<string, string | number | boolean | undefined>;

export interface Span {
  readonly traceId: string;
  /** For calls made on its behalf, and as the `parent` of other spans. */
  readonly headers: TraceHeaders;
  /** With `failure`, the span is marked as an error. Only the first call counts. */
  end(attributes?: Attributes, failure?: string): void;
}

export interface SpanOptions {
  kind: 'server' | 'client' | 'internal';
  parent: TraceHeaders | undefined;
  attributes?: Attributes;
}

/** All that Lintel uses of OpenTelemetry. Where tracing is off there is no tracer, and no cost. */
export interface Tracer {
  /** The request headers that can carry a parent. */
  readonly headerNames: string[];
  start(name: string, options: SpanOptions): Span;
  /** Sends the spans that are still held. */
  close(): Promise<void>;
}
