/** The wildcard that covers `name`. It stands for exactly one label (RFC 9525 §6.3). */
export function wildcardFor(name: string): string | undefined {
  const dot = name.indexOf('.');
  return dot > 0 ? `*${name.slice(dot)}` : undefined;
}

export function isWildcard(name: string): boolean {
  return name.startsWith('*.');
}
