// A plugin that guards paths with a key, and offers a terminus that tells clients who they are.
//
//   edge:
//     plugins:
//       - { module: ./plugin.ts, name: gate, paths: [/admin], params: { key: open-sesame } }

import { hash, timingSafeEqual } from 'node:crypto';
import type { PluginFactory } from 'lintel';

const digest = (text: unknown): Buffer => hash('sha256', `${text}`, 'buffer');

const gate: PluginFactory = ({ params, logger }) => ({
  start() {
    if (!params.key) throw new Error('params.key is required');
  },

  filter(exchange) {
    if (timingSafeEqual(digest(exchange.headers.get('x-key')), digest(params.key))) {
      exchange.onResponseHead((headers) => headers.set('Cache-Control', 'no-store'));
    } else {
      logger.info('Rejected a request without the key');
      exchange.respond(403, { 'Content-Type': 'text/plain' }, 'This needs a key.\n');
    }
  },

  terminus(exchange, route) {
    const text = `${route.params.greeting}, ${exchange.provenance.clientAddress}\n`;
    exchange.respond(200, { 'Content-Type': 'text/plain' }, text);
  },
});

export default gate;
