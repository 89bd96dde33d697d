//! Faults in equations are refused at their place, and no text makes the program panic.

use synecs::Loader;

use crate::support::{Dice, edit, test_scale};

const SCENE: &str = r#"Scene(duration: "2 ms", params: { "tau": "10 ms" },
populations: {
    "input": (size: 9, model: Poisson(rate: "2 kHz")),
    "dopamine": (size: 1, model: Modulator(baseline: 1)),
    "cell": (size: 17, model: Equations(
        variables: { "v": "0 mV", "g": "0 nS" }, receptors: ["g"],
        equations: "
            dv/dt = (drive - v) / tau
            dg/dt = -g / 5 ms
            drive = g * 50 mV / 10 nS
        ",
        threshold: "v > 1 mV", reset: "v = 0 mV",
    )),
},
projections: { "p": (from: "input", to: "cell", connect: All, weight: "1 nS") },
systems: { "rule": (on: "p", every: "1 ms", rule: Equations(
    synapse: { "s": 0 }, pre: { "x": 0 }, post: { "y": 0 },
    equations: "dx/dt = -x / tau; dy/dt = -y / tau",
    on_pre: "w -= 0.01 * w * y; x += 1",
    on_post: "
        if post.v < 1 mV: w += 0.01 nS * x
        y += 1
    ",
    periodic: "s = w / sum(w) * dopamine.level",
)) })"#;

/// `new` replaces `old`, and the error is where its `§` stands.
#[track_caller]
fn assert_refused((old, new, message): (&str, &str, &str)) {
    let marked = edit(SCENE, old, new);
    let before = marked.split_once('§').expect("the place is marked").0;
    let place = format!(
        ":{}:{}]",
        before.split('\n').count(),
        before.rsplit('\n').next().unwrap().chars().count() + 1
    );
    let Err(error) = Loader::new().parse(&marked.replace('§', ""), ".") else {
        panic!("`{new}` was accepted");
    };
    let printed = error.to_string().replace('│', " ");
    let words = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        words.contains(message) && words.contains(&place),
        "`{message}` at {place} is not in\n{printed}"
    );
}

#[test]
fn units_must_match() {
    Loader::new().parse(SCENE, ".").unwrap();
    [
        (
            "(drive - v) / tau",
            "§drive - v",
            "divide it by a time constant",
        ),
        (
            "(drive - v)",
            "(§drive - g)",
            "cannot subtract a voltage and a conductance",
        ),
        (
            "v = 0 mV",
            "v = §1 nS",
            "`v` is a voltage, but this is a conductance",
        ),
        ("v > 1 mV", "§v", "a condition must be true or false"),
        (
            "0.01 nS * x",
            "§0.01 * x",
            "`w` is a conductance, but this is a plain number",
        ),
        ("x += 1", "x *= §w", "a factor must be a plain number"),
        ("-g / 5 ms", "§-g / 5 ms + 1 nS * xi", "cannot add"),
        (
            r#""g": "0 nS" }, receptors: ["g"]"#,
            r#""g": "0 nS", "a": "1 ms" }, receptors: [§"a"]"#,
            "a receptor cannot be a time",
        ),
    ]
    .into_iter()
    .for_each(assert_refused);
}

