//! The scene language, through its public interface.

mod data;
mod declaring;
mod deserializing;
mod expressions;
mod messages;
mod reading;
mod support;
mod tree;
mod units;

use std::path::Path;

use support::{assert_faults, encodings, jumble, seeded};
use synecs_scene::{Diagnostics, Node, Params, Reader, Value};

const PARAMS: &str =
    r#"{ "w_max": "5 nS", "w0": "1 nS", "rate": "10 Hz", "fast": "2 * rate", "n": 100 }"#;

fn node(ron: &str) -> Node {
    Node::parse("scene.ron", ron, Path::new("")).unwrap()
}

fn reader() -> Reader {
    let (params, diagnostics) = Params::read(Some(&node(PARAMS)));
    assert!(diagnostics.is_empty(), "{diagnostics}");
    Reader::new(params, 0.1)
}

/// What `read` makes of `ron`, which must be free of faults.
#[track_caller]
fn good<T>(ron: &str, read: impl Fn(Value) -> Option<T>) -> T {
    let reader = reader();
    let value = read(reader.value(&node(ron), "x"));
    let diagnostics = reader.take_diagnostics();
    assert!(diagnostics.is_empty(), "{diagnostics}");
    value.unwrap()
}

/// The faults that make `read` give nothing.
#[track_caller]
fn bad<T>(ron: &str, read: impl Fn(Value) -> Option<T>) -> Diagnostics {
    let reader = reader();
    assert!(
        read(reader.value(&node(ron), "x")).is_none(),
        "{ron} was accepted"
    );
    reader.take_diagnostics()
}
