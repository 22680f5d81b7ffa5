import type { ChallengeType } from '../store/stored-values.ts';
import type { CheckedRouting } from './routing-check.ts';
import type { CaaResult } from './validations.ts';
import type { ZoneFacts } from './zone.ts';

/** The facts that one check found, before they are put into words. */
export interface Findings extends ZoneFacts {
  /** Ownership is verified, or needs no verification. `undefined` if a look-up failed. */
  isVerified: boolean | undefined;
  /** The certificate record exists. `undefined` if a look-up failed. */
  isDelegated: boolean | undefined;
  /** `undefined` if the settings name no target to compare with. */
  routing: CheckedRouting | undefined;
  /** The challenges that could succeed, if CAA allows them. */
  challenges: ChallengeType[];
  caa: CaaResult;
}
