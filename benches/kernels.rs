//! What does each kernel cost per neuron step, spike or synaptic event?
//!
//! Each benchmark steps a scene in which one kernel does nearly all the work, and counts that
//! kernel's items. Run them with `cargo bench -p synecs-benches`; `SYNECS_SIMD` picks the width.

#[allow(dead_code, reason = "only its rule is timed")]
#[path = "../crates/synecs/examples/bevy_rule.rs"]
mod example;

use divan::Bencher;
use synecs::{Loader, Scene};

#[global_allocator]
static ALLOCATOR: synecs::Allocator = synecs::Allocator::new();

fn main() {
    divan::main();
}

/// The simulated time of one sample, which is 200 steps.
const SAMPLE_MS: f64 = 20.0;
const LIF: &str = r#"tau_m: "20 ms", capacitance: "200 pF", v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV""#;

fn scene(populations: &str, rest: &str) -> Scene {
    let text = format!(r#"Scene(duration: "1 s", populations: {{ {populations} }}, {rest})"#);
    Loader::new()
        .rule::<example::NearestPairs>()
        .parse(&text, ".")
        .unwrap_or_else(|error| panic!("{error}"))
}

fn step(bencher: Bencher<'_, '_>, scene: &Scene, items_per_step: f64) {
    let mut simulation = scene.simulation(0).unwrap();
    simulation.run_for(100.0).unwrap();
    bencher
        .counter((200.0 * items_per_step) as u64)
        .bench_local(|| simulation.run_for(SAMPLE_MS).unwrap());
}

/// Neuron steps.
#[divan::bench(args = ["delta", "currents", "conductances", "conductances, Euler"])]
fn neurons(bencher: Bencher<'_, '_>, kind: &str) {
    let conductances = r#"receptors: { "e": Conductance(tau: "5 ms", reversal: "0 mV"), "i": Conductance(tau: "9 ms", reversal: "-80 mV") }"#;
    let fields = match kind {
        "delta" => String::new(),
        "currents" => {
            r#"receptors: { "e": Current(tau: "5 ms"), "i": Current(tau: "9 ms") }"#.into()
        }
        "conductances" => conductances.into(),
        _ => format!("{conductances}, method: Euler"),
    };
    step(
        bencher,
        &scene(
            &format!(r#""cells": (size: 4000, model: Lif({LIF}, {fields}))"#),
            "",
        ),
        4000.0,
    );
}

/// Neuron steps, each with a Poisson count.
#[divan::bench(args = ["100 Hz", "20 kHz", "1 MHz"])]
fn background(bencher: Bencher<'_, '_>, rate: &str) {
    let cells = format!(
        r#""cells": (size: 4000, model: Lif({LIF}), background: [(rate: "{rate}", weight: "1 nV")])"#
    );
    step(bencher, &scene(&cells, ""), 4000.0);
}

/// Spikes.
#[divan::bench]
fn poisson(bencher: Bencher<'_, '_>) {
    step(
        bencher,
        &scene(
            r#""input": (size: 10000, model: Poisson(rate: "100 Hz"))"#,
            "",
        ),
        100.0,
    );
}

/// Synaptic events. The kinds take the bit matrix, narrow targets, long and short runs, and tiles.
#[divan::bench(args = ["dense", "one weight", "drawn weights", "drawn delays", "many targets"])]
fn delivery(bencher: Bencher<'_, '_>, kind: &str) {
    let drawn = r#"weight: Uniform(low: "0 nV", high: "1 nV")"#;
    let (targets, fields) = match kind {
        "dense" => (5000, r#"weight: "1 nV""#.into()),
        "one weight" => (16_000, r#"weight: "1 nV""#.into()),
        "drawn weights" => (5000, drawn.into()),
        "drawn delays" => (
            5000,
            format!(r#"{drawn}, delay: Uniform(low: "1 ms", high: "2 ms")"#),
        ),
        _ => (40_000, r#"weight: "1 nV""#.to_owned()),
    };
    let populations = format!(
        r#""input": (size: 4000, model: Poisson(rate: "500 Hz")), "cells": (size: {targets}, model: Lif({LIF}))"#
    );
    let projections = format!(
        r#"projections: {{ "p": (from: "input", to: "cells", connect: OutDegree(500), {fields}) }}"#
    );
    step(bencher, &scene(&populations, &projections), 200.0 * 500.0);
}

/// Presynaptic events, with as many postsynaptic ones. Noise takes the eager path.
#[divan::bench(args = ["linear", "power law", "any expression", "triplet", "noisy"])]
fn plasticity(bencher: Bencher<'_, '_>, kind: &str) {
    let stdp = |depression: &str, more: &str| {
        format!(r#"Stdp(potentiation: "0.01 * (1 nS - w)", depression: "{depression}", {more}"#)
    };
    let rule = match kind {
        "linear" => stdp("0.01 * w", ""),
        "power law" => stdp("0.01 nS * (w / nS)^0.4", ""),
        "any expression" => stdp("0.01 nS * ln(1 + w / nS)", ""),
        "noisy" => stdp("0.01 * w", "noise: 0.01,"),
        _ => r#"Triplet(a2_plus: "1 pS", a3_plus: "1 pS", a2_minus: "5 pS", a3_minus: "0 pS", tau_x: "0.1 s", tau_y: "0.1 s","#.into(),
    };
    let populations = r#""pre": (size: 2000, model: Poisson(rate: "20 Hz")), "post": (size: 2000, model: Poisson(rate: "20 Hz"))"#;
    let rest = format!(
        r#"projections: {{ "p": (from: "pre", to: "post", connect: OutDegree(500), weight: "0.5 nS") }},
        systems: {{ "rule": (on: "p", rule: {rule} tau_plus: "20 ms", tau_minus: "20 ms", w_min: "0 nS", w_max: "1 nS")) }}"#
    );
    step(bencher, &scene(populations, &rest), 4.0 * 500.0);
}

/// Synapses built.
#[divan::bench(sample_count = 10)]
fn building(bencher: Bencher<'_, '_>) {
    let projections = r#"projections: { "p": (from: "cells", to: "cells", connect: Probability(0.25), weight: "1 mV") }"#;
    let scene = scene(
        &format!(r#""cells": (size: 2000, model: Lif({LIF}))"#),
        projections,
    );
    bencher
        .counter(1_000_000u64)
        .bench_local(|| scene.simulation(0).unwrap());
}

/// Steps of one neuron with 1,000 plastic inputs at 10 Hz.
#[divan::bench(args = ["columns", "ordinary system"])]
fn nearest_pairs(bencher: Bencher<'_, '_>, kind: &str) {
    let rule = match kind {
        "columns" => {
            r#"Stdp(potentiation: "1e-6 mV", depression: "1e-6 mV", tau_plus: "20 ms", tau_minus: "20 ms", pairing: Nearest)"#
        }
        _ => r#"NearestPairs(potentiation: "1e-6 mV", depression: "1e-6 mV", tau: "20 ms")"#,
    };
    let cells = format!(
        r#""in": (size: 1000, model: Poisson(rate: "10 Hz")), "cell": (size: 1, model: Lif({LIF}))"#
    );
    let rest = format!(
        r#"projections: {{ "ff": (from: "in", to: "cell", connect: All, weight: "0.06 mV") }},
        systems: {{ "rule": (on: "ff", rule: {rule}) }}"#
    );
    step(bencher, &scene(&cells, &rest), 1.0);
}

/// What a program's calls cost beside so many synapses, which see no spike.
mod calls {
    use super::*;

    const SYNAPSES: [u32; 2] = [1_000, 10_000_000];

    fn time(
        bencher: Bencher<'_, '_>,
        synapses: u32,
        mut call: impl FnMut(&mut synecs::Simulation),
    ) {
        let cells = format!(
            r#""in": (size: {}, model: Poisson(rate: "0 Hz")), "cell": (size: 100, model: Lif({LIF}))"#,
            synapses / 100
        );
        let rest =
            r#"projections: { "ff": (from: "in", to: "cell", connect: All, weight: "0.1 mV") }"#;
        let mut simulation = scene(&cells, rest).simulation(0).unwrap();
        bencher.bench_local(|| {
            call(&mut simulation);
            simulation.step().unwrap();
        });
    }

    #[divan::bench(args = SYNAPSES)]
    fn step(bencher: Bencher<'_, '_>, synapses: u32) {
        time(bencher, synapses, |_| ());
    }

    #[divan::bench(args = SYNAPSES)]
    fn world_and_step(bencher: Bencher<'_, '_>, synapses: u32) {
        time(bencher, synapses, |simulation| _ = simulation.world());
    }

    #[divan::bench(args = SYNAPSES)]
    fn get_set_and_step(bencher: Bencher<'_, '_>, synapses: u32) {
        time(bencher, synapses, |simulation| {
            let v = simulation.get("cell", "v").unwrap();
            simulation.set("cell", "v", &v).unwrap();
        });
    }
}
