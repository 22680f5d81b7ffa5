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

/**
 * Converts a parser error. Returns undefined for a socket error, because no response can be sent.
 */
export function toExchangeError(cause: NodeJS.ErrnoException): ExchangeError | undefined {
  if (cause.code === 'ERR_HTTP_REQUEST_TIMEOUT') return new ExchangeError('request_timeout');
  if (cause.code === 'HPE_HEADER_OVERFLOW') return new ExchangeError('headers_too_large');
  if (cause.code === 'HPE_INVALID_EOF_STATE') return undefined;

  return cause.code?.startsWith('HPE_') ? new ExchangeError('bad_request', { cause }) : undefined;
}

/** Sends an error response if that is still possible, and closes the connection. */
export function respondToParseError(
  socket: Socket,
  error: ExchangeError,
  current: OpenRequest | undefined,
): void {
  if (current) {
    // The error is either in this request's body, or in bytes that follow a valid request.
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
