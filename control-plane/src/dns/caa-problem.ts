import { isWildcard } from '@lintel/shared/names/wildcard';
import { isWithin } from '@lintel/shared/names/zone';
import { registeredDomainOf } from '../domains/names.ts';
import { sanitizeText } from '../outbound/untrusted-text.ts';
import type { DomainProblem } from '../store/domain-problems.ts';
import { type CaaPolicy, decidingTag } from './caa.ts';

/** CAA records that allow none of the issuers. */
export interface CaaRefusal extends CaaPolicy {
  /** If the policy's name is a CNAME, its chain of targets. The records belong to the last one. */
  aliases: string[];
  /** A name by which the records could allow one of the issuers. */
  identity: string | undefined;
}

interface Reader {
  name: string;
  /** An unverified claim is not told where a CNAME points. */
  isVerified: boolean;
  cnameTarget: string | undefined;
}

const FORBID = 'do not let our certificate authority issue a certificate';

/** Says which records forbid the certificate, and who can change them. */
export function caaProblem(refusal: CaaRefusal, reader: Reader): DomainProblem {
  const { name, aliases } = refusal;
  const target = aliases.at(-1);

  const message =
    target === undefined
      ? `The CAA records of ${name} ${FORBID}. ${adviceFor(name, refusal, reader)}`
      : explainAlias(target, refusal, reader);
  return { code: 'caa_forbids', message };
}

/** A CNAME can have no CAA record beside it, so the customer is never told to add one there. */
function explainAlias(target: string, refusal: CaaRefusal, reader: Reader): string {
  const { name, aliases } = refusal;
  const { cnameTarget, isVerified } = reader;
  const shown = isVerified ? sanitizeText(target) : 'its target';
  const cause = `${name} is a CNAME, and the CAA records of ${shown} ${FORBID}.`;

  if (cnameTarget && aliases.some((alias) => isWithin(alias, cnameTarget))) {
    return `${cause} Only we, the operator of this service, can change those records. Contact support.`;
  }
  if (isVerified && isWithin(target, registeredDomainOf(name))) {
    return `${cause} ${adviceFor(shown, refusal, reader)}`;
  }

  return `${cause} Only the owner of that name, probably your previous host or your CDN, can change them. They stop applying when ${name} no longer points there.`;
}

function adviceFor(owner: string, { records, identity }: CaaRefusal, { name }: Reader): string {
  if (!identity) return 'Remove them, or add one that does.';

  const tag = decidingTag(records, isWildcard(name));
  return `Add a CAA record for ${owner} with the value 0 ${tag} "${sanitizeText(identity)}".`;
}
