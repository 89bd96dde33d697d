//! What a rule can ask of its populations and projections while its fields are read.

use std::sync::Arc;

use synecs_scene::{Diagnostic, Dim, Fields, Value};

use super::entries::Entries;
use super::population::Population;
use super::projection::Projection;
use super::variable::{Access, Variable, Variables};

/// A variable that a rule has [required](RuleTarget::require). When the rule is built,
/// [`RuleBuilder::column`](crate::RuleBuilder::column) or
/// [`RuleBuilder::values`](crate::RuleBuilder::values) turns it into the values.
#[derive(Clone, Debug)]
pub struct Handle {
    pub(crate) name: Arc<str>,
    pub(crate) access: Access,
}

/// What a rule is put on, while its fields are read.
#[derive(Clone)]
#[non_exhaustive]
pub struct RuleTarget<'a> {
    /// The dimension of the weights.
    pub weight: Dim,
    pub(crate) projections: Vec<&'a Projection>,
    pub(crate) populations: Vec<&'a Population>,
    /// All of the scene's, unless the rule's fields are only being checked.
    pub(crate) everyone: Option<&'a Entries<Population>>,
}

impl RuleTarget<'_> {
    /// The projections that `on` names.
    #[doc(hidden)]
    pub fn projections(&self) -> &[&Projection] {
        &self.projections
    }

    /// The populations that `on` names, or that its projections end on.
    #[doc(hidden)]
    pub fn populations(&self) -> &[&Population] {
        &self.populations
    }

    /// The scene's populations, among which a field may name one, such as a modulator.
    #[doc(hidden)]
    pub fn everyone(&self) -> Option<&Entries<Population>> {
        self.everyone
    }

    /// Asks for a variable that every target neuron must have: one of its model's, such as `v`,
    /// `v_threshold` or `current`, or `system.name` of a system that is listed earlier. If some
    /// neurons lack it, or it has another dimension or allows less, that is reported at `place`.
    ///
    /// `v` is the membrane potential, whatever the neuron's equations call it. A column holds `f32`.
    pub fn require(
        &self,
        place: Value<'_>,
        name: &str,
        dim: Dim,
        access: Access,
    ) -> Option<Handle> {
        self.try_require(name, dim, access)
            .map_or_else(|error| place.fail_with(error), Some)
    }

    /// Does as [`Self::require`], but leaves the fault to a caller that has advice to add.
    #[doc(hidden)]
    pub fn try_require(&self, name: &str, dim: Dim, access: Access) -> Result<Handle, Diagnostic> {
        let owners = self.populations.iter().map(|owner| {
            let kind = if owner.is_source { "source" } else { "neuron" };
            (
                owner.variables(),
                format!(", whose {kind}s are `{}`,", owner.model_name),
            )
        });
        require(owners, name, dim, access)
    }

    /// Asks for a variable that every synapse must have: `w`, or `system.name` of an earlier system.
    pub fn require_of_synapses(
        &self,
        place: Value<'_>,
        name: &str,
        dim: Dim,
        access: Access,
    ) -> Option<Handle> {
        let owners = self
            .projections
            .iter()
            .map(|owner| (owner.variables(), String::new()));
        require(owners, name, dim, access).map_or_else(|error| place.fail_with(error), Some)
    }

    /// Every variable that all target neurons have alike, and then every one that all synapses
    /// have, each with a handle for reading it.
    #[doc(hidden)]
    pub fn readable(&self) -> Vec<(&Variable, Handle)> {
        let of_neurons: Vec<_> = self.populations.iter().map(|p| p.variables()).collect();
        let of_synapses: Vec<_> = self.projections.iter().map(|p| p.variables()).collect();
        let mut readable = Vec::new();
        for owners in [of_neurons, of_synapses] {
            for variable in owners.first().map_or(&[][..], |first| first.listed) {
                let is_it =
                    |other: &Variable| (&other.name, other.dim) == (&variable.name, variable.dim);
                if owners.iter().all(|owner| owner.listed.iter().any(is_it)) {
                    let (name, access) = (variable.name.as_str().into(), Access::Value);
                    readable.push((variable, Handle { name, access }));
                }
            }
        }
        readable
    }

    /// Refuses negative weights, for a rule that takes a weight to be a strength.
    pub fn require_strengths(&self, fields: &Fields<'_>) -> Option<()> {
        let Some(projection) = self.projections.iter().find(|p| p.has_negative_weights()) else {
            return Some(());
        };
        let name = &projection.name;
        let error = Diagnostic::error(format!(
            "this rule acts on a synapse's strength, but `{name}` has negative weights"
        ));
        fields.whole().fail_with(error.help(format!(
            "give `{name}` positive weights and `inhibitory: true`"
        )))
    }
}

/// Each owner comes with words that say what it is.
fn require<'a>(
    owners: impl Iterator<Item = (Variables<'a>, String)>,
    name: &str,
    dim: Dim,
    access: Access,
) -> Result<Handle, Diagnostic> {
    for (variables, what) in owners {
        let (owner, needs) = (variables.owner, dim.noun());
        let refuse = |why: String| {
            Diagnostic::error(format!("this rule needs `{name}`, {needs}, but {why}"))
        };
        let Ok(variable) = variables.for_rule(name) else {
            let names: Vec<_> = variables.all().map(|v| format!("`{}`", v.name)).collect();
            let error = refuse(format!("`{owner}`{what} has none"));
            return Err(match names.is_empty() {
                true => error,
                false => error.help(format!("`{owner}` has {}", names.join(", "))),
            });
        };
        let fault = match variable.access {
            _ if variable.dim != dim => format!("is {}", variable.dim.noun()),
            _ if access == Access::Value => continue,
            Access::Value => "is worked out from other variables, and is not stored".into(),
            Access::Column if access == Access::Write => "cannot be changed".into(),
            _ if variable.is_double => "is stored in double precision".into(),
            _ => continue,
        };
        return Err(refuse(format!("`{}` of `{owner}` {fault}", variable.name)));
    }
    let name = name.into();
    Ok(Handle { name, access })
}
