import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { format } from 'node:util';
import { type LogTree, logContext } from '../../logging/log-tree.ts';
import { Exchange } from '../exchange/exchange.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';

/** Brings all that a process would print by itself into the log, and keeps it alive through bugs. */
export function captureProcessOutput(logs: LogTree): void {
  const printed = logs.get('console');
  const node = logs.get('node');

  const into = (level: 'info' | 'error'): Writable =>
    new Writable({
      write(chunk: Buffer, _encoding, done) {
        printed[level]('%s', chunk.toString().trimEnd());
        done();
      },
    });

  // A whole Console, so that `table`, `dir` and `trace` arrive too.
  Object.assign(
    console,
    new Console({ stdout: into('info'), stderr: into('error'), colorMode: false }),
    {
      debug: (...parts: unknown[]) => printed.debug('%s', format(...parts)),
      warn: (...parts: unknown[]) => printed.warn('%s', format(...parts)),
    },
  );

  process.removeAllListeners('warning');
  process.on('warning', ({ name, message }) => node.warn({ warning: name }, '%s', message));

  // One exchange's bug must not take down every other domain's connections.
  process.on('uncaughtException', (err) => {
    const exchange = logContext.getStore();

    if (exchange instanceof Exchange && !exchange.isFinished) {
      exchange.fail(new ExchangeError('plugin_failed', { cause: err }));
    } else {
      node.error({ err }, 'Uncaught error');
    }
  });

  // Whoever read these has gone, and there is nobody to tell.
  process.stdout.on('error', () => {});
  process.stderr.on('error', () => {});
}
