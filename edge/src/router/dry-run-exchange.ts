import { ClientResponse } from '@lintel/shared/core/exchange/client-response';
import { Exchange } from '@lintel/shared/core/exchange/exchange';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { Transport } from '@lintel/shared/core/exchange/transport';
import { silentLogger } from '@lintel/shared/logging/logger';

export interface DryRunRequest {
  method: string;
  url: URL;
  /** The host name, without a port or a trailing dot. */
  host: string;
  headers: [name: string, value: string][];
}

const NO_LIMITS = { maxBodyBytes: 0, bodyTimeoutMs: 0, maxResponseHeaderBytes: Infinity };

/** Creates an exchange without a connection. It reports the response head and discards the body. */
export function createDryRunExchange(
  { method, url, host, headers }: DryRunRequest,
  onHead: Transport['start'],
): Exchange {
  return new Exchange({
    host,
    target: url.pathname + url.search,
    expectsContinue: false,
    request: {
      version: 'HTTP/1.1',
      method,
      headers: HeaderList.fromRawUnchecked(headers.flat()),
      upgrade: undefined,
      body: undefined,
    },
    provenance: {
      requestId: 'explain',
      scheme: url.protocol === 'https:' ? 'https' : 'http',
      authority: url.host,
      clientAddress: '127.0.0.1',
      forwardedFor: '127.0.0.1',
      claimedForwardedFor: undefined,
      isForwarded: false,
    },
    connection: { ...NO_LIMITS, logger: silentLogger, covers: () => true },
    sink: new ClientResponse(headOnlyTransport(onHead)),
  });
}

function headOnlyTransport(start: Transport['start']): Transport {
  const ignore = (): void => undefined;

  return {
    start,
    listen: ignore,
    inform: ignore,
    flush: ignore,
    write: () => true,
    end: ignore,
    abort: ignore,
    openTunnel() {
      throw new Error('A dry run cannot open a tunnel');
    },
  };
}
