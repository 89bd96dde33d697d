//! What the tests of scenes share with those of input tables.

use proptest::test_runner::{Config, RngSeed};
use synecs_scene::Diagnostics;

/// Checks what each fault underlines, and words of its message or hint.
#[track_caller]
pub fn assert_faults(diagnostics: &Diagnostics, expected: &[(&str, &str)]) {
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

pub fn seeded() -> Config {
    Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Random sequences of these pieces.
pub fn jumble(
    pieces: &'static [&'static str],
) -> impl proptest::strategy::Strategy<Value = String> {
    use proptest::strategy::Strategy;
    proptest::collection::vec(proptest::sample::select(pieces), 0..14)
        .prop_map(|pieces| pieces.concat())
}

/// `text` in UTF-8 with a mark, UTF-16 of both orders with and without one, and Windows-1252.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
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
