import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { type FastCgiAddress, parseFastCgiAddress } from '@lintel/shared/site/fastcgi-address';
import { compileRegex } from '@lintel/shared/site/patterns';
import type { FastCgiConfig } from '@lintel/shared/site/route-config';
import type { Action } from '../action.ts';
import { DocumentRoot, type Entry } from '../files/document-root.ts';
import { readRequestPath, toBytes } from '../files/file-path.ts';
import { FileSearch, type Match } from '../files/file-search.ts';
import { redirectToFolder } from '../files/folders.ts';
import { sendFile } from '../files/send-file.ts';
import { Forwarding } from '../proxy/forwarding.ts';
import { type ProxyDependencies, ProxyPlan, type RouteContext } from '../proxy/proxy-plan.ts';
import type { RouteOrigin } from '../proxy/route-origin.ts';
import { FastCgiConnection, type FastCgiLimits } from './fastcgi-connection.ts';
import type { Spool } from './spool.ts';
import { scriptVariables } from './variables.ts';

export interface FastCgiDependencies {
  limits: FastCgiLimits;
  spool: Spool;
}

const PHP_SCRIPT = /\.php$/i;
/** Matches PHP source, executable or not, even with a suffix added by an editor or a backup. */
const PHP_SOURCE = /\.(?:ph(?:p\d*|ps|t|tml|ar)(?:[^a-z\d/][^/]*)?|inc)$/i;

/**
 * Serves a PHP site. It sends static files, runs scripts, and passes all else to the front script.
 */
export function compileFastCgi(
  config: FastCgiConfig,
  context: RouteContext,
  proxy: ProxyDependencies,
  { limits, spool }: FastCgiDependencies,
): Action {
  const { index = ['index.php', 'index.html'], scriptPattern, params = {} } = config;
  const [frontScript = 'index.php'] = [index].flat();
  const pattern = scriptPattern === undefined ? PHP_SCRIPT : compileRegex(scriptPattern);
  const isScript = (path: string): boolean => pattern.test(path);
  const isSource = ({ path, realPath }: Entry): boolean =>
    !isScript(path) && (PHP_SOURCE.test(path) || PHP_SOURCE.test(realPath) || isScript(realPath));

  const search = new FileSearch({
    index,
    tryFiles: config.tryFiles ?? ['$path', `/${frontScript}`],
    isScript,
  });

  const origins = toOrigins(config, proxy.defaultTimeoutSec, limits);
  const plan = new ProxyPlan(origins, config, context, proxy);
  const scriptRoot = toBytes(config.scriptRoot ?? config.root).replace(/\/+$/, '');
  const extras = Object.fromEntries(
    Object.entries(params).map(([name, value]) => [name, toBytes(value)]),
  );

  async function runScript(exchange: Exchange, target: string, match: Match): Promise<void> {
    const variables = { ...scriptVariables(exchange, match, scriptRoot), ...extras };
    const { body } = exchange;

    const spooled =
      body && body.length === undefined ? await spool.store(exchange, body) : undefined;
    if (spooled) variables.CONTENT_LENGTH = `${spooled.length}`;
    if (exchange.isFinished) return;

    const onStderr = (stderr: string): void => {
      const fields = { ...exchange.logFields, stderr };
      exchange.connection.logger.warn(fields, 'A script wrote to its error output');
    };
    new Forwarding(plan, exchange, target, { variables, onStderr }, spooled).start();
  }

  return async (exchange, target) => {
    const path = readRequestPath(target);
    const root = await DocumentRoot.open(config, isSource);
    const match = await search.run(root, path);

    if (!match) throw new ExchangeError('not_found');
    if (redirectToFolder(exchange, match)) return;

    if (isScript(match.entry.path)) await runScript(exchange, target, match);
    else await sendFile(exchange, root, match.entry, config);
  };
}

function toOrigins(
  config: FastCgiConfig,
  defaultTimeoutSec: number,
  limits: FastCgiLimits,
): RouteOrigin[] {
  const timeoutSec = config.timeoutSec ?? defaultTimeoutSec;

  return [config.address].flat().map((server) => {
    const { address, weight = 1 } = typeof server === 'string' ? { address: server } : server;
    const socketAddress = parseFastCgiAddress(address) as FastCgiAddress;
    const key = `fastcgi://${address}`;

    return {
      endpoint: { key, connect: () => new FastCgiConnection(socketAddress, limits) },
      address: key,
      basePath: '',
      host: undefined,
      ca: undefined,
      weight,
      timeoutMs: timeoutSec * 1000,
    };
  });
}
