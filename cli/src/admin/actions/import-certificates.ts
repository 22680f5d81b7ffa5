import type { Domain } from '@lintel/client';
import { namesCovering } from '@lintel/shared/names/wildcard';
import { OUTCOMES, type Outcome } from '../certificate-import/outcome.ts';
import { planImport } from '../certificate-import/plan.ts';
import { readFolder } from '../certificate-import/read-folder.ts';
import { imported, uploadAll } from '../certificate-import/upload.ts';
import { CommandError, EXIT_CODES } from '../command-error.ts';
import type { Action, Context } from '../run-action.ts';
import { findDomains } from './domains.ts';

interface ImportInput {
  folder: string;
  tenant?: string;
  dryRun?: boolean;
}

type Counts = Record<Outcome['outcome'], number>;

/** For more names than this, one pass over all domains takes fewer calls than a search for each. */
const MAX_SEARCHES = 20;

const ADVICE =
  'Register the missing domains with "lintel domains add" or "lintel domains import", and run this again.';

export const importFolder: Action<ImportInput> = async (context, input) => {
  const { api, output } = context;
  const { folder, tenant, dryRun = false } = input;
  // A list of an unknown tenant's domains would just be empty.
  if (tenant !== undefined) await api.getTenant(tenant);

  const { candidates, rest } = await readFolder(folder, Date.now(), (done, total) =>
    output.progress(`Read ${done} of ${total} certificates`, done / total),
  );
  if (candidates.length + rest.length === 0) {
    const expected = 'NAME.crt files from Caddy, or fullchain.pem files from certbot';
    throw new CommandError('usage', `${folder} holds no certificates; expected ${expected}`);
  }

  const names = new Set(candidates.flatMap((candidate) => candidate.names));
  const plan = planImport(candidates, await findCoveredDomains(context, names, tenant));
  const outcomes: Outcome[] = [];

  function record(outcome: Outcome): void {
    outcomes.push(outcome);
    // An archive holds many old versions of each certificate, which would bury the real problems.
    if (outcome.message && outcome.outcome !== 'superseded' && !output.isJson) {
      output.note(`${outcome.file}: ${outcome.outcome}: ${outcome.message}`);
    }
  }

  for (const outcome of [...rest, ...plan.rest]) record(forTenant(outcome, tenant));

  const planned = outcomes.length;
  if (dryRun) {
    for (const upload of plan.uploads) record(imported(upload));
  } else {
    await uploadAll(api, plan.uploads, (outcome) => {
      record(outcome);
      const [done, total] = [outcomes.length - planned, plan.uploads.length];
      output.progress(`Uploaded ${done} of ${total} certificates`, done / total);
    });
  }
  output.endProgress();

  const counts = countOutcomes(outcomes);
  if (counts.unregistered > 0 && !output.isJson) output.note(ADVICE);

  const certificates = outcomes.toSorted((a, b) => a.file.localeCompare(b.file));
  await output.result({ dryRun, ...counts, certificates }, summarize(counts, dryRun));

  const hasProblems = counts.failed + counts.unregistered > 0;
  if (hasProblems || counts.imported + counts.unchanged === 0) process.exitCode = EXIT_CODES.failed;
};

async function findCoveredDomains(
  context: Context,
  names: Set<string>,
  tenant: string | undefined,
): Promise<Domain[]> {
  const searches =
    names.size > MAX_SEARCHES ? [undefined] : [...names].map((name) => name.replace('*.', ''));
  const found = new Map<string, Domain>();

  for (const search of searches) {
    for await (const domain of findDomains(context, { tenant, search })) {
      const isCovered = namesCovering(domain.name).some((name) => names.has(name));
      if (isCovered) found.set(`${domain.tenant} ${domain.name}`, domain);
    }
  }
  return [...found.values()];
}

/** Whoever asks for one tenant's certificates expects the folder to hold others. */
function forTenant(outcome: Outcome, tenant: string | undefined): Outcome {
  if (tenant === undefined || outcome.outcome !== 'unregistered') return outcome;
  return { ...outcome, outcome: 'skipped', message: `it covers no domain of tenant ${tenant}` };
}

function countOutcomes(outcomes: Outcome[]): Counts {
  const entries = OUTCOMES.map((kind) => [
    kind,
    outcomes.filter(({ outcome }) => outcome === kind).length,
  ]);
  return Object.fromEntries(entries);
}

function summarize(counts: Counts, dryRun: boolean): string {
  const parts = OUTCOMES.map((kind) => {
    const label = dryRun && kind === 'imported' ? 'to import' : kind;
    return `${counts[kind].toLocaleString('en-US')} ${label}`;
  });
  return `${dryRun ? 'Dry run: ' : ''}${parts.join(', ')}.`;
}
