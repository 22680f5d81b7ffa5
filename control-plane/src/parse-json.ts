import { InvalidInput } from '@lintel/shared/input/invalid-input';

const utf8 = new TextDecoder('utf-8', { fatal: true });

/**
 * Parses JSON from a caller. Throws an `InvalidInput` whose message names the text as `subject`.
 */
export function parseJson(text: Buffer | string, subject: string): unknown {
  try {
    return JSON.parse(typeof text === 'string' ? text : utf8.decode(text), refusePrototypeKey);
  } catch (error) {
    const reason =
      error instanceof RangeError ? 'it is nested too deeply' : (error as Error).message;
    throw new InvalidInput([{ field: '', message: `${subject} is not valid JSON: ${reason}` }]);
  }
}

/** Validation would silently drop a key named `__proto__`. */
function refusePrototypeKey(key: string, value: unknown): unknown {
  if (key === '__proto__') throw new SyntaxError('no key may be named __proto__');
  return value;
}
