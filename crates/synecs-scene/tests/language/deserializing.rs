//! Types that derive serde's `Deserialize`.

use std::collections::BTreeMap;
use std::num::NonZeroU8;

use serde::Deserialize;
use synecs_scene::quantity::{LikeWeight, Positive, Probability, Rate, Time, Tunable};
use synecs_scene::{Dim, Doc, Field, Value};

use crate::{assert_faults, bad, good, node, reader};

#[derive(Debug, Deserialize, PartialEq)]
enum Shape {
    Flat,
    Step(f64),
    Ramp(i32, i32),
    Wave { rate: Rate },
    Boxed(Inner),
}

#[derive(Debug, Deserialize, PartialEq)]
struct Inner {
    label: String,
}

#[derive(Debug, Deserialize)]
struct Relax {
    tau: Tunable<Positive<Time>>,
    #[serde(alias = "w_rest")]
    rest: Option<LikeWeight>,
    share: Option<Probability<f64>>,
    #[serde(default)]
    shapes: Vec<Shape>,
    #[serde(default)]
    counts: BTreeMap<String, NonZeroU8>,
    ends: Option<[u32; 2]>,
    inner: Option<Inner>,
}

const OPEN: Doc = Doc::new("Relax", "").fields_by_serde();

fn relax(value: Value<'_>) -> Option<Relax> {
    value.fields(&OPEN)?.deserialize(Dim::CONDUCTANCE)
}

#[test]
fn a_struct_is_read_with_units_and_params() {
    let ron = r#"Relax(tau: "1 / rate", w_rest: "w_max / 2", share: "1 / n", counts: { "a": "2 * n" },
        shapes: [Flat, Step(0.5), Ramp(-1, "n"), Wave(rate: "fast"), Boxed(label: "b")],
        ends: [1, 2], inner: Inner(label: "a"))"#;
    let read = good(ron, relax);
    assert_eq!(
        (read.tau.get(), read.rest),
        (100.0, Some(LikeWeight::new(2.5)))
    );
    assert_eq!((*read.share.unwrap(), read.counts["a"].get()), (0.01, 200));
    assert_eq!(
        (read.ends, read.inner.unwrap().label),
        (Some([1, 2]), "a".into())
    );
    let (wave, boxed) = (
        Shape::Wave {
            rate: Rate::new(0.02),
        },
        Shape::Boxed(Inner { label: "b".into() }),
    );
    assert_eq!(
        read.shapes,
        [
            Shape::Flat,
            Shape::Step(0.5),
            Shape::Ramp(-1, 100),
            wave,
            boxed
        ]
    );

    let in_order = good(r#"Relax("2 s", None, 0.5)"#, relax);
    assert_eq!(
        (in_order.tau.get(), in_order.rest, *in_order.share.unwrap()),
        (2000.0, None, 0.5)
    );
}

#[test]
fn only_tunable_fields_let_their_params_be_set() {
    let (reader, node) = (reader(), node(r#"Relax(tau: "1 / rate", rest: "w0")"#));
    relax(reader.value(&node, "x")).unwrap();
    let uses = reader.take_uses();
    let uses: Vec<_> = uses
        .iter()
        .map(|used| (&*used.param, used.tunable))
        .collect();
    assert_eq!(uses, [("rate", true), ("w0", false)]);
}

#[test]
fn several_faults_are_reported_at_their_places() {
    let ron = r#"Relax(tau: "-1 ms", rest: "1 mV", shaer: 1, shapes: [Wave(rate: "2 * slow")], counts: { "a": 0 })"#;
    assert_faults(
        &bad(ron, relax),
        &[
            ("shaer", "did you mean `share`?"),
            ("\"-1 ms\"", "`tau` must be positive"),
            ("\"1 mV\"", "must be a conductance"),
            ("slow", "unknown name `slow`"),
            ("0", "`a`: invalid value"),
        ],
    );
}

#[test]
fn nothing_that_is_written_is_passed_over() {
    for (fields, underlined, words) in [
        (r#"other: 1"#, "other", "unknown field `other` in `Relax`"),
        (r#"tau: "2 s""#, "tau", "appears twice"),
        (r#"inner: (label: "a", x: 1)"#, "x", "unknown field `x`"),
        (r#"inner: (lable: "a")"#, "lable", "did you mean `label`?"),
        (r#"inner: ("a", 1)"#, "1", "nothing reads this value"),
        (r#"inner: Outer(label: "a")"#, "Outer", "expected `Inner`"),
        (r#"inner: ()"#, "()", "missing the field `label`"),
        (r#"shapes: [Flat(1)]"#, "Flat(1)", "takes nothing"),
        (r#"shapes: [Flot]"#, "Flot", "did you mean `Flat`?"),
        (
            r#"shapes: [Ramp(1, 2, 3)]"#,
            "Ramp(1, 2, 3)",
            "takes 2 values",
        ),
        (r#"shapes: [Ramp(1, 2.5)]"#, "2.5", "whole number"),
        (r#"ends: [1, 2, 3]"#, "3", "takes 2, not 3"),
        (r#"counts: { "a": 1, "a": 2 }"#, "\"a\"", "appears twice"),
        (r#"share: 2"#, "2", "between 0 and 1"),
    ] {
        let faults = bad(&format!(r#"Relax(tau: "1 s", {fields})"#), relax);
        assert_faults(&faults, &[(underlined, words)]);
    }
    assert_faults(
        &bad("Relax", relax),
        &[("Relax", "missing the field `tau`")],
    );
}

#[test]
fn types_that_would_hide_a_misspelt_field_are_refused() {
    #[derive(Debug, Deserialize, PartialEq)]
    struct Flattened {
        #[serde(flatten)]
        inner: Inner,
    }
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(untagged)]
    enum Untagged {
        Number(f64),
        Time(Time),
        Inner(Inner),
    }
    let ron = r#"(label: "a", stray: 1)"#;
    let flattened = bad(ron, |value| value.deserialize::<Flattened>(Dim::NONE));
    assert_faults(&flattened, &[(ron, "`flatten`")]);
    let untagged = |value: Value<'_>| value.deserialize::<Untagged>(Dim::NONE);
    assert_faults(&bad(ron, untagged), &[(ron, "misspelt")]);
    assert_faults(&bad("\"1 mV\"", untagged), &[("\"1 mV\"", "did not match")]);
    assert_eq!(good("2", untagged), Untagged::Number(2.0));
}

#[test]
fn a_doc_that_lists_the_fields_gives_their_defaults() {
    const LISTED: Doc = Doc::new("Relax", "").fields(&[
        Field::with_default("tau", "time", "\"3 s\"", ""),
        Field::required("share", "0 to 1", ""),
        Field::optional("unread", "", ""),
    ]);
    let read = |value: Value<'_>| value.fields(&LISTED)?.deserialize::<Relax>(Dim::NONE);
    assert_eq!(good("Relax(share: 1)", read).tau.get(), 3000.0);
    assert_faults(
        &bad("Relax()", read),
        &[("Relax", "missing the field `share`")],
    );
    assert_faults(
        &bad("Relax(share: 1, unread: 2)", read),
        &[("2", "nothing reads")],
    );
}
