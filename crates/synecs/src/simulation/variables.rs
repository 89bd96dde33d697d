//! Reading and writing variables by name, which are found as a recorder finds them.

use synecs_analysis::Subject;
use synecs_core::Variable;
use synecs_scene::{Diagnostic, Kind, Node, Reader};

use super::Simulation;
use crate::error::Error;

/// What tells a synapse from the others of its projection.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Connection {
    /// The presynaptic id.
    pub pre: u32,
    /// The postsynaptic id.
    pub post: u32,
    /// The whole delay, in ms.
    pub delay_ms: f64,
}

impl Simulation {
    /// Takes the world back, and finds a variable. `call` names the caller in a message.
    fn find(&mut self, call: &str, of: &str, variable: &str) -> Result<(Subject, Variable), Error> {
        self.engine.reclaim()?;
        let [of, variable] =
            [of, variable].map(|text| Node::synthetic(call, Kind::Text(text.into())));
        let reader = Reader::new(self.params.clone(), self.engine.network().dt);
        let found = Subject::read(
            reader.value(&of, "of"),
            reader.value(&variable, "variable"),
            self.engine.draft(),
        );
        found.ok_or_else(|| reader.take_diagnostics().into())
    }

    /// The values of a variable, in the unit that tables have: ms, mV, pA, nS or Hz.
    ///
    /// `of` is a population, a slice such as `"exc[0..10]"`, or a projection. Neurons come by id, and
    /// synapses in the order of [`Self::connections`]. `variable` is any name that a recorder takes.
    pub fn get(&mut self, of: &str, variable: &str) -> Result<Vec<f64>, Error> {
        let (subject, variable) = self.find("get", of, variable)?;
        let (trial, scale, mut values) =
            (self.engine.trials().start, variable.dim.scale(), Vec::new());
        match subject {
            Subject::Neurons(part) => {
                self.engine
                    .neuron_values(trial, &part, &variable.name, |_, value| {
                        values.push(value * scale)
                    })
            }
            Subject::Synapses(projection) => {
                self.engine
                    .synapse_values(trial, projection, &variable.name, |_, value| {
                        values.push(value * scale)
                    })
            }
        }
        Ok(values)
    }

    /// Writes a variable: one value for all, or one for each in the order and unit of [`Self::get`].
    ///
    /// It comes after the timeline's actions and any reset at the present time. Whatever the engine
    /// derives from the variable follows. After an error no value has changed.
    pub fn set(&mut self, of: &str, variable: &str, values: &[f64]) -> Result<(), Error> {
        let (subject, variable) = self.find("set", of, variable)?;
        let (name, scale) = (&variable.name, variable.dim.scale());
        let count = match &subject {
            Subject::Neurons(part) => part.ids.len(),
            Subject::Synapses(projection) => self.engine.synapse_count(*projection),
        };
        if values.len() != 1 && values.len() != count {
            let given = values.len();
            return Err(Diagnostic::error(format!(
                "`{name}` of `{of}` takes 1 value or {count}, but {given} are given"
            ))
            .into());
        }
        let most = if variable.is_double {
            f64::MAX
        } else {
            f32::MAX.into()
        };
        if let Some(at) = values
            .iter()
            .position(|value| !(-most..=most).contains(&(value / scale)))
        {
            return Err(Diagnostic::error(format!(
                "`{name}` of `{of}` cannot be {:e}, which is the value at place {at}",
                values[at]
            ))
            .into());
        }
        if variable.is_non_negative && values.iter().any(|&value| value < 0.0) {
            return Err(Diagnostic::error(format!("`{name}` of `{of}` cannot be negative")).into());
        }
        let value = |place: usize| values[place.min(values.len() - 1)] / scale;
        Ok(match &subject {
            Subject::Neurons(part) => self
                .engine
                .set_neuron_values(part, &variable, |id| value((id - part.ids.start) as usize)),
            Subject::Synapses(projection) => {
                self.engine
                    .set_synapse_values(*projection, &variable, value)
            }
        }?)
    }

    /// A projection's synapses, by presynaptic and then by postsynaptic id.
    pub fn connections(&mut self, projection: &str) -> Result<Vec<Connection>, Error> {
        let populations = &self.engine.network().populations;
        if populations
            .iter()
            .any(|population| projection.split('[').next() == Some(&population.name))
        {
            return Err(Diagnostic::error(format!(
                "`{projection}` is a population, and no projection"
            ))
            .into());
        }
        let (trial, dt, mut all) = (
            self.engine.trials().start,
            self.engine.network().dt,
            Vec::new(),
        );
        if let (Subject::Synapses(index), weight) = self.find("connections", projection, "w")? {
            self.engine
                .synapse_values(trial, index, &weight.name, |synapse, _| {
                    all.push(Connection {
                        pre: synapse.pre,
                        post: synapse.post,
                        delay_ms: f64::from(synapse.delay) * dt,
                    });
                });
        }
        Ok(all)
    }
}