#[test]
fn names_must_be_known_and_new() {
    [
        ("(drive - v)", "(§drives - v)", "unknown name `drives`"),
        ("dg/dt", "d§gg/dt", "unknown variable `gg`"),
        ("y += 1", "§z += 1", "unknown variable `z`"),
        ("post.v", "§v", "the postsynaptic neuron's is `post.v`"),
        (
            "post.v",
            "§post.u",
            "`post.v`, `post.g`, `post.drive`, `dopamine.level`",
        ),
        (
            "post.v",
            "§pre.v",
            "only spikes travel from the presynaptic neuron",
        ),
        (r#""s": 0"#, r#""s": 0, §"w": 0"#, "it is the weight"),
        (r#""y": 0"#, r#""y": 0, §"x": 0"#, "it is already defined"),
        ("x += 1", "x += §system(1)", "unknown function `system`"),
        (
            "dg/dt = -g / 5 ms",
            "dg/dt = 0; §dg/dt = 0",
            "two differential equations",
        ),
    ]
    .into_iter()
    .for_each(assert_refused);
}

#[test]
fn a_cycle_is_spelled_out() {
    assert_refused((
        "drive = g * 50 mV / 10 nS",
        "drive = a; a = b; b = 2 * §a",
        "a -> b -> a",
    ));
    assert_refused((
        "drive = g * 50 mV / 10 nS",
        "drive = §drive",
        "`drive` is defined from itself",
    ));
}

#[test]
fn only_own_variables_can_be_changed() {
    [
        ("x += 1", "§post.v += 1 mV", "`post.v` is read-only"),
        (
            "x += 1",
            "§dopamine.level = 0",
            "`dopamine.level` is read-only",
        ),
        ("x += 1", "§tau = 1 ms", "`tau` is read-only"),
        ("x += 1", "§t = 1 ms", "`t` is read-only"),
        ("v = 0 mV", "§drive = 0 mV", "`drive` is read-only"),
        ("x += 1", "§y += 1", "so it is read-only in `on_pre`"),
        ("y += 1", "§x += 1", "so it is read-only in `on_post`"),
        (
            "dy/dt = -y / tau",
            "d§post.v/dt = 0",
            "`post.v` is read-only",
        ),
    ]
    .into_iter()
    .for_each(assert_refused);
}

#[test]
fn what_has_no_meaning_is_refused() {
    [
        (
            "x += 1",
            "x += §y",
            "`y` differs between that neuron's synapses",
        ),
        (
            "y += 1",
            "if §w > 0: y += 1",
            "`w` differs between that neuron's synapses",
        ),
        (
            "0.01 * w * y",
            "0.01 * §sum(w)",
            "a sum cannot be taken in `on_pre`",
        ),
        (
            "0.01 * w * y",
            "0.01 * §post.g",
            "a receptor's variable cannot be read in `on_pre`",
        ),
        ("v = 0 mV", "v = §sum(v)", "only a rule can take a sum"),
        (
            "x += 1",
            "x += §xi",
            "white noise belongs in a differential equation",
        ),
        ("-x / tau", "§xi^2", "white noise can only be multiplied"),
        (
            "-x / tau",
            "§rand() / tau",
            "only a statement or a threshold can draw",
        ),
        ("x += 1", "x += §x / 0", "divides by zero"),
        ("x += 1", "§x + 1", "expected an assignment"),
        ("y += 1", "§if y > 1", "`if` needs a condition and a colon"),
        (
            r#"equations: "dx/dt = -x / tau"#,
            r#"method: Exact, equations: "§dx/dt = -x^2 / tau"#,
            "needs equations that are linear",
        ),
        (
            "periodic:",
            r#"step: §"1 ms", periodic:"#,
            "`step` has no effect",
        ),
        (
            r#""s": 0"#,
            r#""s": §Each([1, 2])"#,
            "starts from one value",
        ),
        (
            r#"threshold: "v > 1 mV", reset: "#,
            "reset: §",
            "needs a `threshold`",
        ),
    ]
    .into_iter()
    .for_each(assert_refused);
}

#[test]
fn huge_definitions_are_refused() {
    for (new, message) in [
        ("x += 1; ".repeat(3000), "at most 20000 characters"),
        ("if x > 0: ".repeat(20) + "x += 1", "nested at most 16 deep"),
        (
            format!("x += {}1{}", "(".repeat(100), ")".repeat(100)),
            "nested at most 64 deep",
        ),
    ] {
        let error = Loader::new()
            .parse(&edit(SCENE, "x += 1", &new), ".")
            .err()
            .expect(message);
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn mangled_equations_are_refused_or_run() {
    let words = [
        "w",
        "x",
        "y",
        "s",
        "v",
        "g",
        "t",
        "dt",
        "tau",
        "xi",
        "post.v",
        "post.drive",
        "dopamine.level",
        "rand()",
        "randn()",
        "sum(x)",
        "mean(w)",
        "0",
        "1",
        "1e30",
        "(t > 1 ms)",
        "(s < x)",
        "if",
        "else",
        "else:",
        ":",
        ";",
        "=",
        "+=",
        "*",
        "/",
        "^",
        "-",
        "(",
        ")",
        "\n",
        "#",
        "é",
        "−",
        "·",
        "dw/dt",
        "ds/dt",
        "",
        "x * x",
        "exp(y)",
        "if(y > 0, s, 1)",
    ];
    let whole = SCENE;
    let texts = SCENE
        .match_indices('"')
        .map(|(at, _)| at)
        .collect::<Vec<_>>();
    let is_code = |&&[start, end]: &&[usize; 2]| SCENE[start..end].contains(['=', '>']);
    let mut places = Vec::new();
    for &[start, end] in texts.as_chunks().0.iter().filter(is_code) {
        let offset = |word: &str| word.as_ptr() as usize - whole.as_ptr() as usize;
        places.extend(
            whole[start + 1..end]
                .split_whitespace()
                .map(|word| offset(word)..offset(word) + word.len()),
        );
    }
    let (mut dice, mut ran) = (Dice::new(10), 0);
    for _ in 0..700 * test_scale() {
        let mut scene = SCENE.to_owned();
        let place = places[dice.draw(0..places.len())].clone();
        let new = match dice.chance(0.5) {
            true => dice.pick(&words).to_owned(),
            false => format!(
                "{} {} {}",
                &SCENE[place.clone()],
                dice.pick(&["*", "+", "^", "\n", ""]),
                dice.pick(&words)
            ),
        };
        scene.replace_range(place, &new);
        if let Ok(scene) = Loader::new().parse(&scene, ".") {
            ran += u32::from(scene.simulation(0).unwrap().run_for(2.0).is_ok());
        }
    }
    assert!(ran > 20, "only {ran} ran");
}

#[test]
fn text_with_two_readings_is_refused() {
    let floor = "write `floor(a / b)`";
    [
        ("50 mV / 10 nS", "50 mV §// 10 nS", floor),
        ("x += 1", "x += y §// (x + 1); y = 0", floor),
        ("y += 1", "y += 1 §// post.v\n + 1", floor),
    ]
    .into_iter()
    .for_each(assert_refused);
    for comment in [
        "// mV",
        "// the drive, in 1 / s",
        "// leak",
        "# 3",
        "// 3 ways to go",
        "// see a // 3",
    ] {
        let text = edit(
            SCENE,
            "50 mV / 10 nS",
            &format!("50 mV / 10 nS {comment}\n // tau"),
        );
        Loader::new().parse(&text, ".").unwrap();
    }

    let using = |name: &str, value: &str, section: &str| {
        let text = edit(SCENE, "-g / 5 ms", &format!("-g / (5 ms + {name})"));
        let text = match section {
            "params" => edit(
                &text,
                "params: {",
                &format!(r#"params: {{ "{name}": "{value}","#),
            ),
            _ => edit(
                &text,
                "variables: {",
                &format!(r#"constants: {{ "{name}": "{value}" }}, variables: {{"#),
            ),
        };
        Loader::new()
            .parse(&text, ".")
            .map(drop)
            .map_err(|error| error.to_string())
    };
    for section in ["params", "constants"] {
        using("dt", "0.1 ms", section).unwrap();
        assert!(
            using("dt", "5 ms", section)
                .unwrap_err()
                .contains("here `dt` is the length of a step")
        );
        assert!(
            using("t", "0.1 ms", section)
                .unwrap_err()
                .contains("here `t` is the time")
        );
    }
}

#[test]
fn a_hint_leads_to_no_wrong_run() {
    for (old, new, hint, wrong) in [
        (
            r#""g": "0 nS""#,
            r#""g": "0 nS", "u": "0.2 * v""#,
            "unknown name `v`",
            "`V`",
        ),
        ("x += 1", "x = inf", "declare it", "`nF`"),
        (
            "x += 1",
            "x = post.v / mv",
            "did you mean `mV`",
            "declare it",
        ),
        (
            "x += 1",
            "x = cosh(x)",
            "(exp(x) + exp(-x)) / 2",
            "did you mean",
        ),
        ("x += 1", "x = arctan(x)", "the choices are", "did you mean"),
        (
            "x += 1",
            "x = x % 2",
            "a - b * floor(a / b)",
            "did you mean",
        ),
    ] {
        let printed = Loader::new()
            .parse(&edit(SCENE, old, new), ".")
            .err()
            .unwrap()
            .to_string();
        assert!(
            printed.contains(hint) && !printed.contains(wrong),
            "{printed}"
        );
    }
}

#[test]
fn a_refractory_period_that_holds_nothing_is_warned_of() {
    let warnings = |potential: &str, hold: &str| {
        let text = format!(
            r#"Scene(duration: "1 ms", populations: {{ "cell": (size: 1, model: Equations(variables: {{ "{potential}": 0 }},
            equations: "d{potential}/dt = 1 / 1 ms", threshold: "{potential} > 1", reset: "{potential} = 0", refractory: "5 ms", {hold})) }})"#
        );
        Loader::new().parse(&text, ".").unwrap().warnings()
    };
    assert!(warnings("V_m", "")[0].contains("`hold`"));
    for (potential, hold) in [("v", ""), ("V_m", "hold: []"), ("V_m", r#"hold: ["V_m"]"#)] {
        assert_eq!(warnings(potential, hold), [""; 0]);
    }
}
