//! Trees that are made from serde's data.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;
use synecs_scene::{Diagnostics, Dim, Node};

use crate::{assert_faults, node, reader};

fn tree(data: &impl Serialize) -> Result<Node, Diagnostics> {
    Node::from_data(data, Path::new("folder"), &|field| field == "cells")
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
enum Connect {
    All,
    Probability(f32),
    Between(i8, u64),
    Pairs(Vec<(u32, u32)>),
    File { path: String, trial: Option<u32> },
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Network {
    cells: BTreeMap<String, f64>,
    others: BTreeMap<String, bool>,
    connect: Vec<Connect>,
}

#[test]
fn rust_values_become_ron_and_read_back() {
    let network = Network {
        cells: [("E".into(), 1e-300)].into(),
        others: [("a".into(), true)].into(),
        connect: vec![
            Connect::All,
            Connect::Probability(0.1),
            Connect::Between(-1, u64::MAX),
            Connect::Pairs(vec![(0, 1)]),
            Connect::File {
                path: "a \"b\"\r\n".into(),
                trial: None,
            },
        ],
    };
    let ron = r#"(cells: { "E": 1e-300 }, others: (a: true), connect: [All, Probability(0.1),
        Between(-1, 18446744073709551615), Pairs([(0, 1)]), File(path: "a \"b\"\r\n")])"#;
    let tree = tree(&network).unwrap();
    assert_eq!(tree.to_ron(), node(ron).to_ron());
    assert_eq!(tree.span.folder(), Path::new("folder"));
    assert_eq!(
        reader().value(&tree, "x").deserialize(Dim::NONE),
        Some(network)
    );
}

#[test]
fn json_can_say_every_form() {
    for (data, ron) in [
        (json!({"All": null}), "All"),
        (json!("All"), r#""All""#),
        (
            json!({"Lif": {"tau": "1 ms", "hold": null}}),
            r#"Lif(tau: "1 ms")"#,
        ),
        (json!({"Each": [1, 2]}), "Each([1, 2])"),
        (json!({"Between": {"()": [1, 2]}}), "Between(1, 2)"),
        (
            json!({"cells": {"E": {"size": 1}}}),
            r#"(cells: { "E": (size: 1) })"#,
        ),
        (
            json!({"cells": {"cells": {"size": 1}}}),
            r#"(cells: { "cells": (size: 1) })"#,
        ),
        (json!({"cells": {}, "other": {}}), "(cells: {}, other: ())"),
        (json!({"a.b": 1}), r#"{ "a.b": 1 }"#),
        (json!({"{}": {"a": 1}}), r#"{ "a": 1 }"#),
        (json!({"cells": {"{}": {"a": 1}}}), r#"(cells: { "a": 1 })"#),
    ] {
        assert_eq!(tree(&data).unwrap().to_ron(), node(ron).to_ron(), "{data}");
    }
}

#[test]
fn a_fault_in_the_data_is_underlined() {
    let (reader, tree) = (reader(), tree(&json!({"connect": ["All"]})).unwrap());
    assert_eq!(
        reader.value(&tree, "x").deserialize::<Network>(Dim::NONE),
        None
    );
    assert_faults(
        &reader.take_diagnostics(),
        &[("\"All\"", r#"{"All": null}"#)],
    );
}

#[test]
fn data_that_no_scene_can_hold_is_refused() {
    let nan = BTreeMap::from([("a", BTreeMap::from([("b", f64::NAN)]))]);
    assert_faults(
        &tree(&nan).unwrap_err(),
        &[("", "at `a.b`: a number must be finite")],
    );
    let keys = BTreeMap::from([((1, 2), 3)]);
    assert_faults(&tree(&keys).unwrap_err(), &[("", "key must be a text")]);
    let deep = (0..100).fold(json!(1), |inner, _| json!([inner]));
    assert_faults(&tree(&deep).unwrap_err(), &[("", "nest more than")]);
}
