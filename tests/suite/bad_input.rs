//! Bad input gets exit code 2 and a message that shows its place, before anything is written.

use synecs::{Loader, RunOptions};

use crate::sameness::EVERYTHING;
use crate::support::{Sandbox, edit};

pub const SCENE: &str = r#"Scene(
    duration: "1 s",
    params: { "rate": "20 Hz", "lag": "1 ms", "spare": "1" },
    populations: {
        "input": (size: 100, model: Poisson(rate: "rate")),
        "cell": (size: 2, model: Lif(
            tau_m: "20 ms", capacitance: "200 pF",
            v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV",
            receptors: { "exc": Current(tau: "5 ms") },
        )),
    },
    projections: {
        "ff": (from: "input", to: "cell", connect: All,
            weight: "12 pA", delay: "lag"),
    },
    systems: {
        "stdp": (on: "ff", rule: Stdp(
            potentiation: "0.01 pA", depression: "0.001 * w",
            tau_plus: "17 ms", tau_minus: "34 ms", w_min: "0 pA",
        )),
    },
    timeline: [Set(at: "0.5 s", param: "rate", to: "25 Hz")],
    record: {
        "spikes": Spikes(of: "cell"),
        "v": Values(of: "cell", variable: "v", every: "10 ms"),
    },
)"#;

