import { scryptSync } from 'node:crypto';
import type { Connector } from '@lintel/shared/connectors/connector';
import { listen } from '@lintel/shared/connectors/listen';
import { SecureContexts } from '@lintel/shared/connectors/tls/secure-contexts';
import type { Logger } from '@lintel/shared/logging/logger';
import { LoopMarker } from '@lintel/shared/pipeline/handlers/loops';
import { createPipeline } from '@lintel/shared/pipeline/pipeline';
import type { Registry } from 'prom-client';
import type { CompleteSettings } from './complete-settings.ts';
import { EdgeMetrics } from './internal/metrics.ts';
import { ChangeFollower } from './lookup/change-follower.ts';
import { type ControlPlaneAddress, ControlPlaneClient } from './lookup/control-plane-client.ts';
import { Directory } from './lookup/directory.ts';
import { HttpEndpoints } from './origins/http-endpoint.ts';
import { OriginPools } from './origins/origin-pools.ts';
import { routeExchange, siteCompiler } from './routing/compile-site.ts';

export interface Traffic {
  connectors: Connector[];
  registry: Registry;
  close(drainTimeoutMs: number): Promise<void>;
}

/** Wires together all that serves clients: look-ups, pools, the pipeline and the connectors. */
export async function serveTraffic(settings: CompleteSettings, logger: Logger): Promise<Traffic> {
  await using started = new AsyncDisposableStack();
  const connectors: Connector[] = [];
  const metrics = new EdgeMetrics(() =>
    connectors.reduce((sum, each) => sum + each.openConnections, 0),
  );

  const pools = started.adopt(new OriginPools(settings.origins), (it) => it.close());
  const endpoints = new HttpEndpoints({
    connectTimeoutMs: settings.origins.connectTimeoutSec * 1000,
    maxAgeMs: settings.origins.maxConnectionAgeSec * 1000,
    maxHeaderBytes: Math.max(
      ...settings.connectors.map(({ limits }) => limits.responseHeaderBytes),
    ),
  });
  const loopMarker = new LoopMarker(clusterSeed(settings.controlPlane));

  const controlPlane = started.adopt(new ControlPlaneClient(settings.controlPlane), (it) =>
    it.close(),
  );
  const directory = new Directory({
    settings: settings.lookups,
    controlPlane,
    compileSite: siteCompiler({ settings, pools, endpoints, loopMarker, metrics }),
    metrics,
    logger,
  });

  const follower = new ChangeFollower(
    controlPlane,
    ({ reset, changes }) => (reset ? directory.distrustAll() : directory.apply(changes)),
    logger,
  );
  started.defer(() => follower.stop());
  follower.run();

  const httpsIndex = settings.connectors.findIndex(({ type }) => type === 'https');
  const https = settings.connectors.find((connector) => connector.type === 'https');
  const pipeline = createPipeline({
    sites: directory.site,
    challenges: directory.challenge,
    terminus: routeExchange,
    loopMarker,
    httpsPort: () =>
      https?.publicPort ?? connectors[httpsIndex]?.address.port ?? https?.port ?? 443,
  });

  const options = {
    pipeline,
    certificates: directory.certificate,
    secureContexts: new SecureContexts(settings.lookups.maxSecureContexts),
    observer: metrics,
    logger,
  };
  for (const connector of settings.connectors) {
    connectors.push(started.adopt(await listen(connector, options), (it) => it.close()));
  }

  const running = started.move();
  return {
    connectors,
    registry: metrics.registry,
    async close(drainTimeoutMs) {
      await Promise.all(connectors.map((connector) => connector.close(drainTimeoutMs)));
      await running.disposeAsync();
    },
  };
}

/** The same for all edges of one control plane. Origins see it, so it comes from a slow hash. */
function clusterSeed({ url, token = '' }: ControlPlaneAddress): number {
  return scryptSync(token, url, 4, { N: 4096 }).readUInt32BE();
}
