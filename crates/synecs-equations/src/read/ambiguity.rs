//! Refuses text that would run, but may mean something else than its writer thinks.

use synecs_scene::{Diagnostic, Dim, Kind, Node, Reader, names};

use super::{Draft, Part};

impl Draft<'_> {
    /// `//` starts a comment, and in Python divides. It is refused where both readings are possible.
    pub(super) fn refuse_floor_division(&self, part: &Part<'_>) -> Option<()> {
        let written = part.value.text()?;
        let after = part.whole[part.range.end..].bytes();
        let end = part.range.end
            + after
                .take_while(|&byte| byte == b' ' || byte == b'\t')
                .count();
        for (at, _) in written[part.range.start..end].match_indices("//") {
            let at = part.range.start + at;
            let code = written[..at].rsplit('\n').next().unwrap_or_default();
            let follows_a_value = code
                .trim_end()
                .ends_with(|last: char| last.is_alphanumeric() || "_).".contains(last));
            let rest = written[at + 2..]
                .split(['\n', '#', ';', ':'])
                .next()
                .unwrap_or_default();
            if follows_a_value
                && !code.contains('#')
                && !code.contains("//")
                && self.could_divide(rest)
            {
                let error = Diagnostic::error("`//` starts a comment, so nothing is divided here");
                let help =
                    "to divide and round down, write `floor(a / b)`; for a comment, write `#`";
                let slashes = Part {
                    range: at..at + 2,
                    ..part.clone()
                };
                return slashes.fail_with(error.help(help));
            }
        }
        Some(())
    }

    /// Whether a comment is an expression here. A bare unit, as in `// mV`, is a remark.
    fn could_divide(&self, comment: &str) -> bool {
        let reader = self.fields.whole().reader();
        let own = self.words.iter().map(|word| (word.name.as_str(), word.dim));
        let words: Vec<_> = own
            .chain(
                self.offers
                    .iter()
                    .map(|offer| (offer.name.as_str(), offer.dim)),
            )
            .collect();
        let is_known =
            |name: &str| reader.params().contains(name) || words.iter().any(|word| word.0 == name);
        let has_a_value = comment
            .trim_start_matches([' ', '(', '-'])
            .starts_with(|first: char| first.is_ascii_digit())
            || names(comment).iter().any(|(name, _)| is_known(name));
        let trial = Reader::new(reader.params().clone(), reader.dt());
        let node = Node::synthetic("comment", Kind::Text(comment.into()));
        has_a_value
            && trial
                .value(&node, "comment")
                .equation_part(comment, 0..comment.len(), &words)
                .is_some()
    }

    /// In equations `t` and `dt` are the clock's, which would hide a constant or param of that name.
    /// One named `dt` that equals the step hides nothing.
    pub(super) fn refuse_hidden_params(&self, part: &Part<'_>) -> Option<()> {
        let reader = self.fields.whole().reader();
        for name in part.names() {
            let (text, meaning) = match name.text() {
                "t" => ("t", "the time"),
                "dt" => ("dt", "the length of a step"),
                _ => continue,
            };
            let Some(hidden) = reader.params().get(text) else {
                continue;
            };
            if (text, hidden.dim, hidden.value) != ("dt", Dim::TIME, reader.dt()) {
                let error = Diagnostic::error(format!(
                    "here `{text}` is {meaning}, and not the constant or param `{text}`, which is {hidden}"
                ));
                return name.fail_with(error.help("give that constant or param another name"));
            }
        }
        Some(())
    }
}
