//! Running scenes, through the library or the command, and reading what they write.

mod command;
mod dice;
mod results;
mod state;
mod table;

use std::path::{Path, PathBuf};

pub use command::{Finished, Sandbox};
pub use dice::{Dice, test_scale};
pub use results::{Results, run, run_with};
pub use state::{Watched, spike_counts};
pub use table::Table;

/// The fields of a plain `Lif`, to which a test adds its own. Its leak is 10 nS.
pub const LIF: &str = r#"tau_m: "20 ms", capacitance: "200 pF", v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV""#;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// `text` with `old` replaced, which must be in it.
#[track_caller]
pub fn edit(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "`{old}` is not in\n{text}");
    text.replace(old, new)
}

/// Fails for NaN too.
#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{what}: found {found}, expected {expected} ± {tolerance}"
    );
}

/// The mean and the unbiased variance.
pub fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|x| (x - mean) * (x - mean)).sum();
    (mean, squares / (count - 1.0))
}

/// Items with commas between them.
pub fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}
