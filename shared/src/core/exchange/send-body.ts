import type { Exchange } from './exchange.ts';

/**
 * Writes `chunks` to a response that has started, with backpressure. The caller ends the response.
 */
export async function sendBody(
  exchange: Exchange,
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  const { response } = exchange;
  let resume: (() => void) | undefined;
  response.onDrain(() => resume?.());
  exchange.onFinish(() => resume?.());

  for await (const { buffer, byteOffset, byteLength } of chunks) {
    if (exchange.isFinished || exchange.sent.state === 'ended') return;
    if (response.write(Buffer.from(buffer, byteOffset, byteLength))) continue;

    await new Promise<void>((resolve) => {
      resume = resolve;
    });
  }
}
