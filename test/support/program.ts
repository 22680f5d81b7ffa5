import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const running = new Set();
// The test runner stops its workers with a signal, which would skip the `exit` handler.
process.once('SIGTERM', () => process.exit(143));
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** A child process whose output is captured. It does not outlive the test run. */
export class Program {
  stdout = '';
  stderr = '';
  #events = new EventEmitter();

  constructor(command, args, options = {}) {
    this.child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
    this.pid = this.child.pid;
    running.add(this.child);

    for (const stream of ['stdout', 'stderr']) {
      this.child[stream]?.setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
        this.#events.emit('change');
      });
    }

    this.exited = once(this.child, 'close').then(([code, signal]) => {
      running.delete(this.child);
      this.#events.emit('change');
      return { code, signal };
    });
  }

  get isRunning() {
    return running.has(this.child);
  }

  get output() {
    return this.stdout + this.stderr;
  }

  async waitForOutput(pattern) {
    for (;;) {
      const match = pattern.exec(this.output);
      if (match) return match;

      this.#assertRunning();
      await once(this.#events, 'change');
    }
  }

  /** Waits until a port accepts connections. Use it for a server that logs nothing when ready. */
  async waitForPort(port) {
    for (;;) {
      const socket = connect(port, '127.0.0.1');
      const isOpen = await once(socket, 'connect').then(Boolean, () => false);
      socket.destroy();
      if (isOpen) return this;

      this.#assertRunning();
      await sleep(20);
    }
  }

  stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }

  async [Symbol.asyncDispose]() {
    await this.stop();
  }

  #assertRunning() {
    if (!this.isRunning) throw new Error(`${this.child.spawnfile} ended:\n${this.output}`);
  }
}
