import { PassThrough } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { ClientResponse } from './client-response.ts';
import { Exchange } from './exchange.ts';
import { ExchangeError } from './exchange-error.ts';
import { HeaderList } from './header-list.ts';
import { createSubrequest } from './subrequest.ts';

const spies = (...names) => Object.fromEntries(names.map((name) => [name, vi.fn()]));

/** Creates a client's HEAD request, and a subrequest for it. */
function setUp() {
  const transport = spies('listen', 'inform', 'start', 'flush', 'write', 'end', 'abort');
  const logger = spies('debug', 'warn', 'error');
  const listener = spies('inform', 'start', 'write', 'end', 'onDrain', 'fail');

  const parent = new Exchange({
    request: { version: 'HTTP/2.0', method: 'HEAD', headers: HeaderList.of({ A: 'parent' }) },
    host: 'shop.example',
    target: '/a?b',
    expectsContinue: false,
    provenance: { requestId: 'id-1', scheme: 'https' },
    connection: { logger, maxResponseHeaderBytes: Infinity },
    sink: new ClientResponse(transport),
  });
  parent.site = { name: 'shop.example' };
  parent.diagnostics.span = { traceId: 'trace-1' };

  const subrequest = createSubrequest(parent, HeaderList.of({ A: 'own' }), listener);
  return { parent, subrequest, transport, logger, listener };
}

test("a subrequest is a GET with its own headers, and its parent's URL, site and trace", () => {
  const { parent, subrequest } = setUp();

  expect(subrequest).toMatchObject({
    method: 'GET',
    id: 'id-1',
    version: 'HTTP/2.0',
    scheme: 'https',
    host: 'shop.example',
    target: '/a?b',
    traceId: 'trace-1',
    body: undefined,
  });
  expect(subrequest.site).toBe(parent.site);
  expect(subrequest.headers.get('a')).toBe('own');
});

test('the response goes through filters to the listener, and not to the client', () => {
  const { parent, subrequest, transport, listener } = setUp();

  subrequest.onResponseHead((headers) => headers.set('X-Filtered', 'yes'));
  subrequest.respond(201, {}, 'body');

  const [[status, headers]] = listener.start.mock.calls;
  expect([status, headers.raw]).toEqual([201, ['Content-Length', '4', 'X-Filtered', 'yes']]);
  expect(listener.end).toHaveBeenCalledWith(Buffer.from('body'), undefined);
  expect(transport.start).not.toHaveBeenCalled();
  expect([subrequest.isAnswered, parent.isAnswered]).toEqual([true, false]);
});

test('the listener controls backpressure', () => {
  const { subrequest, listener } = setUp();
  const resume = () => {};
  listener.write.mockReturnValue(false);

  subrequest.response.onDrain(resume);

  expect(subrequest.response.write(Buffer.from('a'))).toBe(false);
  expect(listener.onDrain).toHaveBeenCalledWith(resume);
});

test("a client's failure is logged and becomes an error page, but a subrequest's is passed on", () => {
  const { parent, subrequest, transport, logger, listener } = setUp();
  const error = new ExchangeError('origin_timeout');

  subrequest.fail(error);
  expect(listener.fail).toHaveBeenCalledExactlyOnceWith(error);
  for (const spy of [listener.start, transport.start, logger.warn]) {
    expect(spy).not.toHaveBeenCalled();
  }

  parent.fail(error);
  expect([parent.sent.status, parent.failure]).toEqual([504, error]);
  expect(logger.warn).toHaveBeenCalledOnce();
});

test('an abort is reported as a failure, and a tunnel is refused', () => {
  const { subrequest, listener } = setUp();
  const peer = new PassThrough();

  subrequest.response.tunnel(new HeaderList(), peer);
  subrequest.response.abort();

  expect(peer.destroyed).toBe(true);
  expect(listener.fail.mock.calls.map(([{ code }]) => code)).toEqual(['origin_failed']);
});

test('a subrequest outlives its parent, and reports nothing once it is finished', () => {
  const { parent, subrequest, listener } = setUp();

  parent.finish();
  subrequest.response.start(200, new HeaderList());
  expect(listener.start).toHaveBeenCalledOnce();

  subrequest.finish();
  expect(subrequest.response.write(Buffer.from('late'))).toBe(true);
  subrequest.response.end();
  subrequest.fail(new Error('late'));
  for (const spy of [listener.write, listener.end, listener.fail]) {
    expect(spy).not.toHaveBeenCalled();
  }
});
