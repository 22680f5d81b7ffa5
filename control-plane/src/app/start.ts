import { tmpdir } from 'node:os';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import { Cipher } from '@lintel/shared/secrets/cipher';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { Registry } from 'prom-client';
import { ChangeFeed } from '../api/change-feed/change-feed.ts';
import { ControlPlaneMetrics } from '../api/metrics.ts';
import { serveApi } from '../api/server.ts';
import type { Services } from '../api/services.ts';
import { prepareState, type StateOptions } from '../data-dir/state.ts';
import { createPublicIssuers } from '../issuance/issuers/issuers.ts';
import { LocalAuthority } from '../issuance/issuers/local/local-authority.ts';
import { ImportLimiter } from '../lifecycle/import/import-limiter.ts';
import { Outbound } from '../outbound/outbound.ts';
import { openStore } from '../store/open-store.ts';
import { startBackgroundWork } from './background-jobs.ts';
import { publishRoot, publishUrl } from './publish.ts';

export interface ControlPlaneOptions extends StateOptions {
  logs: LogTree;
  tracer?: Tracer | undefined;
  /** Metrics of the process, to give beside the control plane's own. */
  processRegistry?: Registry;
  /** The folder that the dashboard was built into. Without one, only the API is served. */
  dashboardDir?: string;
  /** Orders wait while this is false, since a challenge that nobody answers counts as a failure. */
  edgesAreUp?: () => boolean;
  /** Milliseconds since the epoch. Default: the system's clock. */
  now?: () => number;
}

export interface ControlPlane {
  /** Holds the real port, and can be dialled even when the API is bound to every address. */
  url: string;
  adminToken: string;
  edgeToken: string;
  encryptionKey: string;
  registry: Registry;
  close(): Promise<void>;
}

/** Throws a `StartupError` for anything that the operator must mend. */
export async function startControlPlane(options: ControlPlaneOptions): Promise<ControlPlane> {
  const { settings, logs, tracer, edgesAreUp = () => true, now = Date.now } = options;
  const logger = logs.get('control-plane');
  await using started = new AsyncDisposableStack();

  const { location, secrets } = prepareState(options);
  const cipher = new Cipher(secrets.encryptionKey, settings.previousEncryptionKey);
  const store = started.use(await openStore(location, cipher, now, logger));

  const authority = await LocalAuthority.open(store, cipher, now);
  publishRoot(options, authority.certificate, logger);

  const outbound = started.use(new Outbound(settings));
  const services: Services = {
    settings,
    spoolDir: settings.database ? tmpdir() : options.dataDir,
    store,
    cipher,
    outbound,
    importLimiter: new ImportLimiter(),
    feed: started.use(new ChangeFeed(store, logger)),
    publicIssuers: createPublicIssuers(settings.issuers, { store, cipher, outbound, now }),
    localIssuer: settings.issuers.at(-1)?.type === 'local' ? authority : undefined,
    edgesAreUp,
    logs,
    logger,
    now,
  };

  const metrics = new ControlPlaneMetrics(services, options.processRegistry);
  const api = started.use(
    await serveApi(services, secrets, { metrics, tracer }, options.dashboardDir),
  );
  publishUrl(options, api.url, logger);
  started.use(await startBackgroundWork(services));

  const running = started.move();
  return {
    url: api.url,
    ...secrets,
    registry: metrics.registry,
    close: () => running.disposeAsync(),
  };
}
