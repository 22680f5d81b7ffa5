import { formatAuthority } from '../names/authority.ts';

/** Start-up has failed. The message is one plain line that tells the operator what to fix. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

/** Start-up has failed because another socket has the port. */
export class PortInUseError extends StartupError {
  readonly port: number;

  constructor(message: string, port: number, options?: ErrorOptions) {
    super(message, options);
    this.port = port;
  }
}

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'permission denied (ports below 1024 need root or CAP_NET_BIND_SERVICE)',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name does not resolve',
};

export function listenError(what: string, host: string, port: number, cause: unknown): Error {
  const { code = '', message } = cause as NodeJS.ErrnoException;
  const problem = LISTEN_PROBLEMS[code] ?? message;
  const line = `${what} cannot listen on ${formatAuthority(host, port)}: ${problem}`;

  return code === 'EADDRINUSE'
    ? new PortInUseError(line, port, { cause })
    : new StartupError(line, { cause });
}
