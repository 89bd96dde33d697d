//! The variables of neurons and synapses, and the one way in which a name leads to one.
//!
//! Recorders, measures, rules and a program's `get` and `set` all find a variable here.

use synecs_scene::{Diagnostic, Dim, Value};

use super::population::Population;
use super::projection::Projection;

/// What can be done with a variable. Each level allows those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Access {
    /// Reading the value of one neuron or synapse at a time. Every variable allows that.
    Value,
    /// Reading all values as a column. A variable that is worked out on demand has none.
    Column,
    /// Changing the values in that column.
    Write,
}

/// The name by which rules ask for a neuron's membrane potential.
pub const POTENTIAL: &str = "v";
/// The name by which rules ask for the potential at which a neuron fires.
pub const THRESHOLD: &str = "v_threshold";
/// The name by which rules ask for a neuron's constant current.
pub const CURRENT: &str = "current";

/// Something that each neuron or synapse has, and that can be recorded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name. A rule's variable is `system.name`, or `name` alone where that is unique.
    pub name: String,
    /// Its dimension. Values are in ms, mV, pA, nS and kHz.
    pub dim: Dim,
    /// Whether each neuron has one, rather than each synapse.
    pub of_neurons: bool,
    /// Whether it is an `f64`, rather than an `f32`.
    pub is_double: bool,
    /// Whether a program is kept from setting it below 0.
    #[doc(hidden)]
    pub is_non_negative: bool,
    pub(crate) access: Access,
    /// The name by which rules ask for it, where the model calls it otherwise.
    pub(crate) role: Option<&'static str>,
}

impl Variable {
    /// An `f32` that each neuron has. For a rule on a projection, these are its targets.
    pub fn of_neurons(name: &str, dim: Dim) -> Self {
        Self {
            name: name.into(),
            dim,
            of_neurons: true,
            is_double: false,
            is_non_negative: false,
            access: Access::Write,
            role: None,
        }
    }

    /// An `f32` that each synapse has.
    pub fn of_synapses(name: &str, dim: Dim) -> Self {
        Self {
            of_neurons: false,
            ..Self::of_neurons(name, dim)
        }
    }

    /// Makes it an `f64`.
    #[must_use]
    pub fn double(self) -> Self {
        Self {
            is_double: true,
            ..self
        }
    }

    /// Allows no more than this access. A column that is written anew in every step, from
    /// other variables, allows [`Access::Column`].
    #[must_use]
    pub fn allowing(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Makes it the variable that a rule gets when it asks for `role`, such as [`POTENTIAL`].
    #[doc(hidden)]
    #[must_use]
    pub fn standing_for(self, role: &'static str) -> Self {
        Self {
            role: Some(role),
            ..self
        }
    }

    /// Whether a scene's system has added it.
    pub(crate) fn is_of_a_rule(&self) -> bool {
        self.name.contains('.')
    }

    /// The name without its system's.
    pub(crate) fn short_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }
}

/// The variables of one population or projection.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    /// The name of the population or projection.
    pub owner: &'a str,
    /// The variables that expressions can name.
    pub listed: &'a [Variable],
    /// Its model's constants that each neuron can have a value of, such as `v_threshold`. They are
    /// found only by a name that no listed variable has.
    pub constants: &'a [Variable],
}

impl<'a> Variables<'a> {
    /// The variable of a name. A rule's variable needs no `system.` before it while it is unique.
    pub fn find(self, name: &str) -> Result<&'a Variable, Diagnostic> {
        let (owner, named) = (self.owner, |variable: &&Variable| variable.name == name);
        if let Some(variable) = self.listed.iter().find(named) {
            return Ok(variable);
        }
        let mut of_systems = self.listed.iter().filter(|v| v.short_name() == name);
        match (of_systems.next(), of_systems.next()) {
            (Some(variable), None) => Ok(variable),
            (Some(first), Some(_)) => Err(Diagnostic::error(format!(
                "several systems on `{owner}` have a variable `{name}`"
            ))
            .help(format!("name the system too, as in `{}`", first.name))),
            (None, _) => self.constants.iter().find(named).ok_or_else(|| {
                let names = self.all().map(|variable| &variable.name);
                Diagnostic::error(format!("`{owner}` has no variable `{name}`"))
                    .suggest(name, names)
            }),
        }
    }

    /// The variable that `value` names. A fault is reported there.
    pub fn read(self, value: Value<'_>) -> Option<&'a Variable> {
        self.find(value.text()?)
            .map_or_else(|error| value.fail_with(error), Some)
    }

    /// The variable that a rule gets for a name: the one that the model has given that role, or
    /// else the one of that name.
    pub(crate) fn for_rule(self, name: &str) -> Result<&'a Variable, Diagnostic> {
        let with_role = self.all().find(|variable| variable.role == Some(name));
        with_role.map_or_else(|| self.find(name), Ok)
    }

    /// The listed variables, and then the constants.
    pub fn all(self) -> impl Iterator<Item = &'a Variable> {
        self.listed.iter().chain(self.constants)
    }
}

impl Population {
    /// Its variables and constants.
    pub fn variables(&self) -> Variables<'_> {
        Variables {
            owner: &self.name,
            listed: &self.variables,
            constants: &self.constants,
        }
    }
}

impl Projection {
    /// Its variables.
    pub fn variables(&self) -> Variables<'_> {
        Variables {
            owner: &self.name,
            listed: &self.variables,
            constants: &[],
        }
    }
}
