//! Reading a network from its scene.

use synecs_scene::{Diagnostic, Fields, ParamUse, Reader, Value};

use super::entries::Entries;
use super::network::Network;
use super::population::Population;
use super::projection::Projection;
use super::registry::Registry;
use super::repetitions::Repetitions;
use super::system::System;
use super::tuning::Written;
use super::{Part, timeline};

/// A network while its scene is being read, so that recorders and measures can refer to it.
#[non_exhaustive]
pub struct Draft {
    /// The populations.
    pub populations: Entries<Population>,
    /// The projections.
    pub projections: Entries<Projection>,
    /// The systems.
    pub systems: Entries<System>,
    /// Where params have been used so far.
    pub uses: Vec<ParamUse>,
}

impl Draft {
    /// Reads a scene's populations, projections and systems.
    pub fn read(scene: &Fields<'_>, registry: &Registry) -> Self {
        let reader = scene.whole().reader();
        let mut uses = reader.take_uses();
        let mut params_used = || {
            let new = reader.take_uses();
            let names = new.iter().map(|used| used.param.clone()).collect();
            uses.extend(new);
            names
        };
        let listed = scene.get("populations");
        let mut populations = Entries::read("population", Some(listed), |key, value| {
            let population = Population::read(&key.name, value, registry);
            let params = params_used();
            population.map(|population| Population {
                params,
                ..population
            })
        });
        if populations.is_known && populations.entries.is_empty() {
            listed.fail::<()>("a scene needs at least one population");
        }
        populations.find_heard(reader);
        let mut projections =
            Entries::read("projection", scene.optional("projections"), |key, value| {
                if populations.contains(&key.name) {
                    let error = Diagnostic::error(format!(
                        "`{}` is already the name of a population",
                        key.name
                    ));
                    reader.report(error.at(&key.span));
                }
                Projection::read(&key.name, value, &populations)
            });
        params_used();
        let systems = Entries::read("system", scene.optional("systems"), |key, value| {
            let system = System::read(&key.name, value, registry, &populations, &projections);
            let params = params_used();
            // A system may read the variables of those before it.
            system
                .inspect(|system| system.lend_variables(&mut populations, &mut projections))
                .map(|system| System { params, ..system })
        });
        Self {
            populations,
            projections,
            systems,
            uses,
        }
    }

    /// Reads a population's name or a slice of it.
    pub fn part(&self, value: Value<'_>) -> Option<Part> {
        self.populations.part(value)
    }

    /// Reads the timeline, after everything else that uses params, and completes the network.
    pub fn finish(
        mut self,
        scene: &Fields<'_>,
        registry: &Registry,
        clock: Option<Extent>,
    ) -> (Option<Network>, Vec<ParamUse>) {
        let reader: &Reader = scene.whole().reader();
        self.uses.extend(reader.take_uses());
        if self.is_whole() {
            registry.checks.iter().for_each(|check| check(&self, scene));
        }
        let written = Written::of(scene, registry);
        let timeline = timeline::read(scene, &self, &written, clock.map(|clock| clock.steps));
        self.uses.extend(reader.take_uses());
        let network = || {
            let Extent {
                steps,
                seed,
                trials,
                repetitions,
            } = clock?;
            let (mut populations, mut projections) =
                (self.populations.finish()?, self.projections.finish()?);
            let systems = self.systems.finish()?;
            for (index, projection) in projections.iter().enumerate() {
                populations[projection.to.population].inputs.push(index);
            }
            for (index, system) in systems.iter().enumerate() {
                for &projection in &system.projections {
                    projections[projection].systems.push(index);
                }
            }
            Some(Network {
                dt: reader.dt(),
                steps,
                seed,
                trials,
                repetitions,
                populations,
                projections,
                systems,
                timeline: timeline?,
                written: written.with_uses(&self.uses),
            })
        };
        (network(), self.uses)
    }
}

/// How long and how often a scene runs.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The last step.
    pub steps: u64,
    /// The seed of every random stream.
    pub seed: u64,
    /// The number of independent repeats.
    pub trials: u32,
    /// The presentations, if the scene has any.
    pub repetitions: Option<Repetitions>,
}
