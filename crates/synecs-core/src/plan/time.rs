//! Times in words, and the multiples of a period.

/// A time in ms as a person would say it: `12.5 ms`, `30 s`, `2 h`.
pub fn format_time(ms: f64) -> String {
    let whole = |unit: f64| ms >= unit && ms % unit == 0.0;
    let (value, unit) = match ms {
        _ if whole(3.6e6) => (ms / 3.6e6, "h"),
        _ if whole(6e4) && ms > 1.2e5 => (ms / 6e4, "min"),
        1e3.. => (ms / 1e3, "s"),
        _ => (ms, "ms"),
    };
    format!("{} {unit}", (value * 1e7).round() / 1e7)
}

/// The first multiple of `every` after `now`.
pub fn next_multiple(now: u64, every: u64) -> u64 {
    (now / every + 1) * every
}
