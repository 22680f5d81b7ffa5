/**
 * Returns the wildcard that covers `name`. A wildcard matches exactly one label (RFC 9525 §6.3).
 */
export function wildcardFor(name: string): string | undefined {
  const dot = name.indexOf('.');
  return dot > 0 ? `*${name.slice(dot)}` : undefined;
}

/** Returns the names under which `host` may be registered: its own first, and then its wildcard. */
export function namesCovering(host: string): string[] {
  return [host, wildcardFor(host) ?? host];
}

export function isWildcard(name: string): boolean {
  return name.startsWith('*.');
}
