//! Noisy STDP, fluctuations and scaling together, on neurons that they drive.

use synecs::Loader;

use crate::support::{LIF, edit, mean_and_variance, run, run_with};

fn network() -> String {
    format!(
        r#"Scene(duration: "1 s", params: {{ "slope": 0.2, "target": "30 Hz" }},
        populations: {{
            "input": (size: 40, model: Poisson(rate: "40 Hz")),
            "cells": (size: 23, model: Lif({LIF}, receptors: {{ "exc": Conductance(tau: "5 ms", reversal: "0 mV") }})),
        }},
        projections: {{
            "ff": (from: "input", to: "cells", connect: Probability(0.7), weight: "0.6 nS", delay: Uniform(low: "0.1 ms", high: "1 ms")),
            "loop": (from: "cells", to: "cells[3..20]", connect: All, weight: "0.05 nS", delay: "1 ms"),
            "back": (from: "cells", to: "input", connect: Pairs([(0, 0), (5, 17), (22, 39)]), weight: "1 nS", delay: "1 ms"),
        }},
        systems: {{
            "stdp": (on: "ff", rule: Stdp(potentiation: "1 pS", depression: "0.003 * w", noise: 0.015,
                tau_plus: "20 ms", tau_minus: "20 ms", pairing: Nearest, w_min: "0 nS")),
            "deferred": (on: "loop", rule: Stdp(potentiation: "1 pS", depression: "0.02 * w", tau_plus: "20 ms", tau_minus: "20 ms")),
            "wander": (on: ["ff", "loop", "back"], every: "7 ms", rule: Fluctuations(slope: "slope", offset: "0.05 nS", per: "1 s")),
            "scale": (on: ["ff", "loop", "back"], rule: Scaling(target_rate: "target", tau: "100 ms", beta: 0.01, gamma: "0.01 Hz")),
        }},
        timeline: [
            Disable(at: "200.3 ms", system: "scale"), Set(at: "300.1 ms", param: "slope", to: 0.5), Enable(at: "400.7 ms", system: "scale"),
            Disable(at: "500 ms", system: "wander"), Set(at: "600.2 ms", param: "target", to: "60 Hz"), Enable(at: "703 ms", system: "wander"),
        ],
        record: {{
            "spikes": Spikes(of: "cells"), "ff": Values(of: "ff", variable: "w"), "loop": Values(of: "loop", variable: "w"),
            "back": Values(of: "back", variable: "w"), "integral": Values(of: "input", variable: "integral"),
            "activity": Values(of: "cells", variable: "activity", every: "33 ms"),
        }})"#
    )
}

#[test]
fn the_bytes_are_the_same_on_any_number_of_threads() {
    let one = run(&network());
    assert!(one.table("spikes").rows.len() > 200);
    for threads in [2, 3, 7] {
        let several = run_with(&Loader::new(), &network(), threads);
        assert_eq!(several.summary()["threads"], threads);
        several.assert_same(&one, &format!("{threads} threads"));
    }
}

#[test]
fn a_trial_is_the_same_alone_and_among_twenty() {
    let (alone, among) = (
        run(&network()),
        run_with(&Loader::new().trials(20), &network(), 1),
    );
    for name in ["spikes", "ff", "loop", "back", "activity", "integral"] {
        assert_eq!(
            among.table(name).with("trial", 0.0),
            alone.table(name),
            "{name}"
        );
        assert_ne!(
            among.table(name).with("trial", 19.0).values(),
            alone.table(name).values()
        );
    }
    run_with(&Loader::new().trials(20), &network(), 7).assert_same(&among, "other batches");
}

/// The neuron of Matsubara & Uehara 2016, with uncorrelated inputs.
fn paper_neuron(system: &str) -> String {
    format!(
        r#"Scene(duration: "600 s", trials: 16,
        populations: {{
            "excitatory": (size: 100, model: Poisson(rate: "5 Hz")), "inhibitory": (size: 25, model: Poisson(rate: "5 Hz")),
            "cell": (size: 1, model: Lif({LIF}, method: Euler, receptors: {{
                "exc": Conductance(tau: "5 ms", reversal: "0 mV"), "inh": Conductance(tau: "5 ms", reversal: "-70 mV") }})),
        }},
        projections: {{
            "plastic": (from: "excitatory", to: "cell", receptor: "exc", connect: All, weight: "0.8 nS"),
            "fixed": (from: "inhibitory", to: "cell", receptor: "inh", connect: All, weight: "4 nS"),
        }},
        systems: {{
            "stdp": (on: "plastic", rule: Stdp(potentiation: "1 pS", depression: "0.003 * w", noise: 0.015,
                tau_plus: "20 ms", tau_minus: "20 ms", pairing: Nearest, w_min: "0 nS")),
            "slow": (on: "plastic", rule: {system}),
        }},
        record: {{ "rate": Rate(of: "cell", bin: "600 s"), "w": Mean(of: "plastic", variable: "w") }})"#
    )
}

#[test]
fn results_hold_when_every_shrinks_tenfold() {
    let systems = [
        r#"Fluctuations(slope: 0.2, offset: "7 nS", per: "1 day")"#,
        r#"Scaling(target_rate: "5 Hz", tau: "100 s", beta: 4e-5, gamma: "1e-7 Hz")"#,
    ];
    for system in systems {
        let scene = paper_neuron(system);
        let finer = edit(&scene, r#""slow": ("#, r#""slow": (every: "100 ms", "#);
        let (default, finer) = (run(&scene), run(&finer));
        assert_ne!(default.text("w.csv"), finer.text("w.csv"));
        for (table, column) in [("rate", "rate_Hz"), ("w", "mean_nS"), ("w", "sd_nS")] {
            let [a, b] = [&default, &finer]
                .map(|results| mean_and_variance(&results.table(table).column(column)));
            let standard_error = ((a.1 + b.1) / 16.0).sqrt();
            assert!(
                standard_error < 0.1 * a.0,
                "{system}: {column} is too noisy to tell"
            );
            assert!(
                (a.0 - b.0).abs() < 3.0 * standard_error,
                "{system}: {column}: {a:?}, {b:?}"
            );
        }
    }
}
