use synecs_scene::{DISTRIBUTIONS, Diagnostic, Diagnostics, Dim, Doc, Field, Span};

use crate::{bad, good, node};

#[test]
fn a_fault_is_shown_in_its_line() {
    let expected = "\
error: unknown unit `mv`
   ╭─[scene.ron:3:8]
 3 │   \"-60 mv\" // rest
   ·        ──
   ╰────
  help: did you mean `mV`?
";
    assert_eq!(
        bad("\n\n  \"-60 mv\" // rest\n", |x| x.quantity(Dim::VOLTAGE)).to_string(),
        expected
    );
}

#[test]
fn long_lines_are_windowed_and_control_characters_replaced() {
    let list = node(&format!("[{0}middle, {0}]", "1, ".repeat(5000)));
    let shown =
        Diagnostics::from(Diagnostic::error("here").at(&list.items()[5000].span)).to_string();
    assert!(
        shown.len() < 500 && shown.contains("1, middle, 1") && shown.contains(":1:15002"),
        "{shown}"
    );
    let escape = "\u{1b}[2J";
    let faults = Diagnostics::from(
        Diagnostic::warning(escape)
            .help(escape)
            .at(&Span::synthetic(escape, escape)),
    );
    assert!(
        !faults.has_errors()
            && !faults.render(false).contains('\u{1b}')
            && !faults.render(true).contains(escape)
    );
}

#[test]
fn repeats_are_dropped_and_errors_come_first() {
    let mut all = Diagnostics::default();
    for number in 0..60 {
        all.push(Diagnostic::warning(format!("number {}", number % 30)));
    }
    all.push(Diagnostic::error("last").suggest("z", ["Lif", "Poisson"]));
    let shown = all.to_string();
    assert!(
        shown.starts_with("error: last\n  help: the choices are `Lif`, `Poisson`")
            && shown.ends_with("and 11 more\n"),
        "{shown}"
    );
}

#[test]
fn docs_are_written_out() {
    const DOC: Doc = Doc::new("Cell", "A cell.")
        .details("More.")
        .source("Lapicque 1907")
        .example("Cell()")
        .fields(&[Field::with_default("tau", "time", "\"1 ms\"", "|x|")]);
    assert_eq!(
        DOC.to_markdown(),
        "### `Cell`\n\nA cell.\n\nMore.\n\n| field | takes | default | meaning |\n|---|---|---|---|\n| `tau` | time | `\"1 ms\"` | \\|x\\| |\n\n```ron\nCell()\n```\n\nSource: Lapicque 1907\n"
    );
    assert_eq!(
        DOC.to_text(),
        "Cell: A cell.\n\nMore.\n\nFields:\n  tau (time, default \"1 ms\")\n      |x|\n\nExample:\n  Cell()\n\nSource: Lapicque 1907\n"
    );
}

#[test]
fn the_examples_of_distributions_are_right() {
    let dims = [
        Dim::CONDUCTANCE,
        Dim::TIME,
        Dim::CONDUCTANCE,
        Dim::CONDUCTANCE,
        Dim::VOLTAGE,
    ];
    let means: Vec<_> = DISTRIBUTIONS
        .iter()
        .zip(dims)
        .map(|(doc, dim)| good(doc.example, |x| x.distribution(dim)).mean())
        .collect();
    assert_eq!(means, [0.5, 1.5, 1.0, 8.8, 1.5]);
}
