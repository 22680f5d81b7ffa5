import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { spawnLintel } from '../../support/lintel.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { bindEdgeTo } from './loopback.ts';

/**
 * Simulates a kubelet for one pod of a rendered Deployment. Its volumes become folders, and its
 * container becomes a process on `address`. `resolve` returns the address of a Service.
 */
export async function startPod(chart, name, { address, resolve, secrets }) {
  const { containers, volumes } = chart.pod(name).spec;
  const [container] = containers;
  const root = scratchFolder();

  for (const { name, mountPath } of container.volumeMounts) {
    const volume = volumes.find((candidate) => candidate.name === name);
    mkdirSync(root.file(mountPath), { recursive: true });

    for (const [file, text] of filesOf(volume, chart, secrets)) {
      writeFileSync(join(root.file(mountPath), file), text);
    }
  }

  // A path outside every volume is left unchanged, so the process does not find it.
  const mapPath = (text) =>
    container.volumeMounts.some(({ mountPath }) => `${text}`.startsWith(`${mountPath}/`))
      ? root.file(text)
      : text;

  const args = container.args.map(mapPath);
  const file = args[args.indexOf('--config') + 1];
  const settings = parse(readFileSync(file, 'utf8'), (_, value) => mapPath(value));
  writeFileSync(file, stringify(mapAddresses(settings, address, resolve)));

  const env = Object.fromEntries((container.env ?? []).map(({ name, value }) => [name, value]));
  const program = spawnLintel(args, { env, cwd: root.path });
  program.exited.then(root.remove);
  await program.waitForOutput(/is listening/);

  /** `port` is a container port's name. */
  function get({ port, path }) {
    const { containerPort } = container.ports.find(({ name }) => name === port);
    return fetch(`http://${address}:${containerPort}${path}`);
  }

  return {
    address,
    program,
    settings,
    get,
    probe: async (kind) => (await get(container[`${kind}Probe`].httpGet)).status,
    [Symbol.asyncDispose]: () => program.stop('SIGKILL'),
  };
}

function filesOf({ configMap, projected }, chart, secrets) {
  if (configMap) return Object.entries(chart.find('ConfigMap', configMap.name).data);

  return (projected?.sources ?? []).flatMap(({ secret }) =>
    secret.items.map(({ key, path }) => [path, secrets[secret.name][key]]),
  );
}

function mapAddresses(settings, address, resolve) {
  const { edge, controlPlane } = settings;
  if (controlPlane) {
    if (controlPlane.host !== '0.0.0.0') throw new Error('No other pod could reach the API');
    return { ...settings, controlPlane: { ...controlPlane, host: address } };
  }

  const url = new URL(edge.controlPlane.url);
  url.hostname = resolve(url.hostname, Number(url.port));
  const mapped = { ...edge, controlPlane: { ...edge.controlPlane, url: url.origin } };
  return { ...settings, edge: bindEdgeTo(address, mapped) };
}
