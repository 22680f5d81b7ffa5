import { once } from 'node:events';
import { createServer } from 'node:http';
import { silentLogger } from '@lintel/shared/logging/logger';
import { Registry } from 'prom-client';
import { expect, onTestFinished, vi } from 'vitest';
import { askDns, dnsQuery } from '../../../../test/support/dns-client.ts';
import { dnsSettings } from '../../settings/dns-settings.ts';
import { countDnsQueries } from '../metrics.ts';
import { NameServer } from '../name-server.ts';

export const ZONE = 'acme.saas.example';

export const labelOf = (number) => number.toString(16).padStart(32, 'a');
export const nameOf = (number) => `${labelOf(number)}.${ZONE}`;

/**
 * Starts a name server and a stand-in for its control plane, until the test ends. The clock of its
 * rate limits and timeouts stands still until the test calls `vi.advanceTimersByTime`.
 */
export async function startNameServer(connector = {}, state = {}) {
  vi.useFakeTimers({ toFake: ['performance', 'setTimeout', 'clearTimeout'] });
  const controlPlane = await startControlPlane(state);
  const counts = countDnsQueries(new Registry());
  const logger = { debug: silentLogger.debug, info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const settings = dnsSettings.parse({ type: 'dns', host: '127.0.0.1', port: 0, ...connector });

  // The port that was free for TCP may be taken for UDP, in which case an edge also starts again.
  const start = async (attemptsLeft) => {
    const server = new NameServer({ url: controlPlane.url, timeoutSec: 60 }, counts, logger);
    return server.start([settings]).then(
      () => server,
      (error) => (attemptsLeft > 0 ? start(attemptsLeft - 1) : Promise.reject(error)),
    );
  };
  const server = await start(2);

  onTestFinished(async () => {
    vi.useRealTimers();
    await server.close(0);
    expect(logger.error).not.toHaveBeenCalled();
  });

  const { port } = server.connectors[0].settings;
  const ask = (name, type, { transport, host, from, ...message } = {}) =>
    askDns(port, dnsQuery(name, type, message), { transport, host, from });
  return { server, port, ask, controlPlane, counts, logger };
}

async function startControlPlane(state) {
  const controlPlane = {
    zone: { zone: ZONE, nameServers: ['ns1.saas.example', 'ns2.saas.example'], addresses: [] },
    values: {},
    /** If set, every response has this status. */
    status: undefined,
    /** The labels that were looked up. */
    lookups: [],
    /** If set, it collects a function for each look-up, which sends the response. */
    held: undefined,
    ...state,
  };

  const server = createServer((request, response) => {
    const [, , label] = request.url.split('/');
    const body = label ? { values: controlPlane.values[label] ?? [] } : controlPlane.zone;
    const send = () =>
      response.writeHead(controlPlane.status ?? (body ? 200 : 404)).end(JSON.stringify(body));

    if (label) controlPlane.lookups.push(label);
    if (label && controlPlane.held) controlPlane.held.push(send);
    else send();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  return Object.assign(controlPlane, { url: `http://127.0.0.1:${server.address().port}` });
}
