import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { format } from 'node:util';
import { type LogTree, logContext } from '../../logging/log-tree.ts';
import { Exchange } from '../exchange/exchange.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';

/**
 * Redirects `console` output and process warnings to the log, and keeps the process running after
 * an uncaught exception.
 */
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

  // A full Console is used, so that `table`, `dir` and `trace` are captured too.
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

  // A bug in one exchange must not drop the connections of every other domain.
  process.on('uncaughtException', (err) => {
    const exchange = logContext.getStore();

    if (exchange instanceof Exchange && !exchange.isFinished) {
      exchange.fail(new ExchangeError('plugin_failed', { cause: err }));
    } else {
      node.error({ err }, 'Uncaught error');
    }
  });

  // An error here means that the reader has closed the pipe, so there is nowhere to report it.
  process.stdout.on('error', () => {});
  process.stderr.on('error', () => {});
}
