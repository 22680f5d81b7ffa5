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
import type { Intake } from '../intake.ts';
import { readPseudoHeaders } from '../pseudo-headers.ts';
import { Http2Transport } from './http2-transport.ts';
import { QuietGoaway } from './quiet-goaway.ts';

export const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');

const KIB = 1024;
/** What one upload may have in flight, and so what a stalled one holds. */
const STREAM_WINDOW_BYTES = 512 * KIB;
const CONNECTION_WINDOW_BYTES = 4096 * KIB;

export function serveHttp2(socket: Socket, connection: Connection, intake: Intake): void {
  // HTTP/2 has no half-closed connection, and the session does not watch for one.
  socket.allowHalfOpen = false;

  const session = performServerHandshake(socket, sessionOptions(intake.settings.limits));
  session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);

  // The session has already answered with GOAWAY, and destroyed itself.
  session.on('error', ignore);

  let goaway: QuietGoaway | undefined;
  connection.attach({
    drain: () => {
      goaway ??= new QuietGoaway(session);
    },
    close: () => session.close(),
  });

  function admit(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, raw: string[]): void {
    if (stream.closed || stream.destroyed) return;

    const request = readPseudoHeaders('HTTP/2.0', raw, bodyOf(stream, headers));
    intake.admit(connection, request, new Http2Transport(stream, request.upgrade !== undefined));
  }

  session.on('stream', (stream, headers, _flags, raw) => {
    // A reset is an error to Node. The exchange learns of it from `close`.
    stream.on('error', ignore);

    if (goaway) goaway.hold(() => admit(stream, headers, raw));
    else admit(stream, headers, raw);
  });
}

function sessionOptions(limits: ConnectorSettings['limits']): ServerOptions {
  // Past its own limits Node resets the stream. Keep them clear of ours, which answer 431 or 502.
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
    // In MB, and it counts response data that waits for the client: every stream may be stalled.
    maxSessionMemory: 16 + limits.maxStreams,
    // Origins repeat fields that Node holds to be single, such as X-Content-Type-Options.
    strictSingleValueFields: false,
    // A page that is left cancels all its requests at once; a rapid-reset flood never stops.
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
    // A cancelled upload ends like any other, and its reset may be a frame behind.
    isComplete: () => nextTurn().then(() => !stream.aborted),
  };
}

function ignore(): void {}
