import { expect, test, vi } from 'vitest';
import { startNameServer, ZONE } from './testing/start-name-server.ts';

// The machine seems to have a second address, and one that cannot be bound.
vi.mock('node:os', async (importOriginal) => ({
  ...(await importOriginal()),
  networkInterfaces: () => ({ lo: [{ address: '127.0.0.2' }, { address: 'fe80::1' }] }),
}));

test.each(['0.0.0.0', undefined])(
  'on host %s, a response comes from the address that was asked',
  async (host) => {
    const { ask } = await startNameServer({ host });

    for (const address of ['127.0.0.1', '127.0.0.2']) {
      expect((await ask(ZONE, 'SOA', { host: address })).rcode).toBe('NOERROR');
    }
  },
);