/// What is replaced, by what, and what the message says. The line of the change must be shown.
const MISTAKES: &[(&str, &str, &[&str])] = &[
    ("tau_m:", "tau_n:", &["`tau_m`"]),
    ("Poisson(", "Poison(", &["`Poisson`"]),
    ("Stdp(", "STDP(", &["`Stdp`"]),
    ("All", "Al", &["`All`"]),
    (r#"from: "input""#, r#"from: "inptu""#, &["`input`"]),
    (r#"rate: "rate""#, r#"rate: "2 * rat""#, &["`rate`"]),
    (r#"on: "ff""#, r#"on: "fff""#, &["`ff`"]),
    (r#"variable: "v""#, r#"variable: "ex""#, &["`exc`"]),
    ("17 ms", "17 mss", &["`ms`"]),
    ("20 ms", "20 mV", &["a time", "a voltage"]),
    (r#""20 ms""#, "20", &["a time"]),
    ("12 pA", "12 nS", &["a current"]),
    ("0.001 * w", "0.001 * w * w", &["a current"]),
    ("0.01 pA", "0.01 pA + 1 ms", &["cannot add"]),
    (
        r#"Poisson(rate: "rate")"#,
        r#"SpikeFile(path: "absent.csv")"#,
        &["absent.csv"],
    ),
    ("All", r#"File("absent.csv")"#, &["absent.csv"]),
    (r#"from: "input""#, r#"from: "input[50..101]""#, &["100"]),
    ("All", "Pairs([(0, 2)])", &["2"]),
    ("All", "InDegree(101)", &["100"]),
    ("All", "OneToOne", &["100", "2"]),
    ("All", "Probability(1.5)", &["1"]),
    ("34 ms", "-34 ms", &["`tau_minus`"]),
    ("\"5 ms", "\"0 ms", &["`tau`"]),
    (
        r#"on: "ff""#,
        r#"on: "cell""#,
        &["acts on projections", "is a population"],
    ),
    (
        r#"on: "ff","#,
        r#"on: "ff", every: "1 s","#,
        &["takes no `every`"],
    ),
    (r#"delay: "lag""#, r#"delay: "0.01 ms""#, &["step"]),
    (
        r#"delay: "lag""#,
        r#"delay: Normal(mean: "1 ms", sd: "1 ms")"#,
        &["min"],
    ),
    (
        r#"delay: "lag""#,
        r#"delay: "lag", dendritic_delay: "2 ms""#,
        &["`dendritic_delay`"],
    ),
    (
        r#"param: "rate", to: "25 Hz""#,
        r#"param: "lag", to: "2 ms""#,
        &["shapes the network"],
    ),
    (
        r#"param: "rate", to: "25 Hz""#,
        r#"param: "spare", to: "2""#,
        &["nothing uses"],
    ),
    ("25 Hz", "-25 Hz", &["`rate` cannot be"]),
    ("size: 100,", "size: 100, size: 100,", &["`size`"]),
    (r#""v": Values"#, r#""spikes": Values"#, &["`spikes`"]),
    (r#""v": Values"#, r#""../v": Values"#, &["name"]),
    (
        r#"duration: "1 s","#,
        r#"duration: "1 s", version: 2,"#,
        &["upgrade"],
    ),
    (r#"weight: "12 pA","#, r#"weight: "12 pA""#, &["comma"]),
];

#[test]
fn each_mistake_is_shown_in_its_line() {
    for &(old, new, phrases) in MISTAKES {
        let line = SCENE
            .lines()
            .position(|line| line.contains(old))
            .expect(old)
            + 1;
        let sandbox = Sandbox::with_scene(&edit(SCENE, old, new));
        for command in ["run", "check"] {
            let finished = sandbox.synecs(&[command, "scene.ron"]).exits(2);
            let finished = finished
                .says(phrases)
                .says(&[&format!("scene.ron:{line}:"), new]);
            assert_eq!(finished.stdout, "");
        }
        assert_eq!(sandbox.path("").read_dir().unwrap().count(), 1, "{new}");
    }
}

#[test]
fn several_mistakes_are_shown_together() {
    let mistakes = [
        ("20 ms", "20 mV"),
        ("All", "Al"),
        ("34 ms", "-34 ms"),
        (r#"Spikes(of: "cell")"#, r#"Spikes(of: "cel")"#),
    ];
    let scene = mistakes
        .iter()
        .fold(SCENE.into(), |scene: String, (old, new)| {
            edit(&scene, old, new)
        });
    let places = [
        "scene.ron:7:",
        "scene.ron:13:",
        "scene.ron:19:",
        "scene.ron:24:",
    ];
    let finished = Sandbox::with_scene(&scene)
        .synecs(&["run", "scene.ron"])
        .exits(2)
        .says(&places);
    assert_eq!(
        finished.stderr.matches("error:").count(),
        4,
        "{}",
        finished.stderr
    );
}

#[test]
fn a_rule_on_strengths_refuses_negative_weights() {
    let sandbox = Sandbox::with_scene(&edit(SCENE, "12 pA", "-12 pA"));
    sandbox
        .synecs(&["run", "scene.ron"])
        .exits(2)
        .says(&["negative weights", "`inhibitory: true`"]);
}

#[test]
fn bad_flags_are_refused() {
    let mistakes: &[(&[&str], &str)] = &[
        (&["--set", "rat=5 Hz"], "`rate`"),
        (&["--set", "rate=5 mV"], "a rate"),
        (&["--set", "rate"], "="),
        (&["--set", "spare=2"], "nothing uses"),
        (&["--off", "stpd"], "`stdp`"),
        (&["--on", "stdp", "--off", "stdp"], "both on and off"),
        (&["--duration", "-1s"], "--duration"),
        (&["--duration", "10"], "a time"),
        (&["--trials", "0"], "--trials"),
        (&["--threads", "0"], "--threads"),
        (&["--seed", "x"], "--seed"),
        (&["--out", "scene.ron"], "scene.ron"),
    ];
    let sandbox = Sandbox::with_scene(SCENE);
    for (flags, phrase) in mistakes {
        sandbox
            .synecs(&[&["run", "scene.ron"], *flags].concat())
            .exits(2)
            .says(&[phrase]);
    }
    sandbox
        .synecs(&["run", "absent.ron"])
        .exits(2)
        .says(&["absent.ron"]);
    sandbox.synecs(&["run", "."]).exits(2);
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_network_that_cannot_fit_is_refused() {
    let sandbox = Sandbox::with_scene(&edit(
        &edit(SCENE, "size: 100,", "size: 1e9,"),
        "size: 2,",
        "size: 1e9,",
    ));
    sandbox.synecs(&["run", "scene.ron"]).exits(2);
    assert!(!sandbox.path("results").exists());
}

/// The places of a scene's strings, numbers and bare words that stand for values.
fn values(scene: &str) -> Vec<std::ops::Range<usize>> {
    let (mut found, mut start) = (Vec::new(), scene.find("Scene(").unwrap());
    while let Some(offset) = scene[start..].find(|c: char| c == '"' || c.is_alphanumeric()) {
        start += offset;
        let length = match scene[start..].strip_prefix('"') {
            Some(text) => text.find('"').unwrap() + 2,
            None => scene[start..]
                .find(|c: char| !c.is_alphanumeric() && !"._".contains(c))
                .unwrap(),
        };
        if !scene[start + length..].starts_with([':', '(']) {
            found.push(start..start + length);
        }
        start += length;
    }
    found
}

#[test]
fn nonsense_in_any_field_is_refused_or_runs() {
    let scene = edit(
        EVERYTHING,
        r#"duration: "500 ms","#,
        r#"duration: "3 ms", dt: "0.1 ms", guards: [(of: "exc", above: "1 kHz", over: "1 ms")],"#,
    );
    let scene = [
        ("150.3 ms", "1 ms"),
        ("220 ms", "1.5 ms"),
        ("333.3 ms", "2 ms"),
        ("100 ms", "0 ms"),
        ("130 ms", "2 ms"),
    ]
    .iter()
    .fold(scene, |scene, (old, new)| edit(&scene, old, new));
    let (mut refused, mut ran, mut panics) = (0, 0, Vec::new());
    for place in values(&scene) {
        let old = &scene[place.clone()];
        let scaled = ["0", "-1", "1e-30", "1e30", "1e300"]
            .map(|factor| format!(r#""{factor} * ({})""#, old.trim_matches('"')));
        let others = [
            r#""""#,
            r#""0 / 0""#,
            r#""exc[9..3]""#,
            "-1",
            "18446744073709551616",
            "[]",
            "Each([])",
            "Mix([])",
            "None",
        ];
        for new in scaled.iter().map(String::as_str).chain(others) {
            let text = [&scene[..place.start], new, &scene[place.end..]].concat();
            let attempt = || {
                let (scene, sandbox) = (Loader::new().parse(&text, ".")?, Sandbox::new());
                scene.run(
                    &RunOptions::new(sandbox.path("out"))
                        .threads(1)
                        .report(false),
                )
            };
            match std::panic::catch_unwind(attempt) {
                Ok(Ok(_)) => ran += 1,
                Ok(Err(error)) if error.is_bad_input() && !error.to_string().is_empty() => {
                    refused += 1
                }
                _ => panics.push(format!(
                    "{new} in line {}",
                    scene[..place.start].lines().count()
                )),
            }
        }
    }
    assert_eq!(panics, [""; 0]);
    assert!(
        refused > 2000 && ran > 100,
        "{refused} were refused, and {ran} ran"
    );
}
