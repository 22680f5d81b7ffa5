import {
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Stream,
  type ServerOptions,
} from 'node:http2';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BodySource } from '../../exchange/request-body.ts';
import type { Connection } from '../connection.ts';
import type { ConnectorSettings } from '../connector-settings.ts';
import { readPseudoHeaders } from '../pseudo-headers.ts';
import type { RequestDispatcher } from '../request-dispatcher.ts';
import { DeferredGoaway } from './deferred-goaway.ts';
import { Http2Transport } from './http2-transport.ts';

export const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');

const KIB = 1024;
/** The flow-control window of one upload, which is also the most memory that a stalled one uses. */
const STREAM_WINDOW_BYTES = 512 * KIB;
const CONNECTION_WINDOW_BYTES = 4096 * KIB;

export function serveHttp2(
  socket: Socket,
  connection: Connection,
  dispatcher: RequestDispatcher,
): void {
  // HTTP/2 has no half-closed connection, and the session does not watch for one.
  socket.allowHalfOpen = false;

  const session = performServerHandshake(socket, sessionOptions(dispatcher.settings.limits));
  session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);

  // On an error the session has already sent GOAWAY and destroyed itself.
  session.on('error', ignore);

  let goaway: DeferredGoaway | undefined;
  connection.attach({
    drain: () => {
      goaway ??= new DeferredGoaway(session);
    },
    close: () => session.close(),
  });

  function dispatch(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, raw: string[]): void {
    if (stream.closed || stream.destroyed) return;

    const request = readPseudoHeaders('HTTP/2.0', raw, bodyOf(stream, headers));
    dispatcher.dispatch(
      connection,
      request,
      new Http2Transport(stream, request.upgrade !== undefined),
    );
  }

  session.on('stream', (stream, headers, _flags, raw) => {
    // Node reports a stream reset as an error. The exchange learns of it from the `close` event.
    stream.on('error', ignore);

    if (goaway) goaway.hold(() => dispatch(stream, headers, raw));
    else dispatch(stream, headers, raw);
  });
}

function sessionOptions(limits: ConnectorSettings['limits']): ServerOptions {
  // Node resets a stream that exceeds its limits. They are set well above Lintel's, so that the
  // client gets 431 or 502 instead.
  const maxHeaderListSize = 4 * limits.maxRequestHeaderBytes;

  return {
    settings: {
      maxConcurrentStreams: limits.maxStreams,
      initialWindowSize: STREAM_WINDOW_BYTES,
      maxHeaderListSize,
      enableConnectProtocol: true,
    },
    // Browsers send each cookie as a field of its own.
    maxHeaderListPairs: maxHeaderListSize / 32,
    maxSendHeaderBlockLength: 4 * limits.maxResponseHeaderBytes,
    // This is in MB. It includes response data that is queued for the client, and every stream may
    // be stalled.
    maxSessionMemory: 16 + limits.maxStreams,
    // Origins repeat fields that Node allows only once, such as X-Content-Type-Options.
    strictSingleValueFields: false,
    // A browser that leaves a page cancels all its requests in one burst. A rapid-reset attack is
    // sustained, so it exceeds the rate.
    streamResetBurst: 4 * limits.maxStreams + 1000,
    streamResetRate: 100,
  };
}

function bodyOf(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): BodySource | undefined {
  const declared = headers['content-length'];
  if (stream.endAfterHeaders || declared === '0') return undefined;

  return {
    stream,
    length: declared === undefined ? undefined : Number(declared),
    // A cancelled upload ends like a complete one, and its RST_STREAM may arrive one frame later.
    isComplete: () => nextTurn().then(() => !stream.aborted),
  };
}

function ignore(): void {}
