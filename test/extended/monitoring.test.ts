import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { ROOT, startLintel } from '../support/lintel.ts';
import { startRedis } from '../support/redis.ts';
import { scratchFolder } from '../support/scratch.ts';
import { needs, run } from '../support/tools.ts';

needs('promtool', 'redis-server');

const [ALERTS, GILDRA, DASHBOARD] = [
  'alerts.yaml',
  'gildra-rules.yaml',
  'grafana-dashboard.json',
].map((name) => join(ROOT, 'deploy/monitoring', name));
const read = (file) => readFileSync(file, 'utf8');

async function promtool(command, content) {
  using folder = scratchFolder();
  writeFileSync(folder.file('input.yaml'), stringify(content));
  return (await run('promtool', [command, 'rules', folder.file('input.yaml')])).stdout;
}

test("promtool accepts the rules, and the dashboard's queries", async () => {
  const queries = JSON.parse(read(DASHBOARD)).panels.flatMap(({ targets = [] }) => targets);
  const rules = queries.map(({ expr }, index) => ({
    record: `query_${index}`,
    expr: expr.replaceAll('$__rate_interval', '5m'),
  }));

  for (const content of [
    parse(read(ALERTS)),
    parse(read(GILDRA)),
    { groups: [{ name: 'dashboard', rules }] },
  ]) {
    expect(await promtool('check', content)).toContain(
      `SUCCESS: ${content.groups[0].rules.length} rules found`,
    );
  }
});

test("the recording rules produce Gildra's metric names, and an outage fires its alert", async () => {
  const series = (name, values) => ({ series: name, values });
  const yields = (expr, labels, value) => ({
    expr,
    eval_time: '0m',
    exp_samples: [{ labels: expr + labels, value }],
  });
  const { annotations } = parse(read(ALERTS)).groups[0].rules.find(
    ({ alert }) => alert === 'LintelManyServerErrors',
  );

  const scenario = {
    interval: '1m',
    input_series: [
      series('lintel_http_requests_total{protocol="HTTP/2.0", status="200"}', '7+90x20'),
      series('lintel_http_requests_total{protocol="HTTP/2.0", status="502"}', '2+10x20'),
      series('lintel_lookups_total{kind="certificate", tier="memory"}', '5'),
      series('lintel_lookups_total{kind="certificate", tier="control_plane"}', '2'),
      series('lintel_lookups_collapsed_total{kind="certificate"}', '1'),
    ],
    promql_expr_test: [
      yields('http_requests', '{proto="HTTP/2.0"}', 9),
      yields('cert_lookups', '', 8),
      yields('cert_cache_fill', '', 2),
    ],
    alert_rule_test: [
      { eval_time: '5m', alertname: 'LintelManyServerErrors', exp_alerts: [] },
      {
        eval_time: '15m',
        alertname: 'LintelManyServerErrors',
        exp_alerts: [{ exp_labels: { severity: 'critical' }, exp_annotations: annotations }],
      },
    ],
  };

  expect(await promtool('test', { rule_files: [ALERTS, GILDRA], tests: [scenario] })).toContain(
    'SUCCESS',
  );
});

test('every metric in the rules, the dashboard and the manual exists, and the manual lists every one', async () => {
  await using redis = await startRedis();
  await using lintel = await startLintel({ redis: { url: redis.url }, edge: { accessLog: true } });
  await lintel.addDomain({ name: 'a.test', origin: 'http://127.0.0.1:1' });

  const namesIn = (text) =>
    new Set(
      text
        .match(/\b(?:lintel|process)_[a-z_]+/g)
        .map((name) => name.replace(/_(bucket|sum|count)$/, '')),
    );
  const exposed = namesIn(await (await lintel.internal('/metrics')).text());
  const documented = namesIn(read(join(ROOT, 'docs/operations.md')));
  const used = namesIn([ALERTS, GILDRA, DASHBOARD].map(read).join());

  expect([...used.union(documented).difference(exposed)]).toEqual([]);
  expect([...exposed.difference(documented)].filter((name) => name.startsWith('lintel'))).toEqual(
    [],
  );
});
