use std::path::Path;

use proptest::prelude::*;
use synecs_scene::{Kind, Node};

use crate::{assert_faults, encodings, jumble, node, seeded};

#[test]
fn nodes_know_their_text() {
    let scene = node(
        "#![enable(implicit_some)]\n// a (comment\nScene /* a /* b */ */ (a: Some(\"x\\n\") , b: None, c: [(0x10, -1_000.5), All /**/, r#\"\"\"#,], d: {\"k\": true}, e: F()) // end",
    );
    let texts: Vec<_> = scene
        .entries()
        .iter()
        .map(|(key, node)| (key.span.text(), node.span.text()))
        .collect();
    assert_eq!(
        texts,
        [
            ("a", "\"x\\n\""),
            ("c", "[(0x10, -1_000.5), All /**/, r#\"\"\"#,]"),
            ("d", "{\"k\": true}"),
            ("e", "F()")
        ]
    );
    assert_eq!(scene.get("c").unwrap().items()[1].span.text(), "All");
    assert_eq!((scene.name(), scene.span.line()), (Some("Scene"), 3));
    assert_eq!(
        scene.to_ron(),
        r#"Scene(a: "x\n", c: [(16, -1000.5), All, "\""], d: { "k": true }, e: F())"#
    );
}

#[test]
fn a_tree_can_be_edited() {
    let mut scene = node("Scene(a: 1, b: [2, (c: 3)], d: 4)");
    scene.set("a", Node::synthetic("--set", Kind::Text("5 Hz".into())));
    scene.set("e", node("All"));
    assert_eq!(scene.remove("d").unwrap().to_ron(), "4");
    scene.visit_mut(&mut |node| {
        if let Kind::Number(digits) = &mut node.kind {
            digits.push('0');
        }
    });
    assert_eq!(
        scene.to_ron(),
        r#"Scene(a: "5 Hz", b: [20, (c: 30)], e: All)"#
    );
    let long = "x".repeat(80);
    assert_eq!(
        node(&format!("(a: [{long}], b: 1)")).to_ron(),
        format!("(\n    a: [\n        {long},\n    ],\n    b: 1,\n)")
    );
}

#[test]
fn syntax_faults_are_explained() {
    for (text, underlined, words) in [
        ("(dt: 10 ms, a: 1)", "10 ms", "write \"10 ms\""),
        ("(dt: 0.1ms)", "0.1ms", "write \"0.1ms\""),
        ("(a: rate * 2 // twice\n)", "rate * 2", "write \"rate * 2\""),
        ("(a: 1\n b: 2)", "b", "expected a comma"),
        ("(a: \"1 s\" b: 2)", "b", "expected a comma"),
        ("(a: [1, 2), b: 2)", ")", "expected `]`"),
        ("(a: [1, 2]", "(", "never closed"),
        ("(a: \"1 s,\n b: \"2 s\")", "\"", "no closing quote"),
        ("(a: “1 s”)", "“", "straight double quotes"),
        ("(a: '1 s')", "'", "straight double quotes"),
        ("(a = 1)", "=", "name: value"),
        ("# note\n(a: 1)", "#", "starts with `//`"),
        ("(a: 1))", ")", "more after the end"),
        (" // nothing", "", "is empty"),
        (&"[".repeat(1_000_000), "[", "nested too deeply"),
        (&"Some(".repeat(100_000), "S", "nested too deeply"),
    ] {
        assert_faults(
            &Node::parse("scene.ron", text, Path::new("")).unwrap_err(),
            &[(underlined, words)],
        );
    }
}

#[test]
fn a_long_list_is_read() {
    let pairs: String = (0..100_000)
        .map(|id| format!("({id}, {}),", id + 1))
        .collect();
    let pairs = node(&format!("Scene(connect: Pairs([{pairs}]))"));
    assert_eq!(
        pairs.get("connect").unwrap().items()[0].items()[99_999]
            .span
            .text(),
        "(99999, 100000)"
    );
}

#[test]
fn files_read_alike_in_every_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.ron");
    assert_faults(&Node::load(&path).unwrap_err(), &[("", "no such file")]);
    for bytes in encodings("// Müller\r\n(dt: \"100 µs\")\r\n") {
        std::fs::write(&path, bytes).unwrap();
        let scene = Node::load(&path).unwrap();
        assert_eq!(scene.get("dt").unwrap().as_text(), Some("100 µs"));
        assert_eq!((scene.span.folder(), scene.span.line()), (folder.path(), 2));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_survives_writing(text in prop::collection::vec(any::<char>(), 0..8).prop_map(String::from_iter)) {
        let again = node(&Node::synthetic("test", Kind::Text(text.clone())).to_ron());
        prop_assert_eq!(again.as_text(), Some(text.as_str()));
    }

    #[test]
    fn any_input_round_trips_or_is_refused(text in jumble(&["(", ")", "[", "]", "{", "}", ",", ":", "a", "r#", "\"", "\\", "'", "1", ".", "µ", " ", "\n", "/*", "*/", "//", "Some(", "None", "#"])) {
        match Node::parse("scene.ron", &text, Path::new("")) {
            Ok(tree) => prop_assert_eq!(node(&tree.to_ron()).to_ron(), tree.to_ron()),
            Err(faults) => prop_assert!(faults.render(false).starts_with("error: ")),
        }
    }
}
