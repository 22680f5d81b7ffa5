const MAX_LENGTH = 500;

/** Another party's words, made fit to store and to show: one line, of bounded length. */
export function sanitizeText(text: string): string {
  const line = text.slice(0, MAX_LENGTH).replace(/[\s\p{Cc}]+/gu, ' ');
  return line.trim().toWellFormed();
}

/** Why a request failed. An error for several addresses at once has a code but no message. */
export function reasonOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  return sanitizeText(message || code || 'no reason was given');
}
