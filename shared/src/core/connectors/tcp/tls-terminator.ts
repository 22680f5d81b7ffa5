import type { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import {
  createServer,
  type SecureContext,
  type SecureContextOptions,
  type Server,
  type TLSSocket,
} from 'node:tls';
import { type Logger, silentLogger } from '../../../logging/logger.ts';
import { hostOf } from '../../../names/authority.ts';
import type { Connection } from '../connection.ts';
import type { ConnectorOptions } from '../connector.ts';
import type { HttpsSettings } from '../connector-settings.ts';
import type { CertificateSource } from '../tls/certificate.ts';
import { sniffClientHello } from '../tls/client-hello.ts';
import { loadDefaultCertificate } from '../tls/default-certificate.ts';
import { SecureContexts } from '../tls/secure-contexts.ts';
import { readPreamble } from './preamble.ts';

/** TLS 1.3's suites, and for TLS 1.2 only those with forward secrecy and AEAD. */
const CIPHERS = [
  'TLS_AES_128_GCM_SHA256',
  'TLS_AES_256_GCM_SHA384',
  'TLS_CHACHA20_POLY1305_SHA256',
  'ECDHE+AES128+AESGCM',
  'ECDHE+AESGCM',
  'ECDHE+CHACHA20',
].join(':');

/**
 * The key exchange groups. They have equal preference, so whichever key share a client sends is
 * accepted. By default Node asks some clients for another share, which costs a round trip and, once
 * SNI has selected a context, loses ALPN.
 */
const GROUPS = [
  // X25519MLKEM768 needs OpenSSL 3.5 or newer.
  ...(/^3\.[0-4]\./.test(process.versions.openssl) ? [] : ['X25519MLKEM768']),
  ...['X25519', 'P-256', 'P-384', 'P-521', 'X448'],
].join(':');

const SESSION_LIFETIME_SEC = 2 * 60 * 60;

type OnSecure = (socket: TLSSocket, connection: Connection, isHttp2: boolean) => void;

/** Performs TLS handshakes, with the certificate for the name in the client's SNI. */
export class TlsTerminator {
  readonly #server: Server;
  /**
   * Serves the default certificate to clients without SNI. It is a separate server, because Node 24
   * would present a server's own certificate to any client that prefers its key type.
   */
  readonly #noSniServer: Server | undefined;
  readonly #certificates: CertificateSource;
  readonly #contexts: SecureContexts;
  readonly #logger: Logger;
  /**
   * Connections in their handshake, by address. Node does not expose the TCP socket behind a TLS
   * socket, but the two have the same addresses and ports.
   */
  readonly #handshaking = new Map<string, Connection>();

  constructor(settings: HttpsSettings, options: ConnectorOptions, onSecure: OnSecure) {
    const { defaultCertificate, timeouts } = settings;
    this.#certificates = options.certificates ?? (() => undefined);
    this.#contexts = options.secureContexts ?? new SecureContexts();
    this.#logger = options.logger ?? silentLogger;

    const open = (certificate: SecureContextOptions): Server => {
      const server = createServer({
        ...certificate,
        minVersion: 'TLSv1.2',
        ciphers: CIPHERS,
        ecdhCurve: GROUPS,
        // Node derives its default from the command line, which can differ between edges.
        sessionIdContext: 'lintel',
        sessionTimeout: SESSION_LIFETIME_SEC,
        ALPNProtocols: ['h2', 'http/1.1', 'http/1.0'],
        handshakeTimeout: timeouts.headersSec * 1000,
        // If the callback passes neither a context nor an error, OpenSSL sends a proper TLS alert.
        SNICallback: async (serverName, done) => done(null, await this.#contextFor(serverName)),
      });

      server.on('tlsClientError', (_error, socket) => {
        options.observer?.handshakeEnded?.('failed');
        socket.destroy();
      });

      return server.on('secureConnection', (socket) => {
        const connection = this.#takeConnection(socket);
        if (!connection) return;

        options.observer?.handshakeEnded?.(socket.isSessionReused() ? 'resumed' : 'full');
        onSecure(socket, connection, socket.alpnProtocol === 'h2');
      });
    };

    this.#server = open({});
    this.#noSniServer = defaultCertificate && open(loadDefaultCertificate(defaultCertificate));
  }

  setTicketKeys(keys: Buffer): void {
    this.#server.setTicketKeys(keys);
    this.#noSniServer?.setTicketKeys(keys);
  }

  accept(socket: Socket, connection: Connection): void {
    const addressKey = addressKeyOf(socket);
    this.#handshaking.set(addressKey, connection);
    socket.once('close', () => {
      if (this.#handshaking.get(addressKey) === connection) this.#handshaking.delete(addressKey);
    });

    // A client that half-closes during the handshake can never complete it.
    socket.allowHalfOpen = false;

    const noSniServer = this.#noSniServer;
    if (!noSniServer) {
      this.#server.emit('connection', socket);
      return;
    }

    readPreamble(socket, sniffClientHello, ({ lacksSni }) => {
      (lacksSni ? noSniServer : this.#server).emit('connection', socket);
    });
  }

  async #contextFor(serverName: string): Promise<SecureContext | undefined> {
    const name = hostOf(serverName);
    if (!name) return undefined;

    try {
      const certificate = await this.#certificates(name);
      return certificate && this.#contexts.for(certificate);
    } catch (cause) {
      this.#logger.warn({ host: name, cause: `${cause}` }, 'Certificate look-up failed');
      return undefined;
    }
  }

  #takeConnection(socket: TLSSocket): Connection | undefined {
    const addressKey = addressKeyOf(socket);
    const connection = this.#handshaking.get(addressKey);
    this.#handshaking.delete(addressKey);
    socket.on('error', () => socket.destroy());

    if (!connection) {
      socket.destroy();
      return undefined;
    }

    socket.allowHalfOpen = true;
    socket.disableRenegotiation();
    if (socket.servername) connection.covers = coverageOf(socket, hostOf(socket.servername));
    return connection;
  }
}

/** A resumed session has no certificate to check, so it covers only the name in its SNI. */
function coverageOf(socket: TLSSocket, serverName: string | undefined): (host: string) => boolean {
  let leaf: X509Certificate | undefined;

  return (host) => {
    if (host === serverName) return true;
    if (socket.isSessionReused()) return false;

    leaf ??= socket.getX509Certificate();
    return leaf?.checkHost(host) !== undefined;
  };
}

function addressKeyOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}
