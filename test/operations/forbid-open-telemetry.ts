// Preloaded into every process of a node.

import { registerHooks } from 'node:module';

registerHooks({
  resolve(specifier, context, next) {
    if (specifier.startsWith('@opentelemetry/sdk')) throw new Error('OpenTelemetry was loaded');
    return next(specifier, context);
  },
});
