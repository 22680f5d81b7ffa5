import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PLAIN } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';

const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';

const CHATTY_PLUGIN = `export default ({ logger }) => ({
  async filter(exchange) {
    await new Promise(setImmediate);
    console.log('saw', decodeURIComponent(exchange.query), exchange.headers.raw);
    logger.info({ headers: exchange.headers.toRecord() }, 'its own line');
    process.emitWarning('a warning');
  },
})`;

test("a plugin's console, its logger and Node's warnings all go to the log, in every destination", async () => {
  using folder = scratchFolder();
  writeFileSync(folder.file('chatty.mjs'), CHATTY_PLUGIN);
  const transports = [
    { target: 'pino/file', options: { destination: folder.file('transported') } },
  ];
  const lintel = await startLintel({
    log: { directory: folder.file('logs'), transports },
    edge: { workers: 2, plugins: [{ module: folder.file('chatty.mjs') }] },
  });
  await lintel.addDomain({ name: 'a.test', origin: 'http://127.0.0.1:1' });

  const headers = {
    traceparent: `00-${TRACE_ID}-b7ad6b7169203331-01`,
    cookie: 'session=hush-hush',
  };
  const response = await clientFor(lintel, 'a.test').fetch(
    `/?%0a{"level":"forged"}%1b[2J${lintel.adminToken}`,
    { headers },
  );
  const { adminToken } = lintel;
  await lintel.stop();

  const ofRequest = lintel.logs.filter(
    ({ requestId }) => requestId === response.headers['g-req-id'],
  );
  expect(ofRequest.map(({ name }) => name)).toEqual([
    'console',
    'plugin.chatty',
    'node',
    'edge.request',
  ]);
  for (const line of ofRequest) expect(line).toMatchObject({ host: 'a.test', traceId: TRACE_ID });

  const [daily] = readdirSync(folder.file('logs'));
  const copies = [
    lintel.program.stderr,
    ...[`logs/${daily}`, 'transported'].map((name) => readFileSync(folder.file(name), 'utf8')),
  ];

  for (const copy of copies) {
    expect(
      copy
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).msg),
    ).toEqual(lintel.logs.map(({ msg }) => msg));
    for (const unwanted of ['hush-hush', adminToken, '\x1b']) expect(copy).not.toContain(unwanted);
  }
});

test('log levels can be changed on a running node, with the token', async () => {
  await using lintel = await startLintel({ edge: { workers: 2 } });
  const put = (body, token = lintel.adminToken) =>
    lintel.internal('/log-level', {
      method: 'PUT',
      body,
      headers: { authorization: `Bearer ${token}` },
    });
  const countRejections = async () => {
    await clientFor(lintel, 'nobody.test', PLAIN).fetch();
    return lintel.logs.filter(({ code }) => code === 'unknown_host').length;
  };

  expect((await put('debug', 'wrong')).status).toBe(401);
  expect((await put('loud')).status).toBe(400);
  expect([await countRejections(), await countRejections()]).toEqual([0, 0]);

  expect(await (await put('warn,edge.request=debug')).text()).toBe('warn,edge.request=debug\n');
  await expect.poll(countRejections).toBeGreaterThan(0);
});

test('the text format shows the time, level, logger, message and fields', async () => {
  const lintel = await startLintel({ log: { format: 'text' } });
  await lintel.stop();

  expect(lintel.program.stderr).toMatch(
    /^\d\d:\d\d:\d\d INFO {2}lintel: Shutting down.* signal="SIGTERM"$/m,
  );
});
