//! Which systems a network's step has, and in which phase each runs.

use std::sync::Arc;

use super::Builder;
use crate::error::Error;
use crate::mechanism::{Body, Hears};
use crate::plan::{Network, ReceptorKind, Timing, format_time};
use crate::step::{Duty, Hearer, Planned, StepSchedule, Task, Work};
use crate::world::ecs::Phase;

/// The phase and name of each system of a step, as a schedule that is built for the network has
/// ordered them. `is_split` says whether several threads or ranks share a trial.
pub fn step_order(network: &Arc<Network>, is_split: bool) -> Result<Vec<(Phase, String)>, Error> {
    let mut builder = Builder::without_entities(network)?;
    builder.add_listeners();
    Ok(builder
        .schedule(is_split && network.exchange_every().is_some())?
        .names)
}

/// The systems so far. Within a phase they run in this order.
#[derive(Default)]
struct Plans(Vec<Planned>);

impl Plans {
    fn add(&mut self, phase: Phase, name: String, task: Task) {
        self.0.push(Planned {
            phase,
            name,
            tasks: vec![task],
            guest: None,
        });
    }

    fn add_work(&mut self, phase: Phase, name: String, work: Work) {
        self.add(phase, name, Task::Work(work));
    }
}

fn phase_of(receptor: Option<ReceptorKind>) -> Phase {
    match receptor {
        Some(ReceptorKind::Delta) => Phase::DeltaInput,
        _ => Phase::OtherInput,
    }
}

impl Builder {
    /// Builds the schedule, once the rules and their listeners have been added.
    pub(super) fn schedule(&mut self, swaps: bool) -> Result<StepSchedule, Error> {
        let mut plans = Plans::default();
        plans.add(Phase::Sources, "the clock".into(), Task::Open);
        self.plan_populations(&mut plans);
        if swaps {
            plans.add(Phase::Exchange, "swapping spikes".into(), Task::Swap);
        }
        self.plan_projections(&mut plans);
        plans.add(Phase::Periodic, "counting spikes".into(), Task::Count);
        if self
            .blueprint
            .network
            .systems
            .iter()
            .any(|system| system.timing == Timing::Rewiring)
        {
            plans.add(
                Phase::Periodic,
                "upkeep, in a step that rewires".into(),
                Task::Duty(Duty::UpkeepBeforeRewiring),
            );
        }
        self.plan_rules(&mut plans);
        plans.add(
            Phase::Upkeep,
            "flushing traces, checking weights".into(),
            Task::Duty(Duty::Upkeep),
        );
        self.plan_step_guests(&mut plans);
        StepSchedule::new(plans.0, self.blueprint.storage.unspawned_world())
    }

    fn plan_populations(&mut self, plans: &mut Plans) {
        let network = &self.blueprint.network;
        for (population, plan) in network.populations.iter().enumerate() {
            let name = format!("{} ({})", plan.name, plan.model_name);
            if plan.hearing.is_some() {
                plans.add_work(
                    Phase::Start,
                    name.clone(),
                    Work::Hear(self.systems.hearers.len()),
                );
                let counts = vec![0; self.blueprint.trials.len()];
                self.systems.hearers.push(Hearer {
                    population,
                    heard: plan.hears.clone(),
                    counts,
                });
            }
            match plan.is_source {
                true => plans.add(Phase::Sources, name, Task::Emit(population)),
                false => plans.add(Phase::Fire, name, Task::Advance(population)),
            }
        }
        for (index, &(_, population, place, _)) in self.systems.backgrounds.iter().enumerate() {
            let plan = &network.populations[population];
            let phase = phase_of(Some(plan.receptors[plan.background[place].receptor].kind));
            plans.add_work(
                phase,
                format!("{} (background)", plan.name),
                Work::Background(index),
            );
        }
    }

