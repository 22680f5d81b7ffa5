import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { CLIENT_GONE_STATUS } from '@lintel/shared/core/exchange/exchange-error';
import { scrubUrl } from '@lintel/shared/logging/scrub';

export interface Entry {
  exchange: Exchange;
  /** When the request arrived, in RFC 3339. */
  time: string;
  durationMs: number;
}

export type Field = (entry: Entry) => string | number | undefined;

const SECRET_HEADER = /authorization|cookie|token|secret|key$/;

const rounded = (ms: number | undefined): number | undefined => ms && Math.round(ms * 10) / 10;

/** The fields of an access log line, in the order of the JSON format. */
export const FIELDS = {
  time: ({ time }) => time,
  requestId: ({ exchange }) => exchange.id,
  client: ({ exchange }) => exchange.provenance.clientAddress,
  host: ({ exchange }) => exchange.host,
  tenant: ({ exchange }) => exchange.site?.tenant,
  scheme: ({ exchange }) => exchange.scheme,
  protocol: ({ exchange }) => exchange.version,
  method: ({ exchange }) => exchange.method,
  target: ({ exchange }) => scrubUrl(exchange.target),
  status: ({ exchange }) => exchange.sent.status || CLIENT_GONE_STATUS,
  bytesIn: ({ exchange }) => exchange.body?.bytesRead ?? 0,
  bytesOut: ({ exchange }) => exchange.sent.bytesSent,
  durationMs: ({ durationMs }) => rounded(durationMs),
  origin: ({ exchange }) => exchange.diagnostics.origin,
  originMs: ({ exchange }) => rounded(exchange.diagnostics.originMs),
  cache: ({ exchange }) => exchange.diagnostics.cache,
  error: ({ exchange }) => exchange.failure?.code,
  traceId: ({ exchange }) => exchange.traceId,
  referer: headerField('referer'),
  userAgent: headerField('user-agent'),
} satisfies Record<string, Field>;

/** Finds one of `FIELDS`, or `header.NAME` for a request header that cannot contain credentials. */
export function findField(name: string): Field | undefined {
  if (Object.hasOwn(FIELDS, name)) return FIELDS[name as keyof typeof FIELDS];

  const key = /^header\.(.+)$/.exec(name)?.[1]?.toLowerCase();
  return key && !SECRET_HEADER.test(key) ? headerField(key) : undefined;
}

function headerField(key: string): Field {
  return ({ exchange }) => {
    const value = exchange.headers.get(key);
    return value && scrubUrl(value);
  };
}
