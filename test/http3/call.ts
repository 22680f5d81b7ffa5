import { Duplex } from 'node:stream';

const REQUEST_CANCELLED = 0x10c;

/** One request over HTTP/3, in the shape that `Client.open` returns. */
export class Call {
  interim = [];
  bytesSent = 0;
  #client;
  #fields;
  #stream;
  #started = Promise.withResolvers();
  #responded = Promise.withResolvers();
  #trailers = {};
  #hasEnded = false;
  #onSent;

  constructor(client, head, hasBody) {
    this.#client = client;
    this.#fields = head && !Array.isArray(head) ? toFields(head) : head;
    this.response = this.#responded.promise;
    this.response.catch(() => {});

    this.upload = new Duplex({
      read: () => this.command('resume'),
      write: async (chunk, _, done) => {
        await this.#started.promise;
        this.bytesSent += chunk.length;
        if (this.#commandNow('sendData', chunk)) done();
        else this.#onSent = done;
      },
      final: (done) => {
        this.#onSent = done;
        this.command('finish');
      },
      destroy: (error, done) => {
        this.#responded.reject(error ?? new Error('The call was cancelled'));
        this.command('abort', REQUEST_CANCELLED);
        done(error);
      },
    }).on('error', () => {});

    if (head && !hasBody) this.upload.end();
  }

  /** Runs one of the addon's commands as soon as this call has a stream. */
  async command(name, ...args) {
    await this.#started.promise;
    return this.#commandNow(name, ...args);
  }

  cancel() {
    this.upload.destroy();
  }

  start(stream) {
    this.#stream = stream;
    if (this.#fields) this.#commandNow('sendFields', this.#fields);
    this.#started.resolve();
  }

  fail(reason) {
    if (!this.#hasEnded) this.upload.destroy(new Error(reason));
  }

  handle(event) {
    if (event.type === 'head') this.#onHead(event.fields);
    if (event.type === 'data') this.upload.push(event.chunk);
    if (event.type === 'trailers') this.#trailers = toHeaders(event.fields);
    if (event.type === 'reset') this.fail(`The stream was reset with 0x${event.code.toString(16)}`);

    if (event.type === 'end' || event.isLast) {
      this.#hasEnded = true;
      this.upload.push(null);
    }

    if (event.type === 'drained' || event.type === 'delivered') {
      const onSent = this.#onSent;
      this.#onSent = undefined;
      onSent?.();
    }
  }

  #commandNow(name, ...args) {
    return this.#client.command(name, this.#stream, ...args);
  }

  #onHead(rawHeaders) {
    const headers = toHeaders(rawHeaders);
    const status = Number(headers[':status']);
    this.#commandNow('resume');

    if (status < 200) {
      this.interim.push({ status, headers });
      return;
    }

    this.#responded.resolve({
      status,
      headers,
      rawHeaders,
      // Reading to the end must not destroy a stream whose upload is still in progress.
      stream: this.upload.iterator({ destroyOnReturn: false }),
      tunnel: this.#fields?.[1] === 'CONNECT' && status === 200 ? this.upload : undefined,
      trailers: () => this.#trailers,
    });
  }
}

function toFields(head) {
  return Object.entries(head).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => [name.toLowerCase(), `${value}`]),
  );
}

function toHeaders(fields) {
  const headers = {};

  for (let index = 0; index < fields.length; index += 2) {
    const [name, value] = fields.slice(index, index + 2);
    headers[name] = name in headers ? `${headers[name]}, ${value}` : value;
  }
  return headers;
}