    /// The names of the scene's systems that have added some rules' systems.
    fn names(&self, rules: &[usize]) -> String {
        let name =
            |&rule: &usize| &*self.blueprint.network.systems[self.systems.rules[rule].system].name;
        let mut names: Vec<_> = rules.iter().map(name).collect();
        names.dedup();
        names.join(", ")
    }

    fn plan_projections(&self, plans: &mut Plans) {
        let network = &self.blueprint.network;
        for (index, plan) in network.projections.iter().enumerate() {
            let mut phase = phase_of(plan.receptor.map(|receptor| receptor.1));
            if plan.has_dendrites() {
                plans.add_work(
                    phase,
                    format!("{} (dendrites)", plan.name),
                    Work::Arrive(index),
                );
                // What is sent now arrives later, so sending can wait for this step's own spikes.
                phase = Phase::OtherInput;
            }
            let name = match &self.hearing(Hears::Projection(index), Timing::learns_at_spikes)[..] {
                [] => format!("{} (delivery)", plan.name),
                learners => format!("{} (delivery), then {}", plan.name, self.names(learners)),
            };
            plans.add_work(phase, name, Work::Transmit(index));
        }
        for (index, listener) in self.systems.listeners.iter().enumerate() {
            let heard = &network.populations[listener.population].name;
            let name = match self.systems.rules[listener.rules[0]].body {
                Body::Columns(_, Hears::Projection(on)) => {
                    format!(" on {}", network.projections[on].name)
                }
                _ => String::new(),
            };
            let name = format!(
                "{}{name}, at the spikes of {heard}",
                self.names(&listener.rules)
            );
            plans.add_work(Phase::Learn, name, Work::Listen(index));
        }
    }

    fn plan_rules(&mut self, plans: &mut Plans) {
        let (network, mut first) = (&self.blueprint.network, 0);
        for rules in self.systems.rules.chunk_by_mut(|a, b| a.system == b.system) {
            let (system, places) = (rules[0].system, first..first + rules.len());
            let plan = &network.systems[system];
            first = places.end;
            let name = format!("{} ({})", plan.name, plan.rule_name);
            for (place, _) in places
                .clone()
                .zip(&*rules)
                .filter(|(_, rule)| rule.is(|rule| rule.steps()))
            {
                plans.add_work(Phase::Start, name.clone(), Work::Step(place));
            }
            let Some(every) = plan.every else { continue };
            let name = format!("{name}, every {}", format_time(every as f64 * network.dt));
            let start = plans.0.len();
            for (place, rule) in places.zip(rules) {
                let (task, guest) = match &mut rule.body {
                    Body::Ordinary(_, Some(_)) => continue,
                    Body::Ordinary(guest, None) => {
                        (Task::Duty(Duty::Periodic(place)), guest.take())
                    }
                    Body::Columns(..) => (Task::Duty(Duty::Periodic(place)), None),
                };
                match plans.0[start..].last_mut() {
                    Some(last) if last.guest.is_none() && guest.is_none() => last.tasks.push(task),
                    _ => plans.0.push(Planned {
                        phase: Phase::Periodic,
                        name: name.clone(),
                        tasks: vec![task],
                        guest: guest.map(|guest| (place, guest)),
                    }),
                }
            }
            if let [first, ..] = &mut plans.0[start..] {
                first.tasks.insert(0, Task::Duty(Duty::Settle(system)));
            }
            if let ([.., last], true) = (&mut plans.0[start..], plan.moves_weights) {
                last.tasks.push(Task::Duty(Duty::CheckWeights(system)));
            }
        }
    }

    fn plan_step_guests(&mut self, plans: &mut Plans) {
        for (place, rule) in self.systems.rules.iter_mut().enumerate() {
            if let Body::Ordinary(guest, Some(phase)) = &mut rule.body {
                let plan = &self.blueprint.network.systems[rule.system];
                plans.0.push(Planned {
                    phase: *phase,
                    name: format!("{} ({})", plan.name, plan.rule_name),
                    tasks: vec![Task::Guest(place)],
                    guest: guest.take().map(|guest| (place, guest)),
                });
            }
        }
    }
}
