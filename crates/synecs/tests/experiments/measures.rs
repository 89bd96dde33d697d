//! Measures against values worked out by hand, closed forms and the recorders' tables.

use std::f64::consts::LN_2;

use crate::{Bench, assert_says, poisson};

#[test]
fn measures_of_spikes_match_a_count_by_hand() {
    let bench = Bench::new(
        r#"Scene(duration: "100 ms",
        populations: { "s": (size: 2, model: Spikes(times: [["0 ms", "10 ms", "30 ms", "70 ms"], ["25 ms", "27 ms", "100 ms"]])) },
        measures: {
            "all": SpikeCount(of: "s"), "middle": SpikeCount(of: "s", from: "10 ms", until: "30 ms"),
            "rate": Rate(of: "s"), "late": Rate(of: "s[1..2]", last: "50 ms"),
            "course": Rate(of: "s", series: "25 ms"), "second": At("course", "50 ms"),
            "cv": Cv(of: "s[0..1]"), "fano": Fano(of: "s", bin: "50 ms"),
            "first": Latency(of: "s", period: "20 ms"), "mean": Latency(of: "s", period: "20 ms", spike: Mean),
            "short": Latency(of: "s", period: "20 ms", length: "6 ms", offset: "1 ms"),
            "spikes": SpikesPerWindow(of: "s", period: "20 ms"), "silent": SilentWindows(of: "s", period: "20 ms"),
            "whole": SilentWindows(of: "s", period: "20 ms", from: "5 ms", until: "70 ms"),
            "halves": SpikesPerWindow(of: "s", period: "25 ms", series: "50 ms"), "half": At("halves", "100 ms"),
        })"#,
    );
    bench.run(&[], 0);
    bench.assert_means(
        1e-12,
        &[
            ("all", 7.0),
            ("middle", 3.0),
            ("rate", 35.0),
            ("late", 20.0),
            ("second", 40.0),
            // Intervals of 10, 20 and 40 ms.
            ("cv", (700.0_f64 / 3.0).sqrt() / (70.0 / 3.0)),
            // Counts of 3 and 1, and of 2 and 1.
            ("fano", (2.0 / 2.0 + 0.5 / 1.5) / 2.0),
            ("first", (10.0 + 10.0 + 10.0 + 5.0 + 20.0) / 5.0),
            ("mean", (10.0 + 10.0 + 10.0 + 6.0 + 20.0) / 5.0),
            ("short", 4.0),
            ("spikes", 0.6),
            ("silent", 0.5),
            ("whole", 0.5),
            ("half", 0.5),
        ],
    );
}

/// Weights of 1, 2, 3 and 4 nS, whose sum halves its distance to 2 nS each second.
fn shrinking(measures: &str) -> Bench {
    let bench = Bench::new(&format!(
        r#"Scene(duration: "4 s", params: {{ "limit": "0.9 nS" }},
        populations: {{ "s": (size: 4, model: Poisson(rate: 0)), "cell": (size: 1, model: Lif(tau_m: "1 s", v_rest: "-60 mV", v_init: "-70 mV", v_threshold: "0 mV", v_reset: "-60 mV",
            capacitance: "1 nF", receptors: {{ "exc": Conductance(tau: "5 ms", reversal: "0 mV") }})) }},
        projections: {{ "ff": (from: "s", to: "cell", connect: All, delay: "0.3 ms", weight: Each(["1 nS", "2 nS", "3 nS", "4 nS"])) }},
        systems: {{ "norm": (on: "ff", every: "1 s", rule: Normalization(total: "2 nS", rate: 0.5)) }},
        measures: {{ "total": Sum(of: "ff", series: "1 s"), {measures} }})"#
    ));
    bench.run(&[], 0);
    bench
}

