import { connect, type Socket } from 'node:net';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { FastCgiAddress } from '@lintel/shared/site/fastcgi-address';
import type {
  FailureStage,
  OriginConnection,
  OriginListener,
  OriginRequest,
} from '../../origins/connection.ts';
import { TolerantSocket } from '../../origins/tolerant-socket.ts';
import {
  END_OF_INPUT,
  encodeInput,
  encodeRequestHead,
  type FastCgiRecord,
  RecordParser,
  RecordType,
} from './records.ts';
import { ScriptOutput } from './script-output.ts';
import { headerVariables } from './variables.ts';

export interface FastCgiLimits {
  connectTimeoutMs: number;
  maxHeaderBytes: number;
}

const MAX_LOGGED_BYTES = 16 * 1024;
/** The offset in an end-of-request record. Any value but 0 means that the request was refused. */
const PROTOCOL_STATUS_OFFSET = 4;

/**
 * A connection for one FastCGI request. It is not reused, because it would tie up a PHP process.
 */
export class FastCgiConnection implements OriginConnection {
  readonly #socket: Socket;
  readonly #maxHeaderBytes: number;
  #listener: OriginListener | undefined;
  #stage: FailureStage = 'connecting';
  #loggedBytes = 0;

  constructor(address: FastCgiAddress, { connectTimeoutMs, maxHeaderBytes }: FastCgiLimits) {
    this.#maxHeaderBytes = maxHeaderBytes;
    this.#socket = connect({ ...address, noDelay: true, timeout: connectTimeoutMs })
      .on('timeout', () => this.#fail(new Error('Connecting timed out')))
      .on('error', (error) => this.#fail(error))
      .on('close', () => this.#fail(new Error('The origin closed the connection early')));

    // A script may respond and exit without reading its input.
    new TolerantSocket(this.#socket);
  }

  isReusable(): boolean {
    return false;
  }

  send(request: OriginRequest, listener: OriginListener): void {
    const socket = this.#socket;
    this.#listener = listener;

    socket.once('connect', () => {
      socket.setTimeout(0);
      this.#stage = 'connected';
      listener.onProgress();
      this.#writeRequest(request).catch((error) => this.#fail(error));
    });
    this.#readResponse(request);
  }

  resume(): void {
    this.#socket.resume();
  }

  destroy(): void {
    this.#listener = undefined;
    this.#socket.destroy();
  }

  async #writeRequest({ headers, body, script }: OriginRequest): Promise<void> {
    const socket = this.#socket;
    const variables = new Map([
      ...headerVariables(headers),
      ...Object.entries(script?.variables ?? {}),
    ]);

    try {
      socket.write(encodeRequestHead(variables));
    } catch (cause) {
      throw new ExchangeError('headers_too_large', { cause });
    }

    for await (const chunk of body ?? []) {
      for (const record of encodeInput(chunk)) {
        await new Promise((resolve) => socket.write(record, resolve));
      }
      if (!this.#listener) return;
      this.#listener.onProgress();
    }
    socket.write(END_OF_INPUT);
  }

  #readResponse({ method, script }: OriginRequest): void {
    const parser = new RecordParser();
    const output = new ScriptOutput(
      {
        onHead: (status, headers) => this.#listener?.onHead(status, headers),
        onData: (chunk) => {
          if (this.#listener?.onData(chunk) === false) this.#socket.pause();
        },
      },
      method,
      this.#maxHeaderBytes,
    );

    const onRecord = ({ type, content }: FastCgiRecord): void => {
      if (type === RecordType.stdout) output.write(content);
      if (type === RecordType.stderr) this.#log(content, script);
      if (type === RecordType.endRequest) this.#end(content, output);
    };

    this.#socket.on('data', (chunk: Buffer) => {
      try {
        for (const record of parser.read(chunk)) onRecord(record);
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  #log(content: Buffer, script: OriginRequest['script']): void {
    const kept = content.subarray(0, MAX_LOGGED_BYTES - this.#loggedBytes);
    this.#loggedBytes += kept.length;
    if (kept.length > 0) script?.onStderr(kept.toString().trim());
  }

  #end(content: Buffer, output: ScriptOutput): void {
    if (content[PROTOCOL_STATUS_OFFSET] !== 0) throw new Error('The origin refused the request');

    output.end();
    this.#finish()?.onEnd(undefined);
  }

  #fail(cause: unknown): void {
    this.#finish()?.onFailure(this.#stage, cause);
  }

  #finish(): OriginListener | undefined {
    const listener = this.#listener;
    this.destroy();
    return listener;
  }
}
