//! Reading a projection.

use std::ops::Range;

use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Field, Fields, Reader, Value, to_steps};

use super::connect::{self, Connect, Ends};
use super::receptor::ReceptorKind;
use super::time::format_time;
use super::variable::Variable;
use super::{Entries, Part, Population};
use crate::random::{Draws, sample};

/// The fields of a projection.
pub const PROJECTION_DOC: Doc = Doc::new("Projection", "The synapses from one population to another.")
    .details(
        "A synapse sees a presynaptic spike `delay - dendritic_delay` after it was fired, and a postsynaptic \
         spike `dendritic_delay` after. Delays are rounded to whole steps, so `Uniform` delays from 1 to 2 ms \
         have 11 values at a step of 0.1 ms, the two ends half as often as the others.\n\n\
         A projection may end on a spike source. It delivers nothing, but it learns, which is how pairing \
         protocols are written.\n\n\
         Its variable `w` can be recorded.",
    )
    .fields(&[
        Field::required("from", "population or slice", "The presynaptic neurons or sources."),
        Field::required("to", "population or slice", "The postsynaptic neurons."),
        Field::required("connect", "", "Which pairs are connected, such as `All` or `Probability(0.1)`."),
        Field::optional("weight", "the receptor's, or a distribution", "Needed unless a `File` has the weights. On a `Delta` or `Current` receptor a negative weight inhibits."),
        Field::with_default("inhibitory", "true or false", "false", "Delivers `-w` to a `Delta` or `Current` receptor, so that rules act on the strength."),
        Field::optional("receptor", "name", "Needed when the target has several."),
        Field::optional("delay", "time, or a distribution", "At least one step, which is the default."),
        Field::with_default("dendritic_delay", "time", "\"0 ms\"", "The part of the delay after the synapse; at most the shortest delay."),
        Field::with_default("release_probability", "0 to 1", "1", "A spike that fails to release is seen by neither the target nor the rules."),
        Field::with_default("autapses", "true or false", "false", "Whether a neuron may connect to itself."),
        Field::optional("share", "two numbers from 0 to 1", "Takes a part of the pairs, by lot. Projections with the same `from`, `to` and `connect` draw the same pairs and lots, so `(0, 0.8)` and `(0.8, 1)` split them into two kinds."),
    ])
    .example(r#""ff": (from: "input", to: "cell", connect: All, weight: "0.5 nS", delay: "1 ms")"#);

/// The longest delay, in steps. Drawn delays are cut to it.
pub const LONGEST_DELAY: u64 = 1 << 20;

/// A checked projection.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection {
    /// Its name.
    pub name: String,
    /// The presynaptic neurons.
    pub from: Part,
    /// The postsynaptic neurons.
    pub to: Part,
    /// Which pairs it connects.
    pub connect: Connect,
    /// The lots, from 0 to 1, of those pairs that it takes. Without it, all.
    pub share: Option<Range<f64>>,
    /// The weights at the start.
    pub weight: Distribution,
    /// The dimension of the weights.
    pub dim: Dim,
    /// Whether it delivers `-w`.
    pub inhibitory: bool,
    /// The receptor's place among the target's, and its kind. A source has none.
    pub receptor: Option<(usize, ReceptorKind)>,
    /// The whole delays, in ms, before rounding.
    pub delay: Distribution,
    /// The shortest whole delay that can be drawn, in steps.
    pub shortest_delay: u64,
    /// In steps.
    pub dendritic_delay: u64,
    /// The chance that a spike is released.
    pub release_probability: f64,
    /// Whether a neuron may connect to itself.
    pub autapses: bool,
    /// What can be recorded.
    pub variables: Vec<Variable>,
    /// The places of the systems that are on it.
    pub(crate) systems: Vec<usize>,
}

