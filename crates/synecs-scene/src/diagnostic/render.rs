//! Draws a diagnostic with its line of source.

use std::fmt;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, Severity,
    SourceCode, SourceSpan, SpanContents,
};

use super::{Diagnostic, Span};

/// How many characters of a long line are shown before, in and after the fault.
const WINDOW: usize = 70;
/// The most characters of a message or a hint.
const LONGEST_MESSAGE: usize = 2000;

pub(crate) fn render(diagnostic: &Diagnostic, color: bool) -> String {
    let prose = |text: &str| harmless(&head(text, LONGEST_MESSAGE));
    let (severity, word) = match diagnostic.is_error() {
        true => (Severity::Error, "error:"),
        false => (Severity::Warning, "warning:"),
    };
    let report = Report {
        severity,
        message: prose(diagnostic.message()),
        help: diagnostic.help_text().map(prose),
        excerpt: diagnostic.span().map(Excerpt::new),
    };
    let mut theme = if color {
        GraphicalTheme::unicode()
    } else {
        GraphicalTheme::unicode_nocolor()
    };
    theme.characters.error = word.into();
    theme.characters.warning = word.into();
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_links(false)
        .with_wrap_lines(false)
        .with_context_lines(0);
    let mut text = String::new();
    match handler.render_report(&mut text, &report) {
        Ok(()) => format!("{}\n", text.trim()),
        Err(fmt::Error) => format!("{word} {report}\n"),
    }
}

/// Replaces the characters that a terminal would obey or that reorder a line.
fn harmless(text: &str) -> String {
    let replace = |c: char| match c {
        '\n' => c,
        '\t' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}' => '\u{fffd}',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    text.chars().map(replace).collect()
}

fn head(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The part of a span's first line that is shown.
#[derive(Debug)]
struct Excerpt {
    name: String,
    text: String,
    fault: SourceSpan,
    line: usize,
    column: usize,
}

impl Excerpt {
    fn new(span: &Span) -> Self {
        let (before, rest) = span.source.text.split_at(span.range.start);
        let before = before.rsplit('\n').next().unwrap_or_default();
        let rest = rest.split('\n').next().unwrap_or_default();
        let (fault, after) = rest.split_at(span.range.len().min(rest.len()));
        let left = harmless(&match before.char_indices().nth_back(WINDOW) {
            Some((start, _)) => format!("…{}", &before[start..]),
            None => before.to_owned(),
        });
        let after = if fault.chars().nth(WINDOW).is_some() {
            ""
        } else {
            after
        };
        let fault = if rest.is_empty() {
            " ".to_owned()
        } else {
            harmless(&head(fault, WINDOW))
        };
        Self {
            name: harmless(span.origin()),
            text: format!("{left}{fault}{}", harmless(&head(after, WINDOW))),
            fault: (left.len(), fault.len()).into(),
            line: span.line() - 1,
            column: before.chars().count(),
        }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (name, all) = (self.name.clone(), (0, self.text.len()).into());
        Ok(Box::new(MietteSpanContents::new_named(
            name,
            self.text.as_bytes(),
            all,
            self.line,
            self.column,
            1,
        )))
    }
}

#[derive(Debug)]
struct Report {
    severity: Severity,
    message: String,
    help: Option<String>,
    excerpt: Option<Excerpt>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Report {}

impl miette::Diagnostic for Report {
    fn severity(&self) -> Option<Severity> {
        Some(self.severity)
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(self.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.excerpt.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(LabeledSpan::underline(
            self.excerpt.as_ref()?.fault,
        ))))
    }
}
