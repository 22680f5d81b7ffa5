import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import * as net from 'node:net';
import { buffer } from 'node:stream/consumers';
import * as tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { HAS_HTTP3 } from '../http3/addon.ts';
import { QuicClient } from '../http3/quic-client.ts';
import { WebSocketClient } from './web-socket.ts';

export const H3 = { name: 'HTTP/3', connector: 'http3', scheme: 'https', version: 'HTTP/3.0' };

/** The protocols that the contract suite runs over. */
export const PROTOCOLS = [
  { name: 'HTTP/1.1', connector: 'http', scheme: 'http', version: 'HTTP/1.1' },
  { name: 'HTTP/1.1 over TLS', connector: 'https', scheme: 'https', version: 'HTTP/1.1' },
  { name: 'h2c', connector: 'http', scheme: 'http', version: 'HTTP/2.0' },
  { name: 'HTTP/2 over TLS', connector: 'https', scheme: 'https', version: 'HTTP/2.0' },
  ...(HAS_HTTP3 ? [H3] : []),
];
export const [PLAIN, TLS, H2C, H2] = PROTOCOLS;

/**
 * Creates a client for one name. It uses one keep-alive connection, and closes when the test ends.
 * `target` is `{ host, port, ca?, address?, preamble? }`; the preamble is sent first.
 */
export function createClient(protocol, target) {
  const kinds = { 'HTTP/1.1': Http1Client, 'HTTP/2.0': Http2Client, 'HTTP/3.0': Http3Client };
  const client = new kinds[protocol.version](protocol, target);
  onTestFinished(() => client.close());
  return client;
}

/** Opens a socket to the edge. It always connects to loopback, and never resolves the name. */
export function dial(
  { scheme },
  { host, port, ca, address = '127.0.0.1', preamble, ...more },
  alpn,
) {
  const socket = net.connect({ host: address, port, noDelay: true });
  if (preamble) socket.write(preamble);
  if (scheme === 'http') return socket;

  return tls.connect({
    socket,
    servername: host,
    ca,
    ALPNProtocols: [alpn ?? 'http/1.1'],
    ...more,
  });
}

/**
 * The base class of the clients for each protocol. A subclass implements `open`, which starts a
 * request and returns `{ upload, response, interim, cancel }`. `response` is a promise of
 * `{ status, headers, stream, trailers }`, and the stream fails if the body is truncated.
 */
export class Client {
  constructor(protocol, target) {
    this.protocol = protocol;
    this.target = target;
    this.authority = `${target.host}:${target.port}`;
  }

  async fetch(path = '/', { body, ...options } = {}) {
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const method = options.method ?? (body === undefined ? 'GET' : 'POST');
    const headers = { ...length, ...options.headers };

    const call = this.open(path, { ...options, method, headers, hasBody: body !== undefined });
    call.upload.end(body);
    return this.read(call);
  }

  async read(call) {
    const response = await call.response;
    const body = await buffer(response.stream);
    const text = body.toString();
    const isJson = response.headers['content-type'] === 'application/json' && text.startsWith('{');

    return {
      ...response,
      interim: call.interim,
      trailers: response.trailers(),
      body,
      text,
      json: isJson && JSON.parse(text),
    };
  }

  /** Returns `{ headers, webSocket }` if the handshake is accepted, and otherwise the response. */
  async webSocket(path = '/', headers = {}) {
    const call = await this.openUpgrade(path, { 'sec-websocket-version': '13', ...headers });
    const { tunnel, headers: responseHeaders } = await call.response;

    return tunnel
      ? { headers: responseHeaders, webSocket: new WebSocketClient(tunnel) }
      : this.read(call);
  }

  /** Sends an extended CONNECT (RFC 8441, RFC 9220). The HTTP/1.1 client overrides this. */
  openUpgrade(path, headers) {
    return this.open(path, {
      method: 'CONNECT',
      headers: { ':protocol': 'websocket', ...headers },
    });
  }
}

