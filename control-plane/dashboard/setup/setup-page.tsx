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
const EXPECTED_PROBLEMS = ['ownership_unproved', 'no_record'];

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

function Instructions({ name, progress, dns, problems }: Setup): VNode {
  const { live } = progress;
  const needsRecords = !progress.dns || !progress.ownership;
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
      <DnsRecords dns={dns} progress={progress} />
    </>
  );
}
