const MAX_LENGTH = 500;

/** Makes untrusted text safe to store and show: one line of at most 500 characters. */
export function sanitizeText(text: string): string {
  const line = text.slice(0, MAX_LENGTH).replace(/[\s\p{Cc}]+/gu, ' ');
  return line.trim().toWellFormed();
}

/**
 * The reason why a request failed. The error for a connection to several addresses has a code but
 * no message.
 */
export function reasonOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  return sanitizeText(message || code || 'no reason was given');
}
