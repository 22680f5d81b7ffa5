import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { findTool } from '../../scripts/test-tools.ts';
import { Program } from './program.ts';
import { freePort, scratchFolder } from './scratch.ts';

/** Starts redis-server on loopback. `lines` are added to its configuration. */
export async function startRedis({ port, lines = [], args = [], cliArgs = [] } = {}) {
  const folder = scratchFolder();
  port ??= await freePort();
  const config = ['bind 127.0.0.1', `port ${port}`, 'save ""', ...lines].map((line) =>
    line.replace('PORT', port),
  );
  writeFileSync(folder.file('redis.conf'), config.join('\n'));

  const program = new Program(findTool('redis-server'), ['redis.conf', ...args], {
    cwd: folder.path,
  });
  program.exited.then(folder.remove);
  await program.waitForPort(port);

  const stop = () => program.stop('SIGKILL');
  return {
    port,
    address: `127.0.0.1:${port}`,
    url: `redis://127.0.0.1:${port}`,
    program,
    stop,
    [Symbol.asyncDispose]: stop,
    freeze: () => program.child.kill('SIGSTOP'),
    thaw: () => program.child.kill('SIGCONT'),

    async cli(...command) {
      const { stdout } = await promisify(execFile)('redis-cli', [
        '-p',
        `${port}`,
        ...cliArgs,
        ...command,
      ]);
      return stdout.trim();
    },
  };
}