/// The number of synapses, if it is not left to chance, and otherwise its mean.
fn count(connect: &Connect, share: Option<&Range<f64>>, ends: &Ends<'_>) -> Result<u64, f64> {
    if let Some(share) = share {
        let all = count(connect, None, ends).map_or_else(|mean| mean, |count| count as f64);
        return Err(all * (share.end - share.start));
    }
    let (sources, targets) = (ends.from.ids.len() as u64, ends.to.ids.len() as u64);
    let pairs = sources * targets - ends.excluded();
    match connect {
        Connect::All => Ok(pairs),
        Connect::OneToOne | Connect::Private => Ok(sources),
        Connect::Probability(p) => Err(p * pairs as f64),
        Connect::InDegree(count) => Ok(u64::from(*count) * targets),
        Connect::OutDegree(count) => Ok(u64::from(*count) * sources),
        Connect::Pairs(pairs) => Ok(pairs.len() as u64),
    }
}

impl Projection {
    pub(super) fn read(
        name: &str,
        value: Value<'_>,
        populations: &Entries<Population>,
    ) -> Option<Self> {
        let fields = value.fields(&PROJECTION_DOC)?;
        let (from, to) = (
            populations.part(fields.get("from")),
            populations.part(fields.get("to")),
        );
        let inhibitory = fields.get("inhibitory").boolean();
        let autapses = fields.get("autapses").boolean();
        let release_probability = fields.get("release_probability").probability().number();
        let dendritic_delay = fields
            .get("dendritic_delay")
            .non_negative()
            .quantity(Dim::TIME);
        let target = to.as_ref().and_then(|to| populations.get(to.population));
        let receptor = target.and_then(|target| read_receptor(&fields, target));
        let dims = match receptor {
            Some(Some((_, kind))) => vec![kind.dim()],
            _ => vec![Dim::NONE, Dim::CONDUCTANCE, Dim::VOLTAGE, Dim::CURRENT],
        };
        let ends = from.as_ref().zip(to.as_ref()).map(|(from, to)| Ends {
            from,
            to,
            autapses: autapses == Some(true),
        });
        let mut connect = connect::read(fields.get("connect"), ends.as_ref(), &dims);
        let share = fields.optional("share").map_or(Some(None), |share| {
            read_share(share, connect.as_ref().map(|read| &read.connect)).map(Some)
        });
        let count = connect
            .as_ref()
            .zip(ends.as_ref())
            .map(|(read, ends)| count(&read.connect, share.clone().flatten().as_ref(), ends));

        let written = fields
            .optional("weight")
            .map(|weight| read_weight(weight, &dims, count));
        let weight = match connect.as_mut().and_then(|read| read.weights.take()) {
            Some((weights, dim)) => Some((Distribution::Each(weights), dim)),
            None if written.is_none() && connect.is_some() => {
                value.fail("the projection needs a `weight`")
            }
            None => written.flatten(),
        };
        let dt = value.reader().dt();
        let written = fields
            .optional("delay")
            .map_or(Some(Distribution::Constant(dt)), |delay| {
                read_delay(delay, count)
            });
        let delay = match connect.as_mut().and_then(|read| read.delays.take()) {
            Some(delays) => {
                warn_of_rounding(fields.get("connect"), &delays);
                Some(Distribution::Each(delays))
            }
            None => written,
        }?;

        let shortest_delay = to_steps(delay.lowest().clamp(dt, LONGEST_DELAY as f64 * dt), dt);
        let dendritic = fields.get("dendritic_delay");
        warn_of_rounding(dendritic, &[dendritic_delay?]);
        let dendritic_delay = to_steps(dendritic_delay?, dt);
        if dendritic_delay > shortest_delay {
            let shortest = format_time(shortest_delay as f64 * dt);
            return dendritic.fail(format!("`dendritic_delay` is a part of the delay, so it cannot exceed the shortest, {shortest}"));
        }
        let (weight, dim) = weight?;
        Some(Self {
            name: name.into(),
            from: from?,
            to: to?,
            connect: connect?.connect,
            share: share?,
            weight,
            dim,
            inhibitory: inhibitory?,
            receptor: receptor?,
            delay,
            shortest_delay,
            dendritic_delay,
            release_probability: release_probability?,
            autapses: autapses?,
            variables: vec![Variable::of_synapses("w", dim)],
            systems: Vec::new(),
        })
    }

