import { statSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { BIN } from '../support/lintel.ts';
import { startPostgres } from '../support/postgres.ts';
import { startControlPlane } from './lintel.ts';
import { inParallel } from './raw-client.ts';
import { HOST, PROXY_CORE } from './rig.ts';

/** In no order, as real names come. */
const nameOf = (index) => `www.${(Math.imul(index + 1, 0x9e3779b1) >>> 0).toString(36)}.example`;

/**
 * Signing a million certificates would take hours. These give each other name a copy of one, which
 * no edge asks for, and leave every order waiting for its renewal: an installation at rest.
 */
const SETTLE = [
  `insert into certificates (name, issuer, key_type, not_after, renew_at, created_at, chain, sealed_key)
    select domains.name, issuer, model.key_type, not_after, renew_at, model.created_at, chain, sealed_key
    from domains, certificates as model
    where model.name = '${HOST}' order by domains.name
    on conflict do nothing`,
  `update orders set status = 'idle', lane = 'renewal',
    due_at = (select renew_at from certificates where name = '${HOST}')
    where lane = 'imported'`,
];

/** A control plane on `--database`, and a way to give it more domains. */
export async function openInstallation(rig) {
  const postgres = rig.database === 'postgres' && rig.stack.use(await startPostgres());
  const settings = postgres ? { database: postgres.url } : {};
  const controlPlane = await startControlPlane(rig, settings);
  const file = join(controlPlane.settings.dataDir, 'lintel.sqlite');
  let count = 0;

  async function settle() {
    if (postgres) {
      // The last two are upkeep that would otherwise run beside the measurements.
      for (const statement of [...SETTLE, 'vacuum analyze', 'checkpoint'])
        await postgres.query(statement);
      return;
    }

    using database = new DatabaseSync(file, { timeout: 60_000 });
    for (const statement of SETTLE) database.exec(statement);
  }

  return {
    controlPlane,

    async megabytes() {
      const query = 'select pg_database_size(current_database()) as size';
      const { size } = postgres ? (await postgres.query(query))[0] : statSync(file);
      return Number(size) / 2 ** 20;
    },

    /** Gives `sampleSize` of the new names, which have certificates of their own. */
    async growTo(size, sampleSize) {
      const added = Array.from({ length: size - count }, (_, index) => nameOf(count + index));
      const sample = added.slice(0, sampleSize);
      count = size;

      await importNames(rig, controlPlane, added);
      await inParallel(sample.length, 4, (index) =>
        controlPlane.api('GET', `/domains/${sample[index]}/cert`, undefined, {
          token: controlPlane.edgeToken,
        }),
      );
      await settle();
      return sample;
    },
  };
}

async function importNames(rig, { url, adminToken }, names) {
  const rows = names.map((name) => `${name},http://127.0.0.1:${rig.originPort}\n`);
  const file = rig.write('domains.csv', `name,origin\n${rows.join('')}`);
  const env = { LINTEL_API_URL: url, LINTEL_API_TOKEN: adminToken };

  const command = rig.spawn(PROXY_CORE, process.execPath, [BIN, 'domains', 'import', file], env);
  if ((await command.exited).code !== 0) {
    throw new Error(`The import failed: ${command.output.slice(0, 1000)}`);
  }
}
