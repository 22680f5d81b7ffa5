// This module is preloaded into every process of a node. It throws if the SDK is imported.

import { registerHooks } from 'node:module';

registerHooks({
  resolve(specifier, context, next) {
    if (specifier.startsWith('@opentelemetry/sdk')) throw new Error('OpenTelemetry was loaded');
    return next(specifier, context);
  },
});
