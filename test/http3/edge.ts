import { onTestFinished } from 'vitest';
import { H3 } from '../support/client.ts';
import { startGildraControlPlane, toOrigin } from '../support/gildra-control-plane.ts';
import { HTTP3, startEdge } from '../support/lintel.ts';
import { echo, startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';

/** Starts an edge with one http3 connector, which serves `localhost` until the test ends. */
export async function startHttp3Edge({ handler = echo, connector, ...edge } = {}) {
  const origin = await startOrigin(handler);
  const controlPlane = await startGildraControlPlane();
  const add = (name, certificate) => controlPlane.add(name, toOrigin(origin.url), certificate);
  await add('localhost');

  const lintel = await startEdge(controlPlane, {
    edge: { connectors: [{ ...HTTP3, ...connector }], ...edge },
  });
  onTestFinished(() => lintel.stop());

  return {
    lintel,
    origin,
    controlPlane,
    add,
    port: lintel.ports.http3[0],
    connect: ({ host = 'localhost', ...target } = {}) =>
      clientFor(lintel, host, H3, { ca: controlPlane.ca, ...target }),
  };
}
