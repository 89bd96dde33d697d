//! The columns of each recorder's table. A quantity's column ends in its unit, as `v_mV` does.

use crate::columns::{Kind, Schema};

/// The column of a neuron's id.
pub const ID: &str = "id";
/// The column of the id of a synapse's source.
pub const PRE: &str = "pre";
/// The column of the id of a synapse's target.
pub const POST: &str = "post";
/// The column of a population's rate.
pub const RATE: &str = "rate_Hz";
/// The column of a synapse's delay.
pub const DELAY: &str = "delay_ms";
/// The column of a mean, before its unit.
pub const MEAN: &str = "mean";
/// The columns that say what a row is about, in the order in which a table has them.
pub const KEYS: [&str; 5] = [Schema::TRIAL, Schema::TIME, ID, PRE, POST];

fn with_unit(name: &str, unit: &str) -> String {
    match unit {
        "" => name.into(),
        unit => format!("{name}_{unit}"),
    }
}

/// The unit that ends a column's name, if one does.
pub fn unit_of_column(name: &str) -> Option<&str> {
    let (_, unit) = name.rsplit_once('_')?;
    let (_, dim) = synecs_scene::parse_unit(unit)?;
    (dim.unit() == unit).then_some(unit)
}

/// The table of `Spikes`.
pub fn spikes() -> Schema {
    Schema::new(&[(ID, Kind::Id)])
}

/// The table of `Rate`.
pub fn rate() -> Schema {
    Schema::new(&[(RATE, Kind::Double)])
}

/// The table of `Mean`.
pub fn mean(unit: &str) -> Schema {
    let (mean, sd) = (with_unit(MEAN, unit), with_unit("sd", unit));
    Schema::new(&[(&mean, Kind::Double), (&sd, Kind::Double)])
}

/// The table of `Values`, for a variable of neurons.
pub fn neuron_values(variable: &str, unit: &str, kind: Kind) -> Schema {
    Schema::new(&[(ID, Kind::Id), (&with_unit(variable, unit), kind)])
}

/// The table of `Values`, for a variable of synapses.
pub fn synapse_values(variable: &str, unit: &str, kind: Kind, with_delays: bool) -> Schema {
    let value = with_unit(variable, unit);
    let mut columns = vec![(PRE, Kind::Id), (POST, Kind::Id), (&value, kind)];
    columns.extend(with_delays.then_some((DELAY, Kind::Time)));
    Schema::new(&columns)
}
