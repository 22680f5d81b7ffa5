import { z } from 'zod';
import { checkedText } from '../input/fields.ts';
import type { Logger } from '../logging/logger.ts';
import type { Tracer } from './tracer.ts';

/** A bare `host:port` means HTTP. */
function toEndpointUrl(endpoint: string): URL | null {
  return URL.parse(/^https?:\/\//.test(endpoint) ? endpoint : `http://${endpoint}`);
}

export const tracingSettings = z.strictObject({
  enabled: z.boolean().default(false).describe('Record OpenTelemetry traces'),
  endpoint: checkedText((text) => (toEndpointUrl(text) ? undefined : 'must be a URL, or host:port'))
    .optional()
    .describe('An OTLP collector; without one, spans are printed'),
  serviceName: z.string().min(1).optional().describe('Default: OTEL_SERVICE_NAME, or lintel'),
});

export type TracingSettings = z.output<typeof tracingSettings>;

/** The SDK is loaded only if tracing is on. */
export async function openTracer(
  settings: TracingSettings,
  logger: Logger,
): Promise<Tracer | undefined> {
  if (!settings.enabled) return undefined;

  const { startOpenTelemetry } = await import('./open-telemetry.ts');
  const endpoint = settings.endpoint ? toEndpointUrl(settings.endpoint) : null;
  return startOpenTelemetry({ serviceName: settings.serviceName, endpoint }, logger);
}
