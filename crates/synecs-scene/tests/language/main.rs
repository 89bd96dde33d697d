//! The scene language, through its public interface.

mod expressions;
mod messages;
mod reading;
mod tables;
mod tree;
mod units;

use std::path::Path;

use proptest::test_runner::{Config, RngSeed};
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

/// Checks what each fault underlines, and words of its message or hint.
#[track_caller]
fn assert_faults(diagnostics: &Diagnostics, expected: &[(&str, &str)]) {
    assert_eq!(diagnostics.len(), expected.len(), "{diagnostics}");
    for (found, (underlined, words)) in diagnostics.iter().zip(expected) {
        let said = format!(
            "{} {}",
            found.message(),
            found.help_text().unwrap_or_default()
        );
        assert!(said.contains(words), "no `{words}` in\n{diagnostics}");
        assert_eq!(
            found.span().map_or("", |span| span.text()),
            *underlined,
            "{diagnostics}"
        );
    }
}

fn seeded() -> Config {
    Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Random sequences of these pieces.
fn jumble(pieces: &'static [&'static str]) -> impl proptest::strategy::Strategy<Value = String> {
    use proptest::strategy::Strategy;
    proptest::collection::vec(proptest::sample::select(pieces), 0..14)
        .prop_map(|pieces| pieces.concat())
}

/// `text` in UTF-8 with a mark, UTF-16 of both orders with and without one, and Windows-1252.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let mut all = vec![
        marked.clone().into_bytes(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ];
    for text in [text, &marked] {
        all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    all
}
