import { expect, test } from 'vitest';
import { countingOrigin } from '../../cache/counting-origin.ts';
import { HTTP, HTTPS, spawnLintel, startLintel } from '../../support/lintel.ts';
import { startRedis } from '../../support/redis.ts';
import { clientFor } from '../../support/sites.ts';
import { CURRENT, describeReleases } from './releases.ts';
import { openApiNames, schemaNames } from './schema-names.ts';

// Each example must be among the release's names, which shows that the reader finds them.
const KINDS = [
  ['API operation, parameter and field', readApi, 'GET /v1/domains query status = "moved"'],
  ['setting', readSettings, 'settings.edge.connectors[].limits.maxStreams'],
  ['command and flag', readCommands, 'lintel domains add --redirect-to <value>'],
  ['metric and label', readMetrics, 'lintel_lookups_total tier="control_plane"'],
];

describeReleases(['redis-server'], (release) => {
  test.for(KINDS)('every released %s still exists', async ([, read, example]) => {
    const released = new Set(await read(release));
    const current = new Set(await read(CURRENT));

    expect([...released]).toContain(example);
    expect([...released.difference(current)]).toEqual([]);
  });
});

async function readApi({ bin }) {
  await using controlPlane = await startLintel({}, { command: 'control-plane', bin });
  return openApiNames((await controlPlane.api('GET', '/openapi.json')).body);
}

async function readSettings(build) {
  const document = JSON.parse(await outputOf(build, ['config', 'schema']));
  return schemaNames(document, 'settings', { document, direction: 'input' });
}

/** Walks `--help` from `words` down through every subcommand. */
async function readCommands(build, words = []) {
  const help = await outputOf(build, [...words, '--help']);
  const command = ['lintel', ...words].join(' ');
  const termsUnder = (heading) => {
    const [, section = ''] = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
    return [...section.matchAll(/^ {2}(\S+(?: \S+)*)/gm)].map(([, term]) => term);
  };

  const flags = termsUnder('Options').flatMap((term) =>
    term
      .match(/(?<=^| )--?[\w-]+/g)
      .map((flag) => `${command} ${flag}${term.includes('<') ? ' <value>' : ''}`),
  );
  const subcommands = termsUnder('Commands')
    .flatMap((term) => term.split(' ')[0].split('|'))
    .filter((name) => name !== 'help');

  const names = [command, ...flags];
  for (const name of subcommands) names.push(...(await readCommands(build, [...words, name])));
  return names;
}

/**
 * Scrapes both halves after a little traffic, because a label appears only once it has a series.
 */
async function readMetrics({ bin }) {
  await using redis = await startRedis();
  const config = { redis: { url: redis.url, timeoutSec: 5 }, edge: { connectors: [HTTP, HTTPS] } };
  await using lintel = await startLintel(config, { bin });
  const origin = await countingOrigin();

  await lintel.addDomain({ name: 'a.localhost', config: origin.config });
  await clientFor(lintel, 'a.localhost').fetch();
  origin.close();
  await clientFor(lintel, 'a.localhost').fetch('/unreachable');

  const scrapes = await Promise.all([lintel.internal('/metrics'), fetch(`${lintel.url}/metrics`)]);
  const text = (await Promise.all(scrapes.map((response) => response.text()))).join('\n');

  const metrics = [...text.matchAll(/^# TYPE (.*)/gm)].map(([, nameAndType]) => nameAndType);
  const labels = [...text.matchAll(/^(lintel_\w+)\{(.*)\}/gm)].flatMap(([, name, pairs]) =>
    // Which API routes the edge has called by now depends on timing, so those values are left out.
    pairs
      .match(name.startsWith('lintel_api_') ? /\w+(?==")/g : /\w+="[^"]*"/g)
      .map((label) => `${name} ${label}`),
  );
  return [...metrics, ...labels];
}

async function outputOf({ bin }, args) {
  const program = spawnLintel(args, { bin });
  expect((await program.exited).code, program.output).toBe(0);
  return program.stdout;
}
