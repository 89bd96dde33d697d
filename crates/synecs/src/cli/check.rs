//! `synecs check`.

use std::process::ExitCode;

use synecs_core::format_time;
use synecs_core::plan::{Change, Network, Part, Projection, System};
use synecs_scene::{Distribution, to_steps};

use super::output::{count, say, table};
use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::machine::{self, TYPICAL_RATE, format_bytes};

fn time(network: &Network, steps: u64) -> String {
    format_time(steps as f64 * network.dt)
}

fn section(title: &str, rows: Vec<Vec<String>>) {
    if !rows.is_empty() {
        say(format!("\n{title}"));
        table(rows);
    }
}

pub(super) fn check(scene: &Scene) -> Result<ExitCode, Error> {
    let network = &scene.network;
    if !scene.title.is_empty() {
        say(&scene.title);
    }
    if let Some(experiment) = scene
        .experiment
        .as_ref()
        .filter(|experiment| !experiment.is_single())
    {
        let (points, expectations) = (
            count(experiment.points.len() as f64, "point"),
            count(experiment.expectations() as f64, "expectation"),
        );
        say(format!(
            "{points} and {expectations}. What follows is the first point, `{}`.",
            experiment.points[0].label
        ));
    }
    let (duration, dt, trials) = (
        time(network, network.steps),
        time(network, 1),
        count(network.trials.into(), "trial"),
    );
    say(format!(
        "{duration} in steps of {dt}, {trials}, seed {}",
        network.seed
    ));
    if let Some(repetitions) = network.repetitions {
        say(format!(
            "{} of {}, {} a reset between them",
            count((network.steps / repetitions.period) as f64, "presentation"),
            time(network, repetitions.period),
            if repetitions.resets {
                "with"
            } else {
                "without"
            }
        ));
    }

    let populations = network.populations.iter().map(|population| {
        let receptors: Vec<_> = population
            .receptors
            .iter()
            .map(|receptor| receptor.name.as_str())
            .collect();
        let receptors = if receptors.is_empty() {
            String::new()
        } else {
            format!("receptors: {}", receptors.join(", "))
        };
        let size = count(
            population.size.into(),
            if population.is_source {
                "source"
            } else {
                "neuron"
            },
        );
        vec![
            population.name.clone(),
            size,
            population.model_name.into(),
            receptors,
        ]
    });
    section("Populations", populations.collect());
    section(
        "Projections",
        network
            .projections
            .iter()
            .map(|projection| describe_projection(network, projection))
            .collect(),
    );
    let systems = network
        .systems
        .iter()
        .map(|system| describe_system(network, system));
    section("Systems", systems.collect());
    let layout = machine::layout(network, None);
    let mut last = None;
    let order = synecs_core::step_order(network, layout.partitions * layout.ranks > 1)?;
    let order = order
        .into_iter()
        .map(|(phase, name)| match last.replace(phase) == Some(phase) {
            true => vec![String::new(), name],
            false => vec![format!("{phase:?}"), name],
        });
    section("Schedule", order.collect());
    let timeline = network.timeline.iter().map(|action| {
        let change = match &action.change {
            Change::Switch { system, enabled } => format!(
                "{} {}",
                if *enabled { "enable" } else { "disable" },
                network.systems[*system].name
            ),
            Change::Set { param, to } => format!("set {param} to {to}"),
            Change::Reset => "reset".into(),
            other => format!("{other:?}"),
        };
        vec![time(network, action.at), change]
    });
    section("Timeline", timeline.collect());
    let size =
        |recorder: &synecs_analysis::Recorder| recorder.expected_bytes(network, TYPICAL_RATE);
    let recorders = scene.recorders.iter().map(|recorder| {
        let assumed = if recorder.kind_name == "Spikes" {
            " at 10 Hz"
        } else {
            ""
        };
        vec![
            format!("{}.csv", recorder.name),
            recorder.schema().names().join(","),
            format!("about {}{assumed}", format_bytes(size(recorder))),
        ]
    });
    section("Tables", recorders.collect());

    let memory = machine::needed_bytes(network) * f64::from(layout.batch) * layout.workers as f64;
    say(format!(
        "\nMemory: about {} for the network, on {} ({})",
        format_bytes(memory),
        count(layout.threads() as f64, "thread"),
        machine::width()?.name()
    ));
    say(format!(
        "Disk: about {}",
        format_bytes(machine::table_bytes(scene))
    ));
    machine::check_memory(network).map(|()| ExitCode::SUCCESS)
}

fn describe_part(network: &Network, part: &Part) -> String {
    let population = &network.populations[part.population];
    if part.ids == (0..population.size) {
        population.name.clone()
    } else {
        format!("{}[{:?}]", population.name, part.ids)
    }
}

fn describe_projection(network: &Network, projection: &Projection) -> Vec<String> {
    let ends = format!(
        "{} → {}",
        describe_part(network, &projection.from),
        describe_part(network, &projection.to)
    );
    let longest = match &projection.delay {
        Distribution::Each(delays) if delays.is_empty() => Some(projection.shortest_delay),
        delay => Some(delay.highest())
            .filter(|longest| longest.is_finite())
            .map(|longest| to_steps(longest, network.dt)),
    };
    let span = |less: u64| match longest {
        Some(longest) if longest == projection.shortest_delay => time(network, longest - less),
        Some(longest) => format!(
            "{} to {}",
            time(network, projection.shortest_delay - less),
            time(network, longest - less)
        ),
        None => format!(
            "{} or more",
            time(network, projection.shortest_delay - less)
        ),
    };
    let dendritic = projection.dendritic_delay;
    let delay = format!(
        "delay {} (axonal {}, dendritic {})",
        span(0),
        span(dendritic),
        time(network, dendritic)
    );
    vec![
        projection.name.clone(),
        ends,
        count(projection.expected_synapses(), "synapse"),
        delay,
    ]
}

fn describe_system(network: &Network, system: &System) -> Vec<String> {
    let at_spikes = system
        .timing
        .learns_at_spikes()
        .then(|| "at spikes".to_owned());
    let when: Vec<_> = at_spikes
        .into_iter()
        .chain(
            system
                .every
                .map(|every| format!("every {}", time(network, every))),
        )
        .collect();
    let on = format!("on {}", network.targets_of(system).join(", "));
    vec![
        system.name.clone(),
        system.rule_name.into(),
        on,
        when.join(" and "),
        if system.enabled {
            ""
        } else {
            "off at the start"
        }
        .into(),
    ]
}
