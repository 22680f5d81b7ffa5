import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { renderErrorPage } from '../../exchange/error-page.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import { linger } from '../../exchange/linger.ts';
import { formatHead } from './http1-transport.ts';

export interface OpenRequest {
  request: IncomingMessage;
  exchange: Exchange;
}

/** Undefined for an error of the socket itself, which leaves nobody to tell. */
export function toExchangeError(cause: NodeJS.ErrnoException): ExchangeError | undefined {
  if (cause.code === 'ERR_HTTP_REQUEST_TIMEOUT') return new ExchangeError('request_timeout');
  if (cause.code === 'HPE_HEADER_OVERFLOW') return new ExchangeError('headers_too_large');
  if (cause.code === 'HPE_INVALID_EOF_STATE') return undefined;

  return cause.code?.startsWith('HPE_') ? new ExchangeError('bad_request', { cause }) : undefined;
}

/** Nothing more can be read from this socket: say why if that is still possible, and close. */
export function answerParseError(
  socket: Socket,
  error: ExchangeError,
  current: OpenRequest | undefined,
): void {
  if (current) {
    // Either its own body is at fault, or bytes that follow a request which is sound.
    if (!current.request.complete) current.exchange.fail(error);
    current.exchange.onFinish(() => linger(socket));
    return;
  }

  const requestId = randomUUID();
  const { headers, body } = renderErrorPage(error, { requestId });
  headers.append('G-Req-Id', requestId);
  headers.append('X-Request-Id', requestId);
  headers.append('Connection', 'close');

  socket.write(formatHead(error.status, headers), 'latin1');
  socket.write(body);
  linger(socket);
}
