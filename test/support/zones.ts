import { AUTHORITATIVE_ANSWER } from 'dns-packet';

const NXDOMAIN = 3;
const REFUSED = 5;
const MAX_ALIASES = 10;

const isWithin = (name, zone) => zone === '.' || name === zone || name.endsWith(`.${zone}`);
const parentOf = (name) => (name.includes('.') ? name.slice(name.indexOf('.') + 1) : '.');

/**
 * Answers a question from a list of dns-packet records, as RFC 1034 §4.3.2 describes. Each SOA
 * record starts a zone, and NS records anywhere else are a delegation.
 */
export function answerFrom(records, { name, type }) {
  const answers = [];

  for (let current = name.toLowerCase(); answers.length < MAX_ALIASES; ) {
    const soa = closest(records, current, 'SOA')[0];
    const servers = closest(records, current, 'NS');
    const isDelegated = soa && servers[0] && servers[0].name.length > soa.name.length;

    if ((!soa || isDelegated) && answers.length > 0) break;
    if (!soa) return { flags: REFUSED };
    if (isDelegated) return { flags: 0, authorities: servers, additionals: glue(records, servers) };

    const found = recordsAt(records, current);
    const alias = type !== 'CNAME' && found?.find((record) => record.type === 'CNAME');
    if (alias) {
      answers.push(alias);
      current = alias.data;
      continue;
    }

    const matching = found?.filter((record) => record.type === type) ?? [];
    return {
      flags: AUTHORITATIVE_ANSWER | (found ? 0 : NXDOMAIN),
      answers: [...answers, ...matching],
      authorities: matching.length > 0 ? [] : [soa],
      additionals: type === 'NS' ? glue(records, matching) : [],
    };
  }

  return { flags: AUTHORITATIVE_ANSWER, answers };
}

/** The records of a type at the name, or else at its closest ancestor that has any. */
function closest(records, name, type) {
  const found = records.filter((record) => record.name === name && record.type === type);
  return found.length > 0 || name === '.' ? found : closest(records, parentOf(name), type);
}

/** Returns `undefined` if the name does not exist and no wildcard covers it (RFC 4592). */
function recordsAt(records, name) {
  const exists = (candidate) => records.some((record) => isWithin(record.name, candidate));
  if (exists(name)) return records.filter((record) => record.name === name);

  let encloser = parentOf(name);
  while (!exists(encloser)) encloser = parentOf(encloser);

  const wildcard = records.filter((record) => record.name === `*.${encloser}`);
  return wildcard.length > 0 ? wildcard.map((record) => ({ ...record, name })) : undefined;
}

function glue(records, servers) {
  return records.filter(
    ({ name, type }) => ['A', 'AAAA'].includes(type) && servers.some(({ data }) => data === name),
  );
}
