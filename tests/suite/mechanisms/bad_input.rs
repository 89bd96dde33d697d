//! What a mechanism lacks, or cannot share, is said at load.

use crate::support::{LIF, Sandbox, edit};

fn scene() -> String {
    format!(
        r#"Scene(duration: "1 s",
        populations: {{
            "input": (size: 5, model: VaryingPoisson(rate: "t * 5 Hz / s")),
            "cell": (size: 2, model: Lif({LIF}, inject: [StepCurrent(amplitude: "9 pA", from: "5 ms")])),
            "simple": (size: 2, model: Izhikevich(a: 0.02, b: 0.2, c: "-65 mV", d: 8)),
            "dopamine": (size: 1, model: Modulator(from: "cell", tau: "200 ms")),
        }},
        projections: {{
            "ff": (from: "input", to: "cell", connect: All, weight: "1 mV"),
            "back": (from: "cell", to: "input", connect: All, weight: "1 mV"),
        }},
        systems: {{
            "reward": (on: "ff", rule: RewardStdp(modulator: "dopamine", potentiation: "1 mV", depression: "1 mV", tau_plus: "9 ms", tau_minus: "9 ms", tau_eligibility: "1 s")),
            "short": (on: ["ff", "back"], rule: ShortTerm(utilization: 0.5, tau_recovery: "1 s")),
            /*more*/
        }})"#
    )
}

#[track_caller]
fn assert_refused(old: &str, new: &str, line: usize, phrases: &[&str]) {
    Sandbox::with_scene(&edit(&scene(), old, new))
        .synecs(&["check", "scene.ron"])
        .exits(2)
        .says(&[&format!("scene.ron:{line}:")])
        .says(phrases);
}

#[track_caller]
fn assert_system_refused(system: &str, phrases: &[&str]) {
    assert_refused("/*more*/", &format!(r#""more": ({system})"#), 15, phrases);
}

#[test]
fn a_missing_modulator_comes_with_the_line_to_add() {
    Sandbox::with_scene(&scene())
        .synecs(&["check", "scene.ron"])
        .exits(0);
    let line = r#""dopamine": (size: 1, model: Modulator(from: "cell", tau: "200 ms")),"#;
    let add = r#"add to `populations`: "dopamine": (size: 1, model: Modulator("#;
    assert_refused(
        line,
        "",
        13,
        &["there is no modulator named `dopamine`", add],
    );
    let named = r#"modulator: "dopamine""#;
    assert_refused(
        named,
        r#"modulator: "cell""#,
        13,
        &["`cell` is not a `Modulator`", add],
    );
    assert_refused(named, r#"modulator: "dopamin""#, 13, &["`dopamine`"]);
    assert_refused(
        r#", tau: "200 ms""#,
        "",
        6,
        &["needs `tau`", "add, for example"],
    );
    assert_refused(
        r#"Modulator(from: "cell""#,
        r#"Modulator(from: "cel""#,
        6,
        &["`cell`"],
    );
    assert_refused("size: 1,", "size: 3,", 6, &["its `size` must be 1"]);
}

#[test]
fn a_neuron_without_the_right_variables_comes_with_one_that_has_them() {
    let voltage = r#"rule: VoltageStdp(potentiation: "1 uV", depression: "1 uV")"#;
    let remedy = r#"use `AdaptiveExponential` neurons with `spike_duration: "2 ms"`"#;
    assert_system_refused(
        &format!(r#"on: "ff", {voltage}"#),
        &["the spikes of `cell` do not show in `v`", remedy],
    );
    assert_system_refused(
        &format!(r#"on: "back", {voltage}"#),
        &[
            "`input`, whose sources are `VaryingPoisson`, has none",
            remedy,
        ],
    );
    let intrinsic = r#"rule: IntrinsicPlasticity(target_rate: "1 Hz", eta: "1 mV")"#;
    assert_system_refused(
        &format!(r#"on: "simple", {intrinsic}"#),
        &[
            "`simple`, whose neurons are `Izhikevich`, has none",
            "use `Lif`",
        ],
    );
    assert_system_refused(
        &format!(r#"on: "ff", {intrinsic}"#),
        &["acts on populations, but `ff` is a projection"],
    );
    assert_system_refused(
        &format!(r#"on: "input", {intrinsic}"#),
        &["`input` is a spike source"],
    );
}

#[test]
fn systems_that_cannot_share_a_projection_are_named() {
    assert_system_refused(
        r#"on: "back", rule: ShortTerm(utilization: 0.1, tau_recovery: "9 ms")"#,
        &[
            "the systems `short` and `more` cannot share the projection `back`",
            "keep one of them",
        ],
    );
    assert_system_refused(
        r#"on: "ff", rule: RewardStdp(modulator: "dopamine", potentiation: "w", depression: "w", tau_plus: "9 ms", tau_minus: "9 ms", tau_eligibility: "2 s")"#,
        &["the systems `reward` and `more` cannot share the projection `ff`"],
    );
}

#[test]
fn values_that_cannot_work_are_refused_in_their_place() {
    for (old, new, line, phrase) in [
        ("t * 5 Hz / s", "t * 5 Hz", 3, "rate"),
        ("t * 5 Hz / s", "sqrt(-t / s) * 5 Hz", 3, "not a number"),
        (
            r#"from: "5 ms""#,
            r#"from: "5 ms", until: "5 ms""#,
            4,
            "later than `from`",
        ),
        ("StepCurrent", "StepCurent", 4, "`StepCurrent`"),
        (r#"capacitance: "200 pF", "#, "", 4, "`capacitance`"),
        (r#"c: "-65 mV""#, r#"c: "65 mV""#, 5, "below `v_peak`"),
        (
            r#"tau_eligibility: "1 s""#,
            r#"tau_eligibility: "0 s""#,
            13,
            "tau_eligibility",
        ),
        ("utilization: 0.5", "utilization: 50", 14, "utilization"),
        (
            "utilization: 0.5",
            "utilization: 0, relative: true",
            14,
            "cannot be 0",
        ),
    ] {
        assert_refused(old, new, line, &[phrase]);
    }
    assert_system_refused(
        r#"on: "ff", rule: CalciumStdp(w_down: "2 mV", w_up: "1 mV")"#,
        &["`w_up` must be above `w_down`"],
    );
}
