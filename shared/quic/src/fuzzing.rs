use proptest::test_runner::{Config, RngSeed};

/// Generates the same cases on every run. Set `PROPTEST_CASES` or `PROPTEST_RNG_SEED` to try
/// others.
pub fn seeded() -> Config {
    Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
