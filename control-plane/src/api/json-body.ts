import { InvalidInput } from '@lintel/shared/input/invalid-input';

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Reads a body as JSON whatever its content type says: `curl -d` calls it a form. */
export function parseJsonBody(bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;

  try {
    return JSON.parse(utf8.decode(bytes), refusePrototypeKey);
  } catch (error) {
    const reason =
      error instanceof RangeError ? 'it is nested too deeply' : (error as Error).message;
    throw new InvalidInput([{ field: '', message: `the body is not valid JSON: ${reason}` }]);
  }
}

/** Validation would drop such a key without a word. */
function refusePrototypeKey(key: string, value: unknown): unknown {
  if (key === '__proto__') throw new SyntaxError('no key may be named __proto__');
  return value;
}
