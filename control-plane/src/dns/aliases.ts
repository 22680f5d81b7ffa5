import type { Answer, DnsView } from '../outbound/dns/view.ts';

const MAX_ALIASES = 8;

/**
 * The chain of CNAME targets from `name`, up to the first failed look-up or to `goal`. Returns
 * `undefined` if the very first look-up fails.
 */
export async function followAliases(
  dns: DnsView,
  name: string,
  goal?: string,
): Promise<Answer<string>> {
  const aliases: string[] = [];

  while (aliases.length < MAX_ALIASES) {
    const targets = await dns.resolve(aliases.at(-1) ?? name, 'CNAME');
    if (!targets && aliases.length === 0) return undefined;

    const target = targets?.[0];
    if (target === undefined) break;
    aliases.push(target);
    if (target === goal) break;
  }

  return aliases;
}
