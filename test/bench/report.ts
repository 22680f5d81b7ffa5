/** Roughly how long V8 takes to optimise the whole request path on one busy core. */
export const WARM_UP_SEC = 10;

export function percentile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(Math.floor(sorted.length * share), sorted.length - 1)];
}

export const median = (values) => percentile(values, 0.5);

export const format = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

/** Formats the median, followed by the minimum and the maximum. */
export const summarize = (values) =>
  `${format(median(values))} (${format(Math.min(...values))}–${format(Math.max(...values))})`;

export function printTable(title, [head, ...rows]) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

/**
 * Measures each subject in turn, round after round, so that drift in the machine's speed affects
 * all of them equally. The first rounds are a warm-up, and are not counted. Returns each subject's
 * list of results.
 */
export async function interleave({ rounds, seconds }, subjects, measure) {
  const results = new Map(subjects.map(({ name }) => [name, []]));

  for (let round = -Math.ceil(WARM_UP_SEC / seconds); round < rounds; round++) {
    for (const subject of subjects) {
      const result = await measure(subject);
      if (round >= 0) results.get(subject.name).push(result);
    }
  }
  return results;
}

/**
 * `columns` maps a result's keys to headings. The first subject is compared with each on the first
 * column, round by round, since a machine's speed changes less within a round than between two.
 */
export function printComparison(title, results, columns) {
  const keys = Object.keys(columns);
  const [[firstName, first]] = results;
  const valuesOf = (list, key) => list.map((result) => result[key]);

  printTable(title, [
    ['', ...Object.values(columns), `${firstName} ÷ this`],
    ...[...results].map(([name, list]) => [
      name,
      ...keys.map((key) => summarize(valuesOf(list, key))),
      summarize(list.map((result, round) => first[round][keys[0]] / result[keys[0]])),
    ]),
  ]);
}
