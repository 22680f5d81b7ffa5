import { expect, test } from 'vitest';
import { FreshCalls } from './fresh-calls.ts';

test('callers that arrive during a call share the next one, even if the first fails', async () => {
  const calls = new FreshCalls();
  const started = [];
  const run = () =>
    calls.run('key', () => started[started.push(Promise.withResolvers()) - 1].promise);

  const [first, second, third] = [run(), run(), run()];
  expect(started).toHaveLength(1);
  started[0].reject(new Error('down'));
  await expect(first).rejects.toThrow('down');

  const fourth = run();
  started[1].resolve('two');
  expect(await Promise.all([second, third])).toEqual(['two', 'two']);

  started[2].resolve('three');
  expect(await fourth).toBe('three');
  expect([started.length, calls.size]).toEqual([3, 0]);
});