    /// The mean number of synapses in one trial.
    pub fn expected_synapses(&self) -> f64 {
        let ends = Ends {
            from: &self.from,
            to: &self.to,
            autapses: self.autapses,
        };
        count(&self.connect, self.share.as_ref(), &ends)
            .map_or_else(|mean| mean, |count| count as f64)
    }

    /// The fewest steps from a spike until a synapse sees it.
    pub fn shortest_axonal_delay(&self) -> u64 {
        self.shortest_delay - self.dendritic_delay
    }

    /// Whether its input is delayed after the synapse.
    pub(crate) fn has_dendrites(&self) -> bool {
        self.dendritic_delay > 0 && self.receptor.is_some()
    }

    /// Whether weights start out negative, other than in the tail of a `Normal`.
    pub fn has_negative_weights(&self) -> bool {
        is_negative(&self.weight)
    }
}

fn read_share(value: Value<'_>, connect: Option<&Connect>) -> Option<Range<f64>> {
    let ends = value.tuple(2)?;
    let [low, high] = [0, 1].map(|end| ends[end].probability().number());
    if low? > high? {
        return value.fail("a `share` runs from a lower lot to a higher one, as in `(0, 0.8)`");
    }
    if matches!(connect, Some(Connect::Pairs(_))) {
        return value.fail("listed pairs are all connected, so they take no `share`");
    }
    Some(low?..high?)
}

fn is_negative(distribution: &Distribution) -> bool {
    match distribution {
        Distribution::Normal { mean, min, max, .. } => mean.clamp(*min, *max) < 0.0,
        Distribution::Mix(parts) => parts
            .iter()
            .any(|(count, part)| *count > 0 && is_negative(part)),
        _ => distribution.lowest() < 0.0,
    }
}

fn read_receptor(
    fields: &Fields<'_>,
    target: &Population,
) -> Option<Option<(usize, ReceptorKind)>> {
    if target.is_source {
        return match fields.optional("receptor") {
            Some(value) => value.fail(format!(
                "`{}` is a spike source, so it has no receptors",
                target.name
            )),
            None => Some(None),
        };
    }
    let index = target.find_receptor(fields.optional("receptor"), fields.get("to"))?;
    let kind = target.receptors[index].kind;
    if matches!(kind, ReceptorKind::Conductance(_))
        && fields.get("inhibitory").boolean() == Some(true)
    {
        let error = Diagnostic::error("`inhibitory: true` would deliver a negative conductance");
        return fields
            .get("inhibitory")
            .fail_with(error.help("leave it out: a conductance inhibits through its `reversal`"));
    }
    Some(Some((index, kind)))
}

fn read_per_synapse(
    value: Value<'_>,
    dim: Dim,
    count: Option<Result<u64, f64>>,
) -> Option<Distribution> {
    match (count, value.distribution(dim)?) {
        (Some(Ok(count)), Distribution::Each(_)) => value.distribution_for(dim, count),
        (Some(Err(_)), Distribution::Each(_)) => value
            .fail("`Each` needs a known number of synapses, but `Probability` leaves it to chance, and so does `share`"),
        (_, distribution) => Some(distribution),
    }
}

