import { writeFileSync } from 'node:fs';
import { findTool } from '../../scripts/test-tools.ts';
import { Program } from './program.ts';
import { freePort, scratchFolder } from './scratch.ts';

/**
 * Starts HAProxy as a network load balancer: TCP mode, PROXY v2 and health checks of `checkPath`.
 */
export async function startBalancer(targets, { sendsProxy = true, checkPath = '/readyz' } = {}) {
  const folder = scratchFolder();
  const port = await freePort();
  const servers = targets.map(
    (target, index) =>
      `server s${index} 127.0.0.1:${target.port} check port ${target.checkPort} ${sendsProxy ? 'send-proxy-v2' : ''}`,
  );

  writeFileSync(
    folder.file('haproxy.cfg'),
    `global
      nbthread 1
      maxconn 4000
    listen balancer
      mode tcp
      bind 127.0.0.1:${port}
      balance roundrobin
      timeout connect 5s
      timeout client 2m
      timeout server 2m
      timeout check 5s
      retries 3
      option redispatch 1
      option httpchk GET ${checkPath}
      default-server inter 100ms fall 1 rise 1
      ${servers.join('\n')}\n`,
  );

  const program = new Program(findTool('haproxy'), ['-db', '-f', folder.file('haproxy.cfg')]);
  program.exited.then(folder.remove);
  await program.waitForPort(port);

  return { port, program, [Symbol.asyncDispose]: () => program.stop('SIGKILL') };
}
