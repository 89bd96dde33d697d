//! Writes a tree as RON.

use super::{Key, Kind, Node};

/// A value longer than this is spread over several lines.
const WIDTH: usize = 80;
const INDENT: &str = "    ";

pub(super) fn to_ron(kind: &Kind) -> String {
    write(kind, 0)
}

fn write(kind: &Kind, depth: usize) -> String {
    let items = |items: &[Node]| {
        items
            .iter()
            .map(|item| write(&item.kind, depth + 1))
            .collect()
    };
    let entries = |entries: &[(Key, Node)], key_text: fn(&str) -> String| {
        let entry = |(key, node): &(Key, Node)| {
            format!("{}: {}", key_text(&key.name), write(&node.kind, depth + 1))
        };
        entries.iter().map(entry).collect()
    };
    let open =
        |name: &Option<String>| format!("{}(", name.as_deref().map(identifier).unwrap_or_default());
    match kind {
        Kind::Text(text) => quoted(text),
        Kind::Number(number) => number.clone(),
        Kind::Bool(value) => value.to_string(),
        Kind::Name(name) => identifier(name),
        Kind::List(list) => bracketed("[", items(list), "]", depth),
        Kind::Map(map) => bracketed("{", entries(map, quoted), "}", depth),
        Kind::Struct { name, fields } => {
            bracketed(&open(name), entries(fields, identifier), ")", depth)
        }
        Kind::Tuple { name, items: tuple } => bracketed(&open(name), items(tuple), ")", depth),
    }
}

fn bracketed(open: &str, parts: Vec<String>, close: &str, depth: usize) -> String {
    let length: usize = parts.iter().map(|part| part.len() + 2).sum();
    if length + depth * INDENT.len() <= WIDTH && !parts.iter().any(|part| part.contains('\n')) {
        let pad = if open == "{" && !parts.is_empty() {
            " "
        } else {
            ""
        };
        return format!("{open}{pad}{}{pad}{close}", parts.join(", "));
    }
    if parts.is_empty() {
        return format!("{open}{close}");
    }
    let indent = INDENT.repeat(depth);
    format!(
        "{open}\n{indent}{INDENT}{},\n{indent}{close}",
        parts.join(&format!(",\n{indent}{INDENT}"))
    )
}

fn identifier(name: &str) -> String {
    let raw = name.contains(['.', '+', '-']) || name.starts_with(|c: char| c.is_ascii_digit());
    if raw {
        format!("r#{name}")
    } else {
        name.to_owned()
    }
}

fn quoted(text: &str) -> String {
    // RON's escapes are Rust's, but an apostrophe needs none.
    let parts: Vec<_> = text
        .split('\'')
        .map(|part| part.escape_debug().to_string())
        .collect();
    format!("\"{}\"", parts.join("'"))
}
