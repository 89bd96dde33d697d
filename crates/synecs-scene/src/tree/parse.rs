//! Builds the tree. The `ron` crate judges the syntax and decodes the strings; one pass over the
//! accepted text then finds the names and places that its visitors do not give.

use serde::Deserialize;

use super::{Key, Kind, Node, syntax};
use crate::{Diagnostic, Span};

pub(super) fn parse(file: &Span) -> Result<Node, Diagnostic> {
    let mut cursor = Cursor { file, at: 0 };
    cursor.skip_blank();
    if cursor.rest().is_empty() {
        return Err(Diagnostic::error(format!("`{}` is empty", file.origin())));
    }
    syntax::check(file)?;
    while cursor.rest().starts_with('#') {
        cursor.at += cursor.rest().find(']').map_or(1, |end| end + 1);
        cursor.skip_blank();
    }
    cursor.node()
}

struct Cursor<'a> {
    file: &'a Span,
    at: usize,
}

impl<'a> Cursor<'a> {
    fn rest(&self) -> &'a str {
        &self.file.text()[self.at..]
    }

    fn skip_blank(&mut self) {
        self.at += syntax::blank_length(self.rest());
    }

    /// Moves past `mark` if it comes next, and otherwise stays.
    fn eat(&mut self, mark: char) -> bool {
        let blank = syntax::blank_length(self.rest());
        let found = self.rest()[blank..].starts_with(mark);
        if found {
            self.at += blank + 1;
        }
        found
    }

    fn unsupported(&self, start: usize) -> Diagnostic {
        Diagnostic::error("a scene has no use for this kind of value")
            .at(&self.file.part(start..self.at))
            .help("write text in double quotes, and numbers in plain digits")
    }

    fn node(&mut self) -> Result<Node, Diagnostic> {
        self.skip_blank();
        let (start, rest) = (self.at, self.rest());
        let kind = if rest
            .strip_prefix('r')
            .map_or(rest, |raw| raw.trim_start_matches('#'))
            .starts_with('"')
        {
            self.text()?
        } else if self.eat('[') {
            Kind::List(self.contents(']')?.1)
        } else if self.eat('{') {
            Kind::Map(self.contents('}')?.0)
        } else if self.eat('(') {
            self.round(None)?
        } else {
            self.word()?
        };
        match kind {
            Kind::Tuple {
                name: Some(name),
                mut items,
            } if name == "Some" && items.len() == 1 => Ok(items.remove(0)),
            kind => Ok(Node {
                span: self.file.part(start..self.at),
                kind,
            }),
        }
    }

    fn text(&mut self) -> Result<Kind, Diagnostic> {
        let mut ron =
            ron::Deserializer::from_str(self.rest()).map_err(|_| self.unsupported(self.at))?;
        let text = String::deserialize(&mut ron).map_err(|_| self.unsupported(self.at))?;
        self.at = self.file.text().len() - ron.remainder().len();
        Ok(Kind::Text(text))
    }

    /// A number, a truth value, or a name and the brackets after it.
    fn word(&mut self) -> Result<Kind, Diagnostic> {
        let (start, rest) = (self.at, self.rest());
        let word = rest
            .split(|c| syntax::is_space(c) || ",:()[]{}/".contains(c))
            .next()
            .unwrap_or_default();
        self.at += word.len();
        if word.is_empty() || word.contains(['\'', '"']) {
            return Err(self.unsupported(start));
        }
        if word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) {
            return decimal(word)
                .map(Kind::Number)
                .ok_or_else(|| self.unsupported(start));
        }
        if let Ok(value) = word.parse() {
            return Ok(Kind::Bool(value));
        }
        let name = word.strip_prefix("r#").unwrap_or(word).to_owned();
        if self.eat('(') {
            self.round(Some(name))
        } else {
            Ok(Kind::Name(name))
        }
    }

    fn round(&mut self, name: Option<String>) -> Result<Kind, Diagnostic> {
        let (mut fields, items) = self.contents(')')?;
        fields.retain(|(_, node)| !matches!(&node.kind, Kind::Name(name) if name == "None"));
        Ok(if items.is_empty() {
            Kind::Struct { name, fields }
        } else {
            Kind::Tuple { name, items }
        })
    }

    /// What stands before `close`, with keys and without.
    fn contents(&mut self, close: char) -> Result<Contents, Diagnostic> {
        let (mut entries, mut items) = (Vec::new(), Vec::new());
        while !self.eat(close) {
            let node = self.node()?;
            if self.eat(':') {
                entries.push((key(node)?, self.node()?));
            } else {
                items.push(node);
            }
            self.eat(',');
        }
        items.shrink_to_fit();
        Ok((entries, items))
    }
}

type Contents = (Vec<(Key, Node)>, Vec<Node>);

fn key(node: Node) -> Result<Key, Diagnostic> {
    match node.kind {
        Kind::Text(name) | Kind::Name(name) => Ok(Key {
            name,
            span: node.span,
        }),
        _ => Err(Diagnostic::error(format!(
            "expected a name in quotes, not {}",
            node.describe()
        ))
        .at(&node.span)),
    }
}

/// A RON number in plain decimal digits.
fn decimal(word: &str) -> Option<String> {
    let plain = word.trim_start_matches('+').replace('_', "");
    let (sign, digits) = plain.split_at(usize::from(plain.starts_with('-')));
    let radix = match digits.get(..2) {
        Some("0x") => 16,
        Some("0o") => 8,
        Some("0b") => 2,
        _ => return plain.parse::<f64>().is_ok().then_some(plain),
    };
    Some(format!(
        "{sign}{}",
        u64::from_str_radix(&digits[2..], radix).ok()?
    ))
}