fn read_weight(
    value: Value<'_>,
    dims: &[Dim],
    count: Option<Result<u64, f64>>,
) -> Option<(Distribution, Dim)> {
    // Onto a source a weight may have any of the dimensions: the one that it fits best.
    let faults = |dim: &&Dim| {
        let trial = Reader::new(value.reader().params().clone(), value.reader().dt());
        value
            .node()
            .map(|node| trial.value(node, "weight").distribution(**dim));
        trial.take_diagnostics().iter().count()
    };
    let dim = if let [dim] = dims {
        *dim
    } else {
        *dims.iter().min_by_key(faults)?
    };
    let weight = read_per_synapse(value, dim, count)?;
    if [weight.lowest(), weight.highest()]
        .iter()
        .any(|w| w.is_finite() && w.abs() > f32::MAX.into())
    {
        return value.fail("the weight is too large to compute with");
    }
    if dims == [Dim::CONDUCTANCE] {
        if is_negative(&weight) {
            let help = "a conductance inhibits through its receptor's `reversal`";
            return value
                .fail_with(Diagnostic::error("a conductance cannot be negative").help(help));
        }
        if matches!(weight, Distribution::Normal { mean, sd, min, .. } if min < 0.0 && mean < 6.0 * sd)
        {
            value.warn("this can draw negative conductances; `min: \"0 nS\"` prevents that");
        }
    }
    Some((weight, dim))
}

pub(super) fn fault_in_delay(delay: f64, dt: f64) -> Option<String> {
    match to_steps(delay.max(0.0), dt) {
        0 => Some(format!(
            "a delay must be at least one step, {}",
            format_time(dt)
        )),
        1..=LONGEST_DELAY => None,
        _ => Some(format!("a delay can be at most {LONGEST_DELAY} steps")),
    }
}

fn read_delay(value: Value<'_>, count: Option<Result<u64, f64>>) -> Option<Distribution> {
    let delay = read_per_synapse(value, Dim::TIME, count)?;
    let dt = value.reader().dt();
    let listed = match &delay {
        Distribution::Constant(delay) => Some(std::slice::from_ref(delay)),
        Distribution::Each(delays) => Some(&delays[..]),
        _ => None,
    };
    let extremes = [delay.lowest().max(0.0), delay.highest()];
    if let Some(fault) = listed
        .unwrap_or(&extremes)
        .iter()
        .filter(|d| d.is_finite())
        .find_map(|d| fault_in_delay(*d, dt))
    {
        let error = Diagnostic::error(fault);
        let help = format!(
            "bound the distribution with `min` or `max`, as in `min: \"{}\"`",
            format_time(dt)
        );
        return value.fail_with(if listed.is_some() {
            error
        } else {
            error.help(help)
        });
    }
    warn_of_rounding(value, listed.unwrap_or_default());
    Some(delay)
}

fn warn_of_rounding(value: Value<'_>, delays: &[f64]) {
    let dt = value.reader().dt();
    let rounded = |delay: f64| to_steps(delay, dt) as f64 * dt;
    let mut changed = delays
        .iter()
        .filter(|&&delay| (rounded(delay) - delay).abs() > 1e-6 * dt);
    if let Some(&delay) = changed.next() {
        let others = match changed.count() {
            0 => String::new(),
            count => format!(", and so are {count} more"),
        };
        let (written, used, step) = (
            format_time(delay),
            format_time(rounded(delay)),
            format_time(dt),
        );
        value.warn(format!(
            "a delay of {written} is rounded to {used}, a whole number of {step} steps{others}"
        ));
    }
}

impl Projection {
    /// The longest whole delay that can be drawn, in steps.
    pub(crate) fn longest_delay(&self, dt: f64) -> u32 {
        delay_steps(self.delay.highest(), dt)
    }

    /// Draws the whole delay of a new synapse, in steps.
    pub fn draw_delay(&self, dt: f64, draws: &mut Draws) -> u32 {
        delay_steps(sample(&self.delay, draws), dt)
    }
}

/// A drawn delay in steps.
pub(crate) fn delay_steps(delay: f64, dt: f64) -> u32 {
    synecs_scene::to_steps(delay.min(LONGEST_DELAY as f64 * dt), dt) as u32
}
