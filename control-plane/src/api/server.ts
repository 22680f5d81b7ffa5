import { randomUUID } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import { listenError } from '@lintel/shared/input/startup-error';
import type { Logger } from '@lintel/shared/logging/logger';
import { formatAuthority } from '@lintel/shared/names/authority';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import { type FastifyInstance, type FastifyRequest, fastify } from 'fastify';
import type { Registry } from 'prom-client';
import { readLocalRoot } from '../issuance/issuers/local/local-authority.ts';
import { parseJson } from '../parse-json.ts';
import { Authenticator, type OperatorTokens } from './authenticator.ts';
import type { Caller } from './caller.ts';
import type { ChangeFeed } from './change-feed/change-feed.ts';
import type { ApiContext } from './context.ts';
import { addDashboard } from './dashboard-files.ts';
import { addMetrics } from './metrics.ts';
import { describeApi } from './openapi.ts';
import type { Operation } from './operation.ts';
import { operationsByTag } from './operations.ts';
import { sendProblem } from './problem.ts';
import { traceRequests } from './tracing.ts';
import { rejectUnknownRoute } from './unknown-route.ts';

interface ApiServer extends AsyncDisposable {
  url: string;
}

interface ServerOptions {
  tokens: OperatorTokens;
  registry: Registry;
  processRegistry: Registry | undefined;
  tracer: Tracer | undefined;
  dashboardDir: string | undefined;
}

const MAX_BODY_BYTES = 1024 * 1024;
/** As long as a request head can be, so that validation, not the router, rejects a long name. */
const MAX_PARAMETER_LENGTH = 16 * 1024;
const REQUEST_TIMEOUT_MS = 60_000;
const DRAIN_TIMEOUT_MS = 5000;
const DRAIN_SWEEP_MS = 10;

const LOOPBACK_FOR_WILDCARD: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export async function serveApi(
  context: ApiContext,
  { tokens, registry, processRegistry, tracer, dashboardDir }: ServerOptions,
): Promise<ApiServer> {
  const { settings, store, feed, logs, now } = context;
  const { host, port } = settings;
  const authenticator = new Authenticator({
    db: store.db,
    tokens,
    writesPerSec: settings.tenants.writesPerSec,
    now,
  });
  const app = createApp(logs.get('control-plane.api'));
  addMetrics(app, registry, processRegistry);
  if (tracer) traceRequests(app, tracer);

  for (const operation of Object.values(operationsByTag).flat()) {
    if (operation.streamedBody) {
      app.register(async (scope) =>
        addRoute(leaveBodiesUnread(scope), operation, context, authenticator),
      );
    } else {
      addRoute(app, operation, context, authenticator);
    }
  }

  let document: object | undefined;
  app.get('/openapi.json', async () => {
    document ??= describeApi(operationsByTag);
    return document;
  });
  app.get('/ca.pem', async (_request, reply) => {
    const root = await readLocalRoot(store);
    return reply.type('application/x-pem-file').send(root);
  });
  if (dashboardDir) await addDashboard(app, dashboardDir);

  try {
    await app.listen({ host, port });
  } catch (cause) {
    throw listenError('the API', host, port, cause);
  }

  const bound = app.server.address() as AddressInfo;
  const address = LOOPBACK_FOR_WILDCARD[bound.address] ?? bound.address;
  return {
    url: `http://${formatAuthority(address, bound.port)}`,
    [Symbol.asyncDispose]: () => drain(app, feed),
  };
}

function createApp(logger: Logger): FastifyInstance {
  const app = fastify({
    genReqId: () => randomUUID(),
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: MAX_PARAMETER_LENGTH },
    frameworkErrors: (error, _request, reply) => sendProblem(error, reply, logger),
  });

  app.decorateRequest('caller', null);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, parseBody);

  app.addHook('onRequest', async (request, reply) => {
    // No operation reads this header, but Fastify would reject a malformed value.
    delete request.headers['content-type'];
    reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
    reply.header('x-request-id', request.id);
    if (request.is404) rejectUnknownRoute(request, reply);
  });

  app.setErrorHandler((error: Error, _request, reply) => sendProblem(error, reply, logger));
  app.setNotFoundHandler(rejectUnknownRoute);

  return app;
}

/** Parses a body as JSON regardless of its content type, because `curl -d` labels it as a form. */
async function parseBody(_request: FastifyRequest, bytes: Buffer): Promise<unknown> {
  return bytes.length === 0 ? undefined : parseJson(bytes, 'the body');
}

function leaveBodiesUnread(scope: FastifyInstance): FastifyInstance {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', (_request, _body, done) => done(null));
  return scope;
}

function addRoute(
  app: FastifyInstance,
  operation: Operation,
  context: ApiContext,
  authenticator: Authenticator,
): void {
  const { method, path } = operation;

  app.route({
    method,
    url: path,

    // Authenticate before reading the body, so that an unknown caller cannot make us buffer one.
    async onRequest(request) {
      request.setDecorator('caller', await authenticator.authorize(request, operation));
    },

    async handler(request, reply) {
      const caller = request.getDecorator<Caller>('caller');
      const response = await operation.run(request, reply, caller, context);

      // Wait for the edges, so that a request sent right after this response sees the change.
      if (method !== 'GET') await context.feed.waitForEdges();
      return reply.send(response);
    },
  });
}

/** Lets in-flight requests finish, and closes each connection as soon as it is idle. */
async function drain(app: FastifyInstance, feed: ChangeFeed): Promise<void> {
  const sweep = setInterval(() => app.server.closeIdleConnections(), DRAIN_SWEEP_MS);
  const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_TIMEOUT_MS);

  feed.close();
  await app.close();
  clearInterval(sweep);
  clearTimeout(deadline);
}