#[test]
fn measures_of_values_match_their_closed_forms() {
    // The sum is 10, 6, 4, 3 and 2.5 nS.
    let bench = shrinking(
        r#""mean": Mean(of: "ff"), "sd": Sd(of: "ff", at: 0), "least": Min(of: "ff", every: "1 s"), "most": Max(of: "ff", every: "1 s", from: "1 s"),
        "pooled": Sum(of: "ff", every: "2 s"), "quantile": Quantile(of: "ff", q: 0.25, at: 0),
        "count": Count(of: "ff", where: "w > limit", at: "2 s"), "share": Share(of: "ff", that: "w < 1.5 nS || w > 3.5 nS", where: "pre > 0", at: 0),
        "rank": Mean(of: "ff", variable: "pre + 1", where: "w > limit", at: "2 s"), "delay": Mean(of: "ff", variable: "delay", where: "delay == 0.3 ms"),
        "v": Mean(of: "cell", at: "1 s"), "drive": Mean(of: "cell", variable: "(exc + 1 nS) * v", at: 0),
        "changes": Changes(of: "ff", every: "0.5 s", from: "1 s"),
        "bin": At(Histogram(of: "ff", low: "2 nS", high: "4 nS", bins: 2, at: 0), "3.5 nS"),
        "density": At(Histogram(of: "ff", low: 0, high: "8 nS", bins: 2, at: 0, scale: Density), "2 nS"),
        "below": At(Histogram(of: "ff", low: "2 nS", high: "8 nS", bins: 2, log: true, at: 0, scale: Cumulative), "4 nS"),
        "average": Average(of: "total", from: "1 s", until: "3 s"), "lowest": Lowest("total"), "peak": TimeOfHighest("-abs(total - 4 nS)"),
        "highest": Highest(of: "total * t", until: "2 s"), "trough": TimeOfLowest("total"), "wait": TimeTo(of: "total", below: "3.1 nS", from: "1 s"),
        "function": At(Function(y: "limit * x^2", from: 0, to: 4), 3)"#,
    );
    bench.assert_means(
        1e-4,
        &[
            ("mean", 0.625),
            ("sd", 1.25_f64.sqrt()),
            ("least", 0.25),
            ("most", 2.4),
            ("pooled", 5.5),
            ("quantile", 1.75),
            ("count", 2.0),
            ("share", 1.0 / 3.0),
            ("rank", 3.5),
            ("delay", 0.3),
            ("v", -60.0 - 10.0 / std::f64::consts::E),
            ("drive", -70.0),
            ("changes", 12.0),
            ("bin", 0.5),
            ("density", 0.75 / 4.0),
            ("below", 0.75),
            ("average", 13.0 / 3.0),
            ("lowest", 2.5),
            ("peak", 2000.0),
            ("highest", 8000.0),
            ("trough", 4000.0),
            ("wait", 2000.0),
            ("function", 8.1),
        ],
    );
    assert_eq!(bench.measure("density")["unit"], "nS^-1");
}

#[test]
fn cohorts_are_pooled_and_no_data_is_never_zero() {
    // Above 0.95 nS are 4, 3, 2, 1 and 1 synapses.
    let bench = shrinking(
        r#""half_life": HalfLife(of: "ff", above: "0.95 nS", every: "1 s"),
        "pooled": HalfLife(of: "ff", above: "0.95 nS", every: "1 s", starts: ["0 s", "2 s"]),
        "left": At(Survival(of: "ff", above: "0.95 nS", every: "1 s", starts: ["0 s", "2 s"]), "2 s"),
        "kept": HalfLife(of: "ff", top: 2, every: "1 s"), "nobody": Mean(of: "ff", where: "w > 9 nS"),
        "never": TimeTo(of: "total", below: "1 nS"), "latency": Latency(of: "cell", period: "1 s"), "cv": Cv(of: "cell"),
        "twice": "2 * cv", "infinite": "1 / (half_life - half_life)", "later": Mean(of: "ff", at: "5 s")"#,
    );
    bench.assert_means(
        1e-9,
        &[
            ("half_life", LN_2 * 10_000.0 / 3.0),
            ("pooled", LN_2 * 10_000.0 / 3.0),
            ("left", 0.5),
        ],
    );
    for (name, reason) in [
        ("kept", "no member of the cohort was lost"),
        ("nobody", "no synapse or neuron"),
        ("never", "never reached"),
        ("latency", "no window had a spike"),
        ("twice", "no neuron fired three times"),
        ("infinite", "not a finite number"),
        ("later", "ended before"),
    ] {
        let row = bench.measure(name);
        assert_eq!((&*row["mean"], &*row["trials"]), ("", "0"), "{name}");
        assert_says(&row["note"], &[reason]);
        assert_says(&bench.column("out/sweep.csv", "note")[0], &[reason]);
    }
}