class Http1Client extends Client {
  #module = this.protocol.scheme === 'https' ? https : http;
  #agent = Object.assign(new this.#module.Agent({ keepAlive: true }), {
    createConnection: () => dial(this.protocol, this.target),
  });

  open(path, { method = 'GET', headers, authority = this.authority } = {}) {
    const request = this.#module.request({
      agent: this.#agent,
      method,
      path,
      headers: { host: authority, ...headers },
      maxHeaderSize: 1 << 20,
    });
    request.maxHeadersCount = 0;

    const interim = [];
    request.on('information', ({ statusCode, headers }) =>
      interim.push({ status: statusCode, headers }),
    );

    const response = new Promise((resolve, reject) => {
      request.on('error', reject);
      request.on('upgrade', ({ headers }, tunnel, head) => {
        tunnel.unshift(head);
        resolve({ headers, tunnel });
      });
      request.on('response', (stream) => {
        const { statusCode: status, headers, rawHeaders } = stream;
        resolve({ status, headers, rawHeaders, stream, trailers: () => stream.trailers });
      });
    });
    response.catch(() => {});

    return { upload: request, response, interim, cancel: () => request.destroy() };
  }

  openUpgrade(path, headers) {
    const key = randomBytes(16).toString('base64');
    const upgrade = { connection: 'Upgrade', upgrade: 'websocket', 'sec-websocket-key': key };

    const call = this.open(path, { headers: { ...upgrade, ...headers } });
    call.upload.end();
    return call;
  }

  close() {
    this.#agent.destroy();
  }
}

class Http2Client extends Client {
  #session;

  get session() {
    this.#session ??= http2
      .connect(`${this.protocol.scheme}://${this.authority}`, {
        createConnection: () => dial(this.protocol, this.target, 'h2'),
        maxSendHeaderBlockLength: 1 << 20,
        maxHeaderListPairs: 10_000,
        settings: { maxHeaderListSize: 1 << 20 },
        strictSingleValueFields: false,
        maxSessionMemory: 1000,
      })
      .on('error', () => {});
    return this.#session;
  }

  open(
    path,
    { method = 'GET', headers, authority = this.authority, hasBody = method !== 'GET' } = {},
  ) {
    const aborter = new AbortController();
    const stream = this.session.request(
      { ':method': method, ':path': path, ':authority': authority, ...headers },
      { endStream: !hasBody, signal: aborter.signal },
    );

    const interim = [];
    let trailers = {};
    stream.on('headers', (headers) => interim.push({ status: headers[':status'], headers }));
    stream.on('trailers', (received) => {
      trailers = received;
    });

    const response = new Promise((resolve, reject) => {
      stream.on('error', reject);
      stream.on('close', () => reject(new Error('The stream closed without a response')));
      stream.on('response', (headers, _flags, rawHeaders) => {
        const status = headers[':status'];
        const tunnel = method === 'CONNECT' && status === 200 ? stream : undefined;
        // Reading to the end must not destroy a stream whose upload is still in progress.
        const body = stream.iterator({ destroyOnReturn: false });
        resolve({ status, headers, rawHeaders, stream: body, tunnel, trailers: () => trailers });
      });
    });
    response.catch(() => {});

    return { upload: stream, response, interim, cancel: () => aborter.abort() };
  }

  async openUpgrade(path, headers) {
    if (!this.session.remoteSettings?.enableConnectProtocol) {
      await once(this.session, 'remoteSettings');
    }
    return super.openUpgrade(path, headers);
  }

  close() {
    this.#session?.destroy();
  }
}

class Http3Client extends Client {
  #quic;

  get quic() {
    this.#quic ??= new QuicClient(this.target);
    return this.#quic;
  }

  open(
    path,
    { method = 'GET', headers, authority = this.authority, hasBody = method !== 'GET' } = {},
  ) {
    const head = { ':method': method, ':scheme': 'https', ':authority': authority, ':path': path };
    return this.quic.call({ ...head, ...headers }, hasBody);
  }

  close() {
    return this.#quic?.close();
  }
}

/** Sends raw bytes, and returns everything that the edge sends before it closes the connection. */
export async function sendRaw(protocol, target, bytes) {
  const socket = dial(protocol, target);
  socket.write(bytes, 'latin1');
  return (await buffer(socket)).toString('latin1');
}
