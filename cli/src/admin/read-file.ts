import { createReadStream, fstatSync, openSync, readFileSync } from 'node:fs';
import { getSystemErrorMessage } from 'node:util';
import { decodeText } from '@lintel/shared/input/decode-text';
import { parse } from 'yaml';
import { CommandError } from './command-error.ts';

export function readBytes(path: string): Buffer {
  return explaining(path, () => readFileSync(path));
}

export function readText(path: string): string {
  return explaining(path, () => decodeText(readFileSync(path)));
}

/** YAML or JSON. It is for the API to say whether the content is right. */
export function readDocument<Document>(path: string): Document {
  const text = readText(path);

  return explaining(path, () => {
    const document = parse(text);
    if (document === null) throw new Error('it is empty');
    return document;
  });
}

/** `-` is standard input. */
export function openStream(path: string): AsyncIterable<Uint8Array> {
  if (path === '-') return process.stdin;

  return explaining(path, () => {
    const fd = openSync(path, 'r');
    if (fstatSync(fd).isDirectory()) throw new Error('it is a folder');
    return createReadStream(path, { fd });
  });
}

function explaining<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    const { errno, message } = error as NodeJS.ErrnoException;
    // The YAML parser quotes the faulty lines after a colon.
    const reason = errno ? getSystemErrorMessage(errno) : message.split(':\n')[0];
    throw new CommandError('usage', `cannot read ${path}: ${reason}`);
  }
}
