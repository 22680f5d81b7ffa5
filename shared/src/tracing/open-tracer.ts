import type { Logger } from '../logging/logger.ts';
import type { Tracer } from './tracer.ts';
import { type TracingSettings, toEndpointUrl } from './tracing-settings.ts';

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
