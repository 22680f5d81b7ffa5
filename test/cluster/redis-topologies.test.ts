import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { startRedis } from '../support/redis.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { needs } from '../support/tools.ts';
import { siteWithBody, startFleet } from './fleet.ts';

needs('redis-server');

const withPassword = {
  lines: ['requirepass secret', 'masterauth secret'],
  cliArgs: ['-a', 'secret', '--no-auth-warning'],
};

async function start(options, ...lines) {
  const redis = await startRedis({ ...options, lines: [...(options.lines ?? []), ...lines] });
  onTestFinished(redis.stop);
  return redis;
}

/**
 * Starts two edges. Returns a function that checks that a new name is fetched by one edge and found
 * in Redis by the other.
 */
async function twoEdgesOn(redis) {
  const { controlPlane, addEdges } = await startFleet(redis);
  const edges = await addEdges(2);
  let count = 0;

  return async function isShared() {
    const name = `name-${++count}.test`;
    await controlPlane.add(name, siteWithBody(name));
    for (const edge of edges) expect(await edge.text(name)).toBe(name);

    return controlPlane.count(`/domains/${name}/cert`) === 1;
  };
}

test('one server, with TLS and an ACL user', async () => {
  using folder = scratchFolder();
  const { ca, issue } = await createAuthority();
  const files = { ca, ...(await issue(['localhost'])) };
  for (const [name, pem] of Object.entries(files)) writeFileSync(folder.file(name), pem);

  const tls = [
    'port 0',
    'tls-port PORT',
    `tls-cert-file ${folder.file('cert')}`,
    `tls-key-file ${folder.file('key')}`,
    'tls-auth-clients no',
  ];
  const { port } = await start(
    {},
    ...tls,
    'user default off',
    'user edge on >p@ss ~lintel:* &lintel:* +@all',
  );
  const isShared = await twoEdgesOn({
    url: `rediss://edge:p%40ss@localhost:${port}`,
    tls: { caFile: folder.file('ca') },
  });

  expect(await isShared()).toBe(true);
});

test('a wrong password is reported in the log, and the edge serves without Redis', async () => {
  const { url } = await start(withPassword);
  const edge = await (await startFleet({ url, password: 'not-the-password' })).addEdge({
    expectsRedis: false,
  });

  expect(await edge.text()).toBe('a');
  expect(edge.program.output).toContain('WRONGPASS');
  expect(edge.program.output).not.toContain('not-the-password');
});

test('Sentinel, across a failover', async () => {
  const master = await start(withPassword, 'repl-diskless-sync-delay 0');
  const replica = await start(withPassword, `replicaof 127.0.0.1 ${master.port}`);
  await expect.poll(() => replica.cli('info', 'replication')).toContain('master_link_status:up');

  const sentinel = await start(
    { args: ['--sentinel'] },
    'requirepass watch',
    `sentinel monitor main 127.0.0.1 ${master.port} 1`,
    'sentinel auth-pass main secret',
    'sentinel down-after-milliseconds main 1000',
  );
  const isShared = await twoEdgesOn({
    password: 'secret',
    sentinel: { name: 'main', nodes: [sentinel.address], password: 'watch' },
  });
  expect(await isShared()).toBe(true);

  await master.stop();
  await expect.poll(isShared, { interval: 300 }).toBe(true);
  expect(await replica.cli('keys', '*certificate*')).toContain('name-');
});

test('Cluster', async () => {
  const addNode = async () =>
    start(withPassword, 'cluster-enabled yes', `cluster-port ${await freePort()}`);
  const nodes = [await addNode(), await addNode(), await addNode()];
  await nodes[0].cli(
    '--cluster',
    'create',
    ...nodes.map(({ address }) => address),
    '--cluster-yes',
  );
  for (const node of nodes) {
    await expect.poll(() => node.cli('cluster', 'info')).toContain('cluster_state:ok');
  }

  const isShared = await twoEdgesOn({ password: 'secret', cluster: { nodes: [nodes[0].address] } });
  for (let count = 0; count < 15; count++) expect(await isShared()).toBe(true);

  for (const node of nodes) expect(await node.cli('keys', '*.test')).not.toBe('');
});
