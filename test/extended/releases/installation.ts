import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { spawnLintel, startLintel } from '../../support/lintel.ts';
import { scratchFolder } from '../../support/scratch.ts';

/** A data folder, a database and their settings, which any build can be run on. */
export class Installation {
  #folder;

  /** `database` is a PostgreSQL URL, or undefined for SQLite. `stack` removes the folder. */
  constructor(stack, services, database, secrets = database ? newSecrets() : {}) {
    const { encryptionKey, ...tokens } = secrets;

    this.#folder = stack.use(scratchFolder());
    this.settings = {
      dataDir: this.#folder.path,
      encryptionKey,
      edge: { connectors: services.connectors, usageIntervalSec: 1 },
      controlPlane: { ...services.controlPlane, ...tokens, database },
    };
  }

  /** The secrets that a backup leaves out. With SQLite, the first start generates them. */
  get secrets() {
    const { encryptionKey, controlPlane } = this.settings;
    const read = (name) => readFileSync(this.#folder.file(name), 'utf8').trim();

    return {
      encryptionKey: encryptionKey ?? read('encryption-key'),
      adminToken: controlPlane.adminToken ?? read('admin-token'),
      edgeToken: controlPlane.edgeToken ?? read('edge-token'),
    };
  }

  start({ bin }) {
    return startLintel(this.settings, { bin });
  }

  /** Returns the path of the backup. */
  async backUp(build) {
    const file = this.#folder.file('lintel.backup');
    await this.#run(build, 'backup', file);
    return file;
  }

  restore(build, file) {
    return this.#run(build, 'restore', file);
  }

  async #run({ bin }, ...args) {
    const config = this.#folder.file('lintel.json');
    writeFileSync(config, JSON.stringify(this.settings));

    const program = spawnLintel([...args, '--config', config], { bin, cwd: this.#folder.path });
    const { code } = await program.exited;
    if (code !== 0) throw new Error(`lintel ${args[0]} failed:\n${program.output}`);
  }
}

function newSecrets() {
  return {
    encryptionKey: randomBytes(32).toString('base64'),
    adminToken: randomBytes(24).toString('hex'),
    edgeToken: randomBytes(24).toString('hex'),
  };
}
