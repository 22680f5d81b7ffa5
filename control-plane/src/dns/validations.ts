// Works out how a CA could validate a name: with which issuers, and with which challenges.

import { isWildcard } from '@lintel/shared/names/wildcard';
import { baseOf } from '../domains/names.ts';
import type { DnsView } from '../outbound/dns/view.ts';
import type { ChallengeType, PointsTo } from '../store/stored-values.ts';
import { followAliases } from './aliases.ts';
import { caaPermits, findCaaPolicy } from './caa.ts';
import type { CaaRefusal } from './caa-problem.ts';
import { pointsToEdges } from './routing.ts';

export interface Validation {
  issuer: CaaIssuer;
  challenge: ChallengeType;
}

/** What a check needs to know about a public issuer. */
export interface CaaIssuer {
  readonly name: string;
  readonly challenges: readonly ChallengeType[];
  /** The names by which CAA records allow this CA. Empty if they are not known. Never throws. */
  caaIdentities(): Promise<string[]>;
}

export interface CaaResult {
  permitted: Validation[];
  /** Set if CAA records are the reason why nothing is permitted. */
  refusal?: CaaRefusal;
}

/**
 * The challenges that could succeed, the more reliable one first. `pointsTo` is `undefined` if the
 * settings name no target, and the name is then assumed to point to the edges.
 */
export function usableChallenges(
  name: string,
  pointsTo: PointsTo | null | undefined,
  isDelegated: boolean,
): ChallengeType[] {
  const reachesEdges = pointsTo === undefined || pointsToEdges(pointsTo);
  const http = reachesEdges && !isWildcard(name) ? (['http-01'] as const) : [];
  const dns = isDelegated ? (['dns-01'] as const) : [];

  // HTTP-01 depends on less, unless a CDN is in the way.
  return pointsTo === 'here' ? [...http, ...dns] : [...dns, ...http];
}

/** Pairs each issuer with those of the `challenges` that it supports. */
export function offeredValidations(
  issuers: readonly CaaIssuer[],
  challenges: ChallengeType[],
): Validation[] {
  return issuers.flatMap((issuer) =>
    challenges
      .filter((challenge) => issuer.challenges.includes(challenge))
      .map((challenge) => ({ issuer, challenge })),
  );
}

/** Keeps the `offered` validations that the name's CAA records allow. */
export async function applyCaa(
  dns: DnsView,
  name: string,
  offered: Validation[],
): Promise<CaaResult> {
  const policy = offered.length > 0 ? await findCaaPolicy(dns, baseOf(name)) : undefined;
  if (!policy) return { permitted: offered };

  const identities = await Promise.all(offered.map(({ issuer }) => issuer.caaIdentities()));
  const permitted = offered.filter(({ challenge }, index) =>
    caaPermits(policy.records, identities[index] ?? [], {
      isWildcard: isWildcard(name),
      challenge,
    }),
  );
  if (permitted.length > 0) return { permitted };

  const aliases = (await followAliases(dns, policy.name)) ?? [];
  return { permitted, refusal: { ...policy, aliases, identity: identities.flat()[0] } };
}
