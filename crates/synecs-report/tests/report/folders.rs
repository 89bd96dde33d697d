//! Made-up result folders.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

/// An empty folder but for a scene.
pub fn folder(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("reports")
        .join(name);
    if path.exists() {
        fs::remove_dir_all(&path).unwrap();
    }
    fs::create_dir_all(&path).unwrap();
    fs::write(
        path.join("scene.ron"),
        "Scene(\n    duration: \"30 s\", // </pre>\n)\n",
    )
    .unwrap();
    path
}

/// Writes a summary with the contract's keys, and `more`.
pub fn summary(folder: &Path, more: Value) {
    let mut summary = json!({
        "version": 1, "complete": true, "seed": 7, "simulated_ms": 30000, "build_s": 0.01, "run_s": 0.2,
        "threads": 1, "simd": "avx2", "populations": { "cell": { "size": 1, "spikes": 150, "rate_Hz": 5.0 } },
        "projections": {},
    });
    summary
        .as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    fs::write(folder.join("summary.json"), format!("{summary:#}")).unwrap();
}

pub fn table(folder: &Path, file: &str, header: &str, rows: impl IntoIterator<Item = String>) {
    let mut out = BufWriter::new(File::create(folder.join(file)).unwrap());
    writeln!(out, "{header}").unwrap();
    rows.into_iter()
        .for_each(|row| writeln!(out, "{row}").unwrap());
    out.flush().unwrap();
}

/// A fixed scatter of numbers from 0 to 1.
pub fn noise(index: u32) -> f64 {
    let mixed = (u64::from(index) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as f64 / f64::from(1 << 24)
}

/// Writes the report and returns its HTML.
pub fn report(folder: &Path) -> String {
    fs::read_to_string(synecs_report::write_report(folder).unwrap().report).unwrap()
}

pub fn svg(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(format!("figures/{name}.svg"))).unwrap()
}

/// An SVG's visible text, with its lines joined.
pub fn words(svg: &str) -> String {
    let texts = svg
        .split("<text ")
        .skip(1)
        .map(|element| element.lines().nth(1).unwrap());
    texts.collect::<Vec<_>>().join(" ")
}

/// A run with every kind of recorder, whose weights spread at the given `pace`.
pub fn full_run(name: &str, pace: f64) -> PathBuf {
    let path = folder(name);
    let rates = |level: f64| {
        (0..200)
            .map(|bin| level * pace * (if bin < 100 { 1.0 } else { 0.6 } + 0.2 * noise(bin)))
            .collect::<Vec<_>>()
    };
    let population = |size: u32, model: &str| json!({ "size": size, "model": model, "source": model == "Poisson", "spikes": size * 150, "rate_Hz": 5.0 });
    let projection = |from: &str, to: &str| json!({ "from": from, "to": to, "inhibitory": from == "inh", "synapses": 8000, "mean_weight": 0.5123, "sd_weight": 0.1, "unit": "nS" });
    summary(
        &path,
        json!({
            "synecs": "0.1.0", "title": "A plastic network", "trials": 3, "dt_ms": 0.1, "params": { "rate": "10 Hz", "gain": 2 },
            "populations": { "input": population(20, "Poisson"), "exc": population(800, "Lif"), "inh": population(200, "Lif") },
            "projections": {
                "ff": projection("input", "exc[0..50]"), "ff_slow": projection("input", "exc"), "ee": projection("exc", "exc"),
                "ei": projection("exc", "inh"), "ie": projection("inh", "exc"), "ii": projection("inh", "inh"),
            },
            "systems": {
                "stdp": { "rule": "Stdp", "on": ["ff", "ee"], "active_ms": [[0, 20000]] },
                "balance": { "rule": "InhibitoryStdp", "on": ["ie"], "active_ms": [[5000, 10000], [15000, 30000]] },
                "norm": { "rule": "Normalization", "on": ["ei"], "active_ms": [] },
            },
            "changes": [{ "at_ms": 15000, "param": "rate", "to": "5 Hz" }],
            "recorders": {
                "input": { "kind": "Spikes", "of": "input", "ids": [0, 20], "file": "input.csv" },
                "spikes": { "kind": "Spikes", "of": "exc", "ids": [0, 800], "file": "spikes.csv" },
                "rate": { "kind": "Rate", "of": "inh", "file": "rate.csv" },
                "v": { "kind": "Values", "of": "exc[0..1]", "variable": "v", "file": "v.csv" },
                "weights": { "kind": "Values", "of": "ff", "variable": "w", "file": "weights.csv" },
                "mean": { "kind": "Mean", "of": "ee", "variable": "w", "file": "mean.csv" },
            },
            "overview": {
                "bin_ms": 150, "rates_Hz": { "input": rates(10.0), "exc": rates(4.0), "inh": rates(9.0) },
                "weights": { "ie": { "edges": [0, 0.1, 0.2, 0.3, 0.4], "counts": [3, 97, 60, 12] } },
            },
            "notes": ["population `inh` fell silent after 2 s"], "a_later_key": [1],
        }),
    );
    let spikes = |count: u32, neurons: f64| {
        (0..count).map(move |spike| {
            format!(
                "0,{},{}",
                f64::from(spike * (300_000 / count)) / 10.0,
                (noise(spike).sqrt() * neurons) as u32
            )
        })
    };
    table(
        &path,
        "input.csv",
        "trial,time_ms,id",
        spikes(1_000, 20.0).chain(["1,0.1,0".into()]),
    );
    table(
        &path,
        "spikes.csv",
        "trial,time_ms,id",
        spikes(100_000, 800.0),
    );
    table(
        &path,
        "rate.csv",
        "trial,time_ms,rate_Hz",
        (1..=60).map(|bin| format!("0,{},{}", bin * 500, 8.0 + noise(bin))),
    );
    let potential = |step: u32| {
        if step == 12_345 {
            20.0
        } else {
            -60.0 + f64::from(step % 1_500) / 170.0 + noise(step)
        }
    };
    table(
        &path,
        "v.csv",
        "trial,time_ms,id,v_mV",
        (0..=30_000).map(|step| format!("0,{step},0,{}", potential(step))),
    );
    let weight = move |second: u32, pre: u32| {
        0.8 + 0.4 * noise(pre) + (noise(pre + 999) - 0.4) * f64::from(second) * pace / 20.0
    };
    let weights = (0..=30).flat_map(|second| {
        (0..500).map(move |pre| format!("0,{},{pre},0,{}", second * 1_000, weight(second, pre)))
    });
    table(&path, "weights.csv", "trial,time_ms,pre,post,w_nS", weights);
    table(
        &path,
        "mean.csv",
        "trial,time_ms,mean_nS,sd_nS",
        (0..=30).map(|second| {
            format!(
                "0,{},{},0.1",
                second * 1_000,
                f64::from(second + 4).sqrt() / 5.0
            )
        }),
    );
    path
}
