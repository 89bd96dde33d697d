//! Reading a projection's `connect`.

use std::sync::Arc;

use synecs_scene::{Diagnostics, Dim, Doc, Field, Fields, Value};
use synecs_tables::InputTable;

use super::Part;
use super::input::{COLUMNS, TRIAL, read_input};

/// The ways to connect.
pub const CONNECT_DOCS: &[Doc] = &[
    Doc::new("All", "Connects every source to every target.").example("connect: All"),
    Doc::new("OneToOne", "Connects the first source to the first target, and so on.").example("connect: OneToOne"),
    Doc::new("Probability", "Connects each pair by chance.")
        .fields(&[Field::required("p", "0 to 1", "The chance.")])
        .example("connect: Probability(0.1)"),
    Doc::new("InDegree", "Gives each target a fixed number of different sources, at random.")
        .fields(&[Field::required("count", "count", "The sources of each target.")])
        .example("connect: InDegree(100)"),
    Doc::new("OutDegree", "Gives each source a fixed number of different targets, at random.")
        .fields(&[Field::required("count", "count", "The targets of each source.")])
        .example("connect: OutDegree(100)"),
    Doc::new("Pairs", "Connects the listed pairs. A pair that is listed twice gets two synapses.")
        .fields(&[Field::required("pairs", "list", "`(pre, post)` ids, counted from the start of the whole populations.")])
        .example("connect: Pairs([(0, 1), (2, 1)])"),
    Doc::new("File", "Reads the synapses from a table.")
        .details(
            "The columns are `pre` and `post`, and optionally `w_<unit>` and `delay_ms`, which replace the \
             projection's `weight` and `delay`. A `Values` recording of weights loads as it is: its last time \
             is used. Record with `delays: true` to save the delays too.",
        )
        .fields(&[
            Field::required("path", "path", "The table."),
            TRIAL,
            COLUMNS,
        ])
        .example(r#"connect: File("synapses.csv")"#),
    Doc::new("Private", "Deals the sources out at random, so that each target has equally many, and shares none.")
        .details("That gives each neuron of a population its own input. The number of sources must be a multiple of the targets'.")
        .example("connect: Private"),
];

/// Which pairs a projection connects.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Connect {
    /// Every pair.
    All,
    /// Each source with the target at the same place in its slice.
    OneToOne,
    /// Each pair with this chance.
    Probability(f64),
    /// So many sources for each target.
    InDegree(u32),
    /// So many targets for each source.
    OutDegree(u32),
    /// These `(pre, post)` ids.
    Pairs(Arc<[(u32, u32)]>),
    /// Each source with one target, and each target with equally many.
    Private,
}

/// The two ends of a projection.
pub(super) struct Ends<'a> {
    pub from: &'a Part,
    pub to: &'a Part,
    pub autapses: bool,
}

impl Ends<'_> {
    /// How many neurons are at both ends and may not connect to themselves.
    pub fn excluded(&self) -> u64 {
        let shared =
            self.from.ids.start.max(self.to.ids.start)..self.from.ids.end.min(self.to.ids.end);
        if self.autapses || self.from.population != self.to.population {
            0
        } else {
            shared.len() as u64
        }
    }

    fn fault_in(&self, pre: u64, post: u64) -> Option<String> {
        for (column, id, end, part) in [
            ("pre", pre, "from", self.from),
            ("post", post, "to", self.to),
        ] {
            if !u32::try_from(id).is_ok_and(|id| part.ids.contains(&id)) {
                let (first, last) = (part.ids.start, part.ids.end - 1);
                return Some(format!(
                    "{column} id {id} is out of range: `{end}` has the ids {first} to {last}"
                ));
            }
        }
        (pre == post && self.excluded() > 0)
            .then(|| format!("neuron {pre} connects to itself; set `autapses: true` to allow that"))
    }
}

/// A `connect`, with the weights and delays (in ms) that its file has.
pub(super) struct ReadConnect {
    pub connect: Connect,
    pub weights: Option<(Vec<f64>, Dim)>,
    pub delays: Option<Vec<f64>>,
}

/// `dims` are the dimensions that a file's weights may have.
pub(super) fn read(value: Value<'_>, ends: Option<&Ends<'_>>, dims: &[Dim]) -> Option<ReadConnect> {
    let (written, fields) = value.one_of(CONNECT_DOCS)?;
    let degree = |side: fn(&Ends<'_>) -> usize, what: &str| {
        let count = fields.get("count").count()?;
        let most = side(ends?) as u64 - ends?.excluded().min(1);
        if count > most {
            return value.fail(format!(
                "{count} different {what} are asked for, but there are only {most}"
            ));
        }
        Some(count as u32)
    };
    let connect = match written {
        "All" => Connect::All,
        "OneToOne" => one_to_one(value, ends?)?,
        "Private" => private(value, ends?)?,
        "Probability" => Connect::Probability(fields.get("p").probability().number()?),
        "InDegree" => Connect::InDegree(degree(|ends| ends.from.ids.len(), "sources")?),
        "OutDegree" => Connect::OutDegree(degree(|ends| ends.to.ids.len(), "targets")?),
        "Pairs" => pairs(fields.get("pairs"), ends?)?,
        _ => return file(&fields, ends, dims),
    };
    Some(ReadConnect {
        connect,
        weights: None,
        delays: None,
    })
}

