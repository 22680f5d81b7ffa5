/**
 * Lists the skipped tests and their reasons at the end of a run. With CI=true, a skip fails the
 * run.
 */
export default class SkipReporter {
  onTestRunEnd(modules) {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    const inState = (state) => tests.filter((test) => test.result().state === state);
    const skipped = inState('skipped');

    // A test that a name filter left out has no note, and is not reported.
    for (const test of skipped.filter((each) => each.result().note)) {
      console.log(`Skipped: ${test.fullName}: ${test.result().note}`);
    }
    if (skipped.length > 0 && process.env.CI === 'true') process.exitCode = 1;

    const counts = ['passed', 'failed', 'skipped'].map(
      (state) => `${inState(state).length} ${state}`,
    );
    console.log(counts.join(', '));
  }
}