#[test]
fn a_cohort_is_the_top_of_each_neuron_and_a_lost_member_stays_lost() {
    // Onto cell 0, the synapse from source 0 gains and then loses. Cell 1's are all stronger.
    let bench = Bench::new(
        r#"Scene(duration: "3 s",
        populations: { "s": (size: 2, model: Spikes(times: [["500 ms", "1502 ms"], []])), "cell": (size: 2, model: Spikes(times: [["501 ms", "1501 ms"], []])) },
        projections: { "ff": (from: "s", to: "cell", connect: All, weight: Each(["1 nS", "8 nS", "2 nS", "9 nS"])) },
        systems: { "stdp": (on: "ff", rule: Stdp(potentiation: "3 nS", depression: "3 nS", tau_plus: "20 ms", tau_minus: "20 ms")) },
        measures: { "left": Survival(of: "ff", top: 1, every: "1 s"), "w": Mean(of: "ff", where: "pre == 0 && post == 0") })"#,
    );
    bench.run(&[], 0);
    assert_eq!(
        bench.column("out/curves.csv", "mean"),
        ["1.0", "0.5", "0.5", "0.5"]
    );
    assert!(bench.measure("w")["mean"].parse::<f64>().unwrap() < 2.0);
}

#[test]
fn summaries_over_trials_agree_with_the_recorded_spikes() {
    let bench = Bench::new(&poisson(
        r#"trials: 5, record: { "spikes": Spikes(of: "input") }, measures: {
            "n": SpikeCount(of: "input"), "many": ShareOfTrials("n > 100"), "large": When("n > 100", "n"),
            "median": Trials(of: "n", statistic: Median), "sd": Trials(of: "n", statistic: Sd), "most": Trials(of: "n", statistic: Max),
            "mean": Trials("n"), "relative": "n / mean",
            "course": SpikeCount(of: "input", series: "100 ms"), "dip": Lowest(Trials("course")), "dips": Lowest("course"),
        }"#,
    ));
    bench.run(&[], 0);
    let mut bins = [[0.0; 10]; 5];
    for row in bench.table("out/spikes.csv") {
        bins[row["trial"].parse::<usize>().unwrap()]
            [(row["time_ms"].parse::<f64>().unwrap() / 100.0).ceil() as usize - 1] += 1.0;
    }
    let mut counts = bins.map(|bins| bins.iter().sum::<f64>());
    assert_eq!(
        bench.column("out/sweep.csv", "n"),
        counts.map(|count| format!("{count:?}"))
    );
    counts.sort_by(f64::total_cmp);
    let average = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let lowest = |values: [f64; 10]| values.into_iter().fold(f64::MAX, f64::min);
    let (mean, large) = (
        average(&counts),
        &counts[counts.partition_point(|&count| count <= 100.0)..],
    );
    let sd = (average(&counts.map(|count| (count - mean) * (count - mean))) * 1.25).sqrt();
    assert!(
        (1..5).contains(&large.len()),
        "the condition must split the trials"
    );
    bench.assert_means(
        1e-12,
        &[
            ("many", large.len() as f64 / 5.0),
            ("large", average(large)),
            ("median", counts[2]),
            ("most", counts[4]),
            ("sd", sd),
            ("relative", 1.0),
            (
                "dip",
                lowest(std::array::from_fn(|bin| {
                    average(&bins.map(|trial| trial[bin]))
                })),
            ),
            ("dips", average(&bins.map(lowest))),
        ],
    );
    let high: f64 = bench.measure("n")["ci_high"].parse().unwrap();
    assert!((high - mean - 2.776_445 * sd / 5_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn a_measure_that_uses_a_param_does_not_keep_it_from_being_set() {
    let bench = Bench::new(&poisson(
        r#"timeline: [Set(at: "0.5 s", param: "rate", to: 0)], measures: { "start": "rate", "late": SpikeCount(of: "input", from: "0.5 s") }"#,
    ));
    bench.run(&[], 0);
    bench.assert_means(0.0, &[("start", 10.0), ("late", 0.0)]);
}
