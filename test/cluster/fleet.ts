import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { dial, H2, TLS } from '../support/client.ts';
import { startGildraControlPlane } from '../support/gildra-control-plane.ts';
import { startEdge } from '../support/lintel.ts';
import { clientFor } from '../support/sites.ts';

export const CERT = '/domains/a.test/cert';
export const CONFIG = '/domains/a.test/config';

export const siteWithBody = (body) => ({ httpsRedirect: false, routes: [{ respond: { body } }] });

/**
 * Prepares a fleet whose edges share `redis`. Its default control plane counts calls, and serves
 * a.test.
 */
export async function startFleet(redis, edge = {}, controlPlane = undefined) {
  if (!controlPlane) {
    controlPlane = await startGildraControlPlane();
    await controlPlane.add('a.test', siteWithBody('a'));
  }

  async function addEdge({ expectsRedis = Boolean(redis) } = {}) {
    // The timeout is long, because a busy test machine must not be mistaken for an outage.
    const node = await startEdge(controlPlane, {
      redis: redis && { timeoutSec: 2, ...redis },
      edge,
    });
    onTestFinished(() => node.stop());
    if (expectsRedis) await expect.poll(() => node.metric('lintel_redis_up')).toBe(1);

    node.client = (name = 'a.test', protocol = H2, more = {}) =>
      clientFor(node, name, protocol, { ca: controlPlane.ca, ...more });
    node.text = async (name, protocol) => (await node.client(name, protocol).fetch()).text;
    return node;
  }

  return {
    controlPlane,
    addEdge,
    addEdges: (count) => Promise.all(Array.from({ length: count }, () => addEdge())),
    fetchCounts: () => [controlPlane.count(CERT), controlPlane.count(CONFIG)],
  };
}

export async function sessionFrom(edge) {
  const socket = dial(TLS, edge.client().target);
  const [session] = await once(socket.resume(), 'session');
  socket.destroy();
  return session;
}

export async function resumesAt(edge, session) {
  const socket = dial(TLS, { ...edge.client().target, session });
  await once(socket, 'secureConnect');

  const isResumed = socket.isSessionReused();
  socket.destroy();
  return isResumed;
}
