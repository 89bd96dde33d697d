//! Memory does not grow with a run's length. It is read from `/proc`.

#![cfg(target_os = "linux")]

use std::process::Stdio;
use std::time::Duration;

use crate::support::{LIF, Sandbox};

/// The process's peak resident memory in kB, and the size of its spike table.
fn peak_and_output(sandbox: &Sandbox, duration: &str) -> (u64, u64) {
    let arguments = [
        "run",
        "scene.ron",
        "--duration",
        duration,
        "--out",
        duration,
        "--threads",
        "1",
    ];
    let mut child = sandbox
        .command(&arguments)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = line.map_or(peak, |line| line.trim().parse().unwrap());
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success());
    (
        peak,
        sandbox
            .path(duration)
            .join("spikes.csv")
            .metadata()
            .unwrap()
            .len(),
    )
}

#[test]
fn a_hundred_times_longer_takes_no_more_memory() {
    // The silent source never settles its synapses, whose targets keep firing.
    let sandbox = Sandbox::with_scene(&format!(
        r#"Scene(duration: "10 s", trials: 3,
        populations: {{
            "silent": (size: 1, model: Spikes(times: [["1 ms"]])),
            "cells": (size: 16, model: Lif({LIF}, current: "200 pA")),
        }},
        projections: {{ "ff": (from: "silent", to: "cells", connect: All, weight: "1 mV") }},
        systems: {{ "stdp": (on: "ff", rule: Stdp(potentiation: "0.01 mV", depression: "0.01 mV", tau_plus: "20 ms", tau_minus: "20 ms")) }},
        record: {{ "spikes": Spikes(of: "cells"), "rate": Rate(of: "cells", bin: "10 ms") }})"#
    ));
    let ((short, _), (long, written)) = (
        peak_and_output(&sandbox, "10s"),
        peak_and_output(&sandbox, "1000s"),
    );
    assert!(
        short > 0 && written > 40_000_000,
        "{short} kB, {written} bytes"
    );
    // Buffers and the report's figures have caps that the short run does not reach.
    assert!(
        long < short + 8000,
        "{short} kB for 10 s, but {long} kB for 1000 s"
    );
}
