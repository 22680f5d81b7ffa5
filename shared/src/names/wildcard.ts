/** The wildcard that covers `name`. It stands for exactly one label (RFC 9525 §6.3). */
export function wildcardFor(name: string): string | undefined {
  const dot = name.indexOf('.');
  return dot > 0 ? `*${name.slice(dot)}` : undefined;
}

/** The names under which `host` may be held: its own first, then its wildcard. */
export function namesCovering(host: string): string[] {
  return [host, wildcardFor(host) ?? host];
}

export function isWildcard(name: string): boolean {
  return name.startsWith('*.');
}
