import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse, stringify } from 'yaml';
import { ROOT, spawnLintel } from '../../support/lintel.ts';
import { startPostgres } from '../../support/postgres.ts';
import { Program } from '../../support/program.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { findTool } from '../../support/tools.ts';
import { bindEdgeTo, loopbackNetwork } from './loopback.ts';

/**
 * Simulates a container engine: runs the services from `docker-compose config` as processes on
 * loopback.
 */
export async function startServices(stack, { services }) {
  const addressOf = loopbackNetwork();
  const postgres = stack.use(await startDatabase(services.postgres.environment));
  const hosts = new RegExp(`(?<=[ /@])(${Object.keys(services).join('|')})(?=:\\d)`, 'g');

  const mapAddresses = (text, own) =>
    text
      .replace('@postgres:5432', `@127.0.0.1:${postgres.port}`)
      .replace(hosts, (name) => addressOf(name))
      .replace('127.0.0.11', addressOf('nameserver'))
      .replaceAll('0.0.0.0', addressOf(own))
      .replaceAll(services.balancer.networks.default.ipv4_address, addressOf('balancer'));

  /** Starts one service. `bind` adds the service's address to a config file that names none. */
  async function start(name, { ready, bind = (text) => text, moreArgs = [] }) {
    const { build, command, environment = {}, volumes = [] } = services[name];
    const folder = stack.use(scratchFolder());
    const paths = new Map();

    for (const [source, target] of volumes.map((volume) => volume.split(':'))) {
      if (!source.startsWith('/')) continue;

      const file = folder.file(basename(target));
      writeFileSync(file, bind(mapAddresses(readFileSync(source, 'utf8'), name), addressOf(name)));
      paths.set(target, file);
    }

    const args = [...command.map((word) => paths.get(word) ?? word), ...moreArgs];
    const env = JSON.parse(mapAddresses(JSON.stringify(environment), name));
    const options = { cwd: folder.path, env };
    const program = build
      ? spawnLintel(args, options)
      : new Program(
          args[0] === 'node' ? process.execPath : findTool(args[0]),
          args.slice(1),
          options,
        );

    stack.defer(() => program.stop('SIGKILL'));
    if (ready) await program.waitForOutput(ready);
    return { program, folder };
  }

  const edge = { ready: /is listening/, bind: bindEdge };
  const startOptions = {
    redis: { ready: /Ready to accept/, moreArgs: ['--bind', addressOf('redis')] },
    origin: { ready: /is listening/ },
    'control-plane': { ready: /is listening/ },
    'edge-1': edge,
    'edge-2': edge,
    balancer: { bind: (text, host) => text.replace(/^defaults$/m, `$&\n  source ${host}`) },
  };

  const running = {};
  for (const [name, options] of Object.entries(startOptions))
    running[name] = await start(name, options);
  return { running, addressOf };
}

/** Copies the compose file and its mounts to a new folder, so that the user's .env is not read. */
export function copyComposeProject() {
  const folder = scratchFolder();
  for (const name of ['docker-compose.yml', 'deploy']) {
    cpSync(join(ROOT, name), folder.file(name), { recursive: true });
  }
  return folder;
}

function bindEdge(text, host) {
  const settings = parse(text);
  return stringify({ ...settings, edge: bindEdgeTo(host, settings.edge) });
}

/** Starts PostgreSQL, and applies the variables as the official image would. */
async function startDatabase({ POSTGRES_USER, POSTGRES_PASSWORD, POSTGRES_DB }) {
  const postgres = await startPostgres();
  await postgres.query(`create database ${POSTGRES_DB}`);
  await postgres.query(`alter role ${POSTGRES_USER} password '${POSTGRES_PASSWORD}'`);
  return postgres;
}
