import type { VNode } from 'preact';
import { ApiError, request } from '../api/request.ts';
import type { Setup } from '../api/types.ts';
import { useResource } from '../api/use-resource.ts';
import { DnsRecords } from '../domains/dns-records.tsx';
import { Problems, Progress } from '../domains/progress.tsx';
import { Icon } from '../ui/icon.tsx';
import { Empty, Loaded } from '../ui/states.tsx';

const REFRESH_MS = 3000;

/** These problems are hidden, because the page already tells the customer to create the records. */
const EXPECTED_PROBLEMS = ['ownership_unproved', 'no_record', 'acme_challenge_missing'];

/** The page that a customer's setup link opens. It requests only paths under `/setup/`. */
export function SetupPage({ token }: { token: string }): VNode {
  const setup = useResource(
    token,
    async (signal) => (await request<Setup>('POST', 'status', { body: { token }, signal })).body,
    REFRESH_MS,
  );
  const { error } = setup;
  const isInvalidLink = error instanceof ApiError && [400, 404].includes(error.status);

  return (
    <main class="page setup">
      {isInvalidLink ? (
        <Empty title="This link does not work">
          Ask whoever sent it for a new one: {error.message}.
        </Empty>
      ) : (
        <Loaded resource={setup}>{(data) => <Instructions {...data} />}</Loaded>
      )}
    </main>
  );
}

function Instructions(setup: Setup): VNode {
  const { name, redirectFrom } = setup;
  const domains = redirectFrom ? [setup, redirectFrom] : [setup];
  const progress = commonProgress(domains);
  const { live } = progress;
  const problems = domains.flatMap((domain) => domain.problems);
  const needsRecords = domains.some(isMissingRecords);
  const advice = needsRecords
    ? 'Create the records below. This page turns green by itself, usually within minutes.'
    : 'Your DNS records are correct. This page turns green by itself when the rest is done.';

  return (
    <>
      <header class={`hero ${live ? 'good' : 'neutral'}`} aria-live="polite">
        <span class="emblem">
          <Icon name={live ? 'check' : 'link'} />
        </span>
        <h1>{live ? `${name} is live` : `Connect ${name}`}</h1>
        <p class="muted">
          {live ? 'It is served over HTTPS, and you can close this page.' : advice}
        </p>
      </header>
      <div class="card">
        <Progress progress={progress} />
        <Problems problems={problems.filter(({ code }) => !EXPECTED_PROBLEMS.includes(code))} />
      </div>
      <DnsRecords {...setup} />
    </>
  );
}

/** The steps that all of the domains have completed. */
function commonProgress(domains: Pick<Setup, 'progress'>[]): Setup['progress'] {
  const isDone = (step: keyof Setup['progress']): boolean =>
    domains.every(({ progress }) => progress[step]);

  return {
    ownership: isDone('ownership'),
    dns: isDone('dns'),
    certificate: isDone('certificate'),
    live: isDone('live'),
  };
}

function isMissingRecords({ progress, problems }: Pick<Setup, 'progress' | 'problems'>): boolean {
  const lacksCertificateRecord = problems.some(({ code }) => code.startsWith('acme_challenge_'));
  return !progress.dns || !progress.ownership || lacksCertificateRecord;
}
