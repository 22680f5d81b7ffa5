import { writeFileSync } from 'node:fs';
import { Program } from '../../support/program.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { findTool } from '../../support/tools.ts';
import { NLB } from './helm.ts';

/** This is added to each listener's port, to avoid the ports that only root may bind. */
export const PORT_OFFSET = 10_000;

/**
 * Starts HAProxy to simulate an NLB, with the listeners, PROXY headers and health checks that
 * `service` specifies.
 */
export async function startNetworkBalancer(service, pods, address) {
  const annotation = (name) => service.metadata.annotations[`${NLB}-${name}`];
  const sendsProxy = annotation('target-group-attributes').includes(
    'proxy_protocol_v2.enabled=true',
  );
  const listeners = service.spec.ports.filter(({ protocol }) => protocol === 'TCP');

  const sections = listeners.map(
    ({ name, port, targetPort }) => `listen ${name}
      bind ${address}:${port + PORT_OFFSET}
      ${pods.map((pod) => `server ${pod.address} ${pod.address}:${targetPort}`).join('\n')}`,
  );

  const folder = scratchFolder();
  writeFileSync(
    folder.file('haproxy.cfg'),
    `global
      nbthread 1
      maxconn 100
    defaults
      mode tcp
      source ${address}
      timeout connect 20s
      timeout client 2m
      timeout server 2m
      timeout check 20s
      option log-health-checks
      option httpchk GET ${annotation('healthcheck-path')}
      default-server check port ${annotation('healthcheck-port')} inter 200ms fall 1 rise 1
      ${sendsProxy ? 'default-server send-proxy-v2 check-send-proxy' : ''}
    ${sections.join('\n')}\n`,
  );

  const program = new Program(findTool('haproxy'), ['-db', '-f', folder.file('haproxy.cfg')]);
  program.exited.then(folder.remove);

  return {
    /** Returns the status of a pod's first health check with `outcome`: succeeded or failed. */
    async checked(pod, outcome = 'succeeded|failed') {
      const line = new RegExp(`https/${pod.address} (?:${outcome}), reason: (.*)`);
      const [, reason] = await program.waitForOutput(line);
      return /code: (\d+)/.exec(reason)?.[1] ?? reason;
    },
    [Symbol.asyncDispose]: () => program.stop('SIGKILL'),
  };
}
