//! Matches a header's names with the columns that are asked for.

use synecs_scene::{Dim, Unit};

/// Other programs' names for our columns.
const ALIASES: [(&str, &[&str]); 5] = [
    ("id", &["sender", "senders", "ids", "neuron", "neuron_id"]),
    ("time", &["times", "spike_time", "t"]),
    ("w", &["weight", "weights"]),
    ("pre", &["pre_id"]),
    ("post", &["post_id"]),
];

/// How well a name fits a stem, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// The stem, alone or with a unit.
    Stem,
    /// Another name for the stem, alone or with a unit.
    Alias,
    /// The stem and something that is no unit.
    UnknownUnit,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Match<'a> {
    pub column: usize,
    pub fit: Fit,
    /// What follows the stem in the name; it may be empty.
    pub unit: &'a str,
}

/// The columns that fit `stem` best. More than one is an ambiguity.
pub(super) fn matches<'a>(names: impl Iterator<Item = &'a str>, stem: &str) -> Vec<Match<'a>> {
    let aliases = ALIASES
        .iter()
        .find(|(known, _)| *known == stem)
        .map_or(&[][..], |(_, aliases)| aliases);
    let is_unit = |unit: &&str| {
        unit.is_empty() || Unit::parse(unit).is_some() || loose_unit(unit).next().is_some()
    };
    let fit = |(column, name): (usize, &'a str)| {
        let direct = after_stem(name, stem);
        let aliased = || {
            aliases
                .iter()
                .find_map(|alias| after_stem(name, alias).filter(is_unit))
        };
        let (fit, unit) = (direct.filter(is_unit).map(|unit| (Fit::Stem, unit)))
            .or_else(|| Some((Fit::Alias, aliased()?)))
            .or_else(|| Some((Fit::UnknownUnit, direct?)))?;
        Some(Match { column, fit, unit })
    };
    let mut found: Vec<_> = names.enumerate().filter_map(fit).collect();
    let best = found.iter().map(|found| found.fit).min();
    found.retain(|found| Some(found.fit) == best);
    found
}

/// The `ms` of `time_ms`, `time (ms)`, `time [ms]`, `time/ms`, `time in ms` and R's `time..ms.`.
fn after_stem<'a>(name: &'a str, stem: &str) -> Option<&'a str> {
    let is_mark = |c: char| c.is_whitespace() || "_()[]/.-".contains(c);
    let (start, rest) = name.split_at_checked(stem.len())?;
    let fits = start.replace(' ', "_").eq_ignore_ascii_case(stem)
        && rest.chars().next().is_none_or(is_mark);
    let unit = rest.trim_matches(is_mark);
    fits.then(|| {
        unit.strip_prefix("in ")
            .or(unit.strip_prefix("in_"))
            .unwrap_or(unit)
    })
}

/// The units that `written` may be when its letter case says nothing.
fn loose_unit(written: &str) -> impl Iterator<Item = Unit> {
    let lower = written.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u");
    let lower = match lower.as_str() {
        "sec" | "second" | "seconds" => "s".to_owned(),
        "msec" | "millisecond" | "milliseconds" => "ms".to_owned(),
        _ => lower,
    };
    ["s", "S", "V", "A", "F", "Hz", "min", "h"]
        .into_iter()
        .filter_map(move |symbol| {
            let prefix = lower.strip_suffix(&symbol.to_lowercase())?;
            matches!(prefix, "" | "p" | "n" | "u" | "m" | "k")
                .then(|| Unit::parse(&format!("{prefix}{symbol}")))?
        })
}

/// The unit of a column that should hold a `dim`. In `TIME_MS` and `w_ns` the dimension settles
/// what the letter case does not; `nS` is always nanosiemens.
pub(super) fn unit(written: &str, dim: Dim) -> Option<Unit> {
    let case_is_meant =
        written.starts_with(char::is_lowercase) && written.contains(char::is_uppercase);
    let loose = loose_unit(written).find(|unit| unit.dim == dim && !case_is_meant);
    loose
        .or(Unit::parse(written))
        .or_else(|| loose_unit(written).next())
}
