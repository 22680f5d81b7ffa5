import type { Answer, Dns } from '../outbound/dns.ts';

const MAX_ALIASES = 8;

/** The names that CNAME records lead through from `name`, as far as the look-ups could tell. */
export async function followAliases(dns: Dns, name: string): Promise<Answer<string>> {
  const aliases: string[] = [];

  while (aliases.length < MAX_ALIASES) {
    const targets = await dns.cname(aliases.at(-1) ?? name);
    if (!targets && aliases.length === 0) return undefined;

    const target = targets?.[0];
    if (target === undefined) break;
    aliases.push(target);
  }

  return aliases;
}
