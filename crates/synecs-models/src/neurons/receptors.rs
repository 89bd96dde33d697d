//! The receptors that a neuron can have.

use synecs_core::ReceptorKind;
use synecs_scene::{Diagnostic, Dim, Doc, Field, Key, Value};

const TAU: Field = Field::required("tau", "time", "The time constant of its decay.");
const RISE: Field = Field::optional(
    "rise",
    "time",
    "Makes it rise with this time constant, to a peak that is the weight: a double exponential, or with `rise` equal to `tau` an alpha function.",
);

/// The kinds of receptor.
pub const RECEPTOR_DOCS: &[Doc] = &[
    Doc::new(
        "Delta",
        "A spike moves `v` at once by its weight, a voltage.",
    )
    .example(r#"receptors: { "delta": Delta }"#),
    Doc::new(
        "Current",
        "A current that jumps by each spike's weight and decays exponentially.",
    )
    .details("Its variable has the receptor's name.")
    .fields(&[TAU, RISE])
    .example(r#"receptors: { "exc": Current(tau: "5 ms") }"#),
    Doc::new(
        "Conductance",
        "A conductance that jumps by each spike's weight and decays exponentially.",
    )
    .details("Its variable has the receptor's name.")
    .fields(&[
        TAU,
        Field::required(
            "reversal",
            "voltage",
            "The potential that it drives `v` towards.",
        ),
        RISE,
    ])
    .example(r#"receptors: { "inh": Conductance(tau: "10 ms", reversal: "-80 mV") }"#),
];

/// A receptor and its time constant, which is 0 for a delta receptor.
#[derive(Clone)]
pub(crate) struct Channel {
    pub name: String,
    pub kind: ReceptorKind,
    pub tau: f64,
    pub rise: Option<f64>,
}

impl Channel {
    /// Its shortest time constant.
    pub fn fastest(&self) -> f64 {
        self.rise.unwrap_or(self.tau)
    }
}

pub(crate) fn read(value: Value<'_>) -> Option<Vec<Channel>> {
    let channels: Vec<_> = value
        .map()?
        .into_iter()
        .map(|(key, value)| read_one(key, value))
        .collect();
    channels.into_iter().collect()
}

fn read_one(key: &Key, value: Value<'_>) -> Option<Channel> {
    // The name heads a column of results, where `v` is taken and `=` would start a formula.
    let is_word = key.name.starts_with(char::is_alphabetic)
        && key
            .name
            .chars()
            .all(|c| c.is_alphanumeric() || "_- ".contains(c));
    if !is_word || key.name == "v" {
        let error = Diagnostic::error(format!("`{}` cannot be the name of a receptor", key.name))
            .at(&key.span);
        value.reader().report(error.help(
            "a name starts with a letter, goes on with letters, digits, `_` or `-`, and is not `v`",
        ));
    }
    let (written, fields) = value.one_of(RECEPTOR_DOCS)?;
    let tau = || fields.get("tau").positive().quantity(Dim::TIME);
    let (tau, kind) = match written {
        "Delta" => (Some(0.0), Some(ReceptorKind::Delta)),
        "Current" => (tau(), Some(ReceptorKind::Current)),
        _ => (
            tau(),
            fields
                .get("reversal")
                .quantity(Dim::VOLTAGE)
                .map(ReceptorKind::Conductance),
        ),
    };
    let rise = match fields.optional("rise") {
        None => None,
        Some(written) => match written.positive().quantity(Dim::TIME)? {
            rise if rise <= tau? => Some(rise),
            _ => {
                return written
                    .fail("`rise` cannot be longer than `tau`, the time constant of the decay");
            }
        },
    };
    Some(Channel {
        rise,
        name: key.name.clone(),
        kind: kind?,
        tau: tau?,
    })
}