fn one_to_one(value: Value<'_>, ends: &Ends<'_>) -> Option<Connect> {
    let (sources, targets) = (ends.from.ids.len(), ends.to.ids.len());
    if sources != targets {
        return value.fail(format!(
            "`OneToOne` needs equal sizes, but `from` has {sources} and `to` has {targets}"
        ));
    }
    match ends.fault_in(ends.from.ids.start.into(), ends.to.ids.start.into()) {
        Some(fault) => value.fail(fault),
        None => Some(Connect::OneToOne),
    }
}

fn private(value: Value<'_>, ends: &Ends<'_>) -> Option<Connect> {
    let (sources, targets) = (ends.from.ids.len(), ends.to.ids.len());
    if !sources.is_multiple_of(targets) {
        return value.fail(format!(
            "`Private` gives each target equally many sources, but {sources} is no multiple of {targets}"
        ));
    }
    if ends.excluded() > 0 {
        return value
            .fail("`Private` may connect a neuron to itself; set `autapses: true` to allow that");
    }
    Some(Connect::Private)
}

fn pairs(value: Value<'_>, ends: &Ends<'_>) -> Option<Connect> {
    let pair = |value: Value<'_>| {
        let ids = value.tuple(2)?;
        let (pre, post) = (ids[0].count(), ids[1].count());
        match ends.fault_in(pre?, post?) {
            Some(fault) => value.fail(fault),
            None => Some((pre? as u32, post? as u32)),
        }
    };
    let pairs: Vec<_> = value.list()?.into_iter().map(pair).collect();
    Some(Connect::Pairs(pairs.into_iter().collect::<Option<_>>()?))
}

fn file(fields: &Fields<'_>, ends: Option<&Ends<'_>>, dims: &[Dim]) -> Option<ReadConnect> {
    let Some(ends) = ends else {
        return fields.get("path").path().and(None);
    };
    let dt = fields.whole().reader().dt();
    read_input(fields, &["pre", "post"], |table, rows| {
        read_table(table, rows, dt, ends, dims)
    })
}

/// Of a recording, only the rows of the last time count.
fn read_table(
    table: &InputTable,
    mut rows: Vec<usize>,
    dt: f64,
    ends: &Ends<'_>,
    dims: &[Dim],
) -> Result<ReadConnect, Diagnostics> {
    if table.has("time") {
        let times = table.quantities("time", Dim::TIME)?;
        let last = rows.iter().map(|&row| times[row]).fold(f64::MIN, f64::max);
        rows.retain(|&row| times[row] == last);
    }
    let (pre, post) = (table.ids("pre")?, table.ids("post")?);
    let weights = ["w", "weight"]
        .into_iter()
        .find(|stem| table.has(stem))
        .map(|stem| {
            let dim = table
                .fitting_dim(stem, dims)
                .expect("a weight has some dimension");
            table.quantities(stem, dim).map(|weights| (weights, dim))
        });
    let weights = weights.transpose()?;
    let delays = table
        .has("delay")
        .then(|| table.quantities("delay", Dim::TIME))
        .transpose()?;
    for &row in &rows {
        let delay = delays
            .as_ref()
            .and_then(|delays| super::projection::fault_in_delay(delays[row], dt));
        let is_negative = weights
            .as_ref()
            .is_some_and(|(weights, _)| weights[row] < 0.0);
        let weight = (is_negative && dims == [Dim::CONDUCTANCE])
            .then(|| "a conductance cannot be negative".into());
        if let Some(fault) = ends
            .fault_in(pre[row].into(), post[row].into())
            .or(delay)
            .or(weight)
        {
            return Err(table.error(row, fault).into());
        }
    }
    // The file's order must not matter, even between synapses of one pair.
    let bits = |values: Option<&Vec<f64>>, row: usize| values.map(|values| values[row].to_bits());
    rows.sort_by_key(|&row| {
        (
            pre[row],
            post[row],
            bits(delays.as_ref(), row),
            bits(weights.as_ref().map(|w| &w.0), row),
        )
    });
    let pick = |values: Vec<f64>| rows.iter().map(|&row| values[row]).collect();
    Ok(ReadConnect {
        connect: Connect::Pairs(rows.iter().map(|&row| (pre[row], post[row])).collect()),
        weights: weights.map(|(weights, dim)| (pick(weights), dim)),
        delays: delays.map(pick),
    })
}
