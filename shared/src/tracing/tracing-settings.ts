import * as z from 'zod';
import { checkedText } from '../input/fields.ts';

/** A bare `host:port` means HTTP. */
export function toEndpointUrl(endpoint: string): URL | null {
  return URL.parse(/^https?:\/\//.test(endpoint) ? endpoint : `http://${endpoint}`);
}

export const tracingSettings = z.strictObject({
  enabled: z.boolean().default(false).describe('Record OpenTelemetry traces'),
  endpoint: checkedText((text) => (toEndpointUrl(text) ? undefined : 'must be a URL, or host:port'))
    .optional()
    .describe('An OTLP collector; without one, spans are printed to standard output'),
  serviceName: z.string().min(1).optional().describe('Default: OTEL_SERVICE_NAME, or lintel'),
});

export type TracingSettings = z.output<typeof tracingSettings>;
