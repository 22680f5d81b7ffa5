import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createClient, H2, PLAIN } from '../../support/client.ts';
import { askDns, dnsQuery } from '../../support/dns-client.ts';
import { needsPostgres } from '../../support/postgres.ts';
import { findTool, needs, run } from '../../support/tools.ts';
import { copyComposeProject, startServices } from './compose-services.ts';
import { exampleWith } from './manual.ts';

needs('docker-compose', 'haproxy', 'redis-server', 'openssl');
needsPostgres();

const optionsIn = (project) => ({ cwd: project.path, env: { PATH: process.env.PATH } });

async function readConfig(project, args = []) {
  const command = findTool('docker-compose');
  return parse((await run(command, [...args, 'config'], optionsIn(project))).stdout);
}

test('the compose file has no default secrets', async () => {
  using project = copyComposeProject();
  await expect(readConfig(project)).rejects.toThrow(/mandatory value.*docs\/deployment.md/);
});

test("the compose file's services serve a domain through the balancer, and survive the loss of an edge", async () => {
  await using stack = new AsyncDisposableStack();
  const project = stack.use(copyComposeProject());
  await run('sh', ['-c', exampleWith('> .env')], optionsIn(project));

  const { services } = await readConfig(project);
  const { running, addressOf } = await startServices(stack, { services });
  expect([...Object.keys(running), 'postgres'].sort()).toEqual(Object.keys(services).sort());

  const published = Object.values(services).flatMap(({ ports = [] }) => ports);
  expect(published.map((port) => `${port}`.replace('/tcp', ''))).toEqual(
    [8080, 8443, 8090].map((port) => `127.0.0.1:${port}:${port}`),
  );

  const token = services['control-plane'].environment.LINTEL_CONTROL_PLANE_ADMIN_TOKEN;
  const registered = await fetch(`http://${addressOf('control-plane')}:8090/v1/domains`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ name: 'shop.localhost', origin: `http://${addressOf('origin')}:3000` }),
  });
  expect(registered.status).toBe(201);

  const ca = readFileSync(running['control-plane'].folder.file('lintel-data/ca.pem'), 'utf8');
  const site = { host: 'shop.localhost', address: addressOf('balancer'), ca };
  const visit = (protocol, port) => createClient(protocol, { ...site, port }).fetch('/');

  // This polls, because HAProxy logs nothing when it is ready.
  await expect.poll(async () => (await visit(H2, 8443)).status).toBe(200);
  expect((await visit(H2, 8443)).json.headers['x-forwarded-for']).toBe('127.0.0.1');
  expect((await visit(PLAIN, 8080)).headers.location).toBe('https://shop.localhost:8443/');

  for (const name of ['control-plane', 'edge-1', 'edge-2']) {
    const [, , ...args] = services[name].healthcheck.test;
    await run(
      process.execPath,
      args.map((word) => word.replace('127.0.0.1', addressOf(name))),
    );
  }

  const metrics = async () => (await fetch(`http://${addressOf('edge-2')}:8091/metrics`)).text();
  await expect.poll(metrics).toContain('lintel_redis_up 1');

  const leaving = running['edge-1'].program;
  leaving.child.kill('SIGTERM');
  await running.balancer.program.waitForOutput(/https\/edge-1 is DOWN/);
  for (const _ of [1, 2, 3]) expect((await visit(H2, 8443)).status).toBe(200);
  expect(await leaving.exited).toEqual({ code: 0, signal: null });
});

test('with dns.yaml, both edges answer for the zone on their published ports', async () => {
  await using stack = new AsyncDisposableStack();
  const project = stack.use(copyComposeProject());
  const [addSettings, start] = exampleWith('DELEGATION_ZONE=').split('docker compose ');
  await run('sh', ['-c', `${exampleWith('> .env')}\n${addSettings}`], optionsIn(project));

  const { services } = await readConfig(project, start.split(' up ')[0].split(' '));
  const { addressOf } = await startServices(stack, { services });

  for (const name of ['edge-1', 'edge-2']) {
    expect(services[name].ports).toHaveLength(2);

    for (const published of services[name].ports) {
      const [, port, transport] = /^127\.0\.0\.1:\d+:(\d+)\/(\w+)$/.exec(published);
      const where = { host: addressOf(name), transport };
      const { answers } = await askDns(Number(port), dnsQuery('acme.saas.example', 'NS'), where);
      expect(answers).toMatchObject([{ data: 'ns.saas.example' }]);
    }
  }
});

test("an edge's container is given time to sleep and drain", () => {
  using project = copyComposeProject();
  const read = (name) => parse(readFileSync(project.file(name), 'utf8'));
  const { sleepSec, timeoutSec } = read('deploy/compose/edge.yaml').edge.shutdown;
  const grace = read('docker-compose.yml').services['edge-1'].stop_grace_period;

  expect(Number(grace.replace(/s$/, ''))).toBeGreaterThan(sleepSec + timeoutSec);
});
