import { type Sealer, UnsealError } from '@lintel/shared/secrets/sealer';

// The key check holds one empty sealed value for each key that the database has values under:
// one key as a rule, two during a rotation. The first is the key that new values are sealed with.

const PURPOSE = 'key-check';

export function makeKeyCheck(...sealers: Sealer[]): string {
  return sealers.map((sealer) => sealer.seal('', PURPOSE)).join(' ');
}

export function opensAll(sealer: Sealer, keyCheck: string): boolean {
  return keyCheck.split(' ').every((sample) => sealer.tryUnseal(sample, PURPOSE) !== undefined);
}

/** Proves that `sealer` opens every value, and has it seal with the key that the database names. */
export function followKeyCheck(sealer: Sealer, keyCheck: string): void {
  const [current = '', ...outgoing] = keyCheck.split(' ');

  if (!opensAll(sealer, keyCheck)) {
    throw new UnsealError(
      outgoing.length === 0
        ? 'encryptionKey is not the key that it is sealed with'
        : 'its key is being rotated, so it needs the new key as encryptionKey and the old one as controlPlane.previousEncryptionKey until `lintel rotate-key` has finished',
    );
  }
  sealer.sealLike(current, PURPOSE);
}
