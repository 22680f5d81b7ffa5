import { type LintelClient, LintelError } from '@lintel/client';
import type { Outcome } from './outcome.ts';
import type { PlannedUpload } from './plan.ts';

const CONCURRENCY = 4;
/** The client waits for about 3 seconds in each attempt, so this is about five minutes. */
const MAX_RATE_LIMITED_ATTEMPTS = 100;

/** Makes the uploads. One that is rejected stops no other, but an API that is unreachable stops all. */
export async function uploadAll(
  api: LintelClient,
  uploads: PlannedUpload[],
  onOutcome: (outcome: Outcome) => void,
): Promise<void> {
  const waiting = uploads.toReversed();

  async function work(): Promise<void> {
    try {
      for (let next = waiting.pop(); next; next = waiting.pop()) onOutcome(await upload(api, next));
    } finally {
      waiting.length = 0;
    }
  }

  await Promise.all(Array.from({ length: CONCURRENCY }, work));
}

export function imported({ candidate: { file, names }, domain }: PlannedUpload): Outcome {
  return { file, names, outcome: 'imported', tenant: domain.tenant };
}

async function upload(api: LintelClient, planned: PlannedUpload): Promise<Outcome> {
  try {
    await send(api, planned);
    return imported(planned);
  } catch (error) {
    if (!(error instanceof LintelError) || error.code === 'unreachable') throw error;
    return { ...imported(planned), outcome: 'failed', message: error.message };
  }
}

async function send(api: LintelClient, { candidate, domain }: PlannedUpload): Promise<void> {
  const body = { cert: candidate.chain, key: candidate.key, imported: true };

  for (let attempt = 1; ; attempt++) {
    try {
      await api.uploadCertificate(domain.name, body, { tenant: domain.tenant ?? undefined });
      return;
    } catch (error) {
      const isRateLimited = error instanceof LintelError && error.status === 429;
      if (!isRateLimited || attempt === MAX_RATE_LIMITED_ATTEMPTS) throw error;
    }
  }
}
