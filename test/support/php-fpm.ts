import { writeFileSync } from 'node:fs';
import { Program } from './program.ts';
import { freePort, scratchFolder } from './scratch.ts';
import { findTool } from './tools.ts';

/** Starts php-fpm, with one pool on a loopback port and another on a Unix socket. */
export async function startPhpFpm(settings = {}) {
  const folder = scratchFolder();
  const address = `127.0.0.1:${await freePort()}`;
  const socket = folder.file('php.sock');

  const all = { output_buffering: 0, post_max_size: '64M', log_errors: 1, ...settings };
  const pool = (name, listen) => [
    `[${name}]`,
    `listen = ${listen}`,
    'pm = ondemand',
    'pm.max_children = 6',
    `env[POOL] = ${name}`,
    ...Object.entries(all).map(([key, value]) => `php_admin_value[${key}] = ${value}`),
  ];
  const config = ['[global]', `error_log = ${folder.file('log')}`];
  writeFileSync(
    folder.file('fpm.conf'),
    [...config, ...pool('unix', socket), ...pool('tcp', address)].join('\n'),
  );

  const args = ['--nodaemonize', '--allow-to-run-as-root', '--fpm-config', folder.file('fpm.conf')];
  const program = new Program(findTool('php-fpm'), args);
  program.exited.then(folder.remove);
  await program.waitForPort(Number(address.split(':')[1]));

  const stop = () => program.stop();
  return { address, socket: `unix:${socket}`, stop, [Symbol.asyncDispose]: stop };
}
