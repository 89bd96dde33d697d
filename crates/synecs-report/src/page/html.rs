//! A page in the making. Text can enter it only through [`Html`], which escapes it.

use crate::figure::Figure;
use crate::figure::text::{count, escape};
use crate::folder::files::FileNames;

/// A longer table is cut.
pub const MOST_ROWS: usize = 100;

/// Markup whose text has been escaped.
#[derive(Clone, Default)]
pub struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        Self(escape(text.as_ref()))
    }
}

impl Html {
    pub fn inside(self, tag: &'static str, class: &'static str) -> Self {
        let class = if class.is_empty() {
            String::new()
        } else {
            format!(" class=\"{class}\"")
        };
        Self(format!("<{tag}{class}>{}</{tag}>", self.0))
    }

    /// Adds a line of small print.
    pub fn small(self, text: &str) -> Self {
        Self::join([self, Self::from(text).inside("small", "")])
    }

    pub fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// The report, and each figure's file name and SVG.
pub struct Finished {
    pub html: String,
    pub figures: Vec<(String, String)>,
}

#[derive(Default)]
pub struct Page {
    /// What stands above the list of sections.
    head: String,
    links: String,
    body: String,
    names: FileNames,
    figures: Vec<(String, String)>,
}

impl Page {
    fn push(&mut self, html: Html) {
        let part = if self.links.is_empty() {
            &mut self.head
        } else {
            &mut self.body
        };
        *part += &html.0;
        part.push('\n');
    }

    pub fn section(&mut self, title: &'static str) {
        let id = title.to_lowercase().replace(' ', "-");
        self.links += &format!("<a href=\"#{id}\">{title}</a>");
        self.push(Html(format!("<h2 id=\"{id}\">{title}</h2>")));
    }

    pub fn text(&mut self, tag: &'static str, class: &'static str, text: &str) {
        self.push(Html::from(text).inside(tag, class));
    }

    /// A row of labelled facts, leaving out those that are unknown.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (&'static str, Option<String>)>) {
        let fact = |(name, value): (&str, Option<String>)| {
            Some(
                Html::join([
                    Html::from(name).inside("dt", ""),
                    Html::from(value?).inside("dd", ""),
                ])
                .inside("div", ""),
            )
        };
        self.push(Html::join(facts.into_iter().filter_map(fact)).inside("dl", ""));
    }

    /// A table without its empty columns. If it is long it is cut, pointing to the file `whole_in`.
    pub fn table(
        &mut self,
        header: &[&str],
        rows: impl ExactSizeIterator<Item = Vec<Html>>,
        whole_in: &str,
    ) {
        let total = rows.len();
        let rows: Vec<_> = rows.take(MOST_ROWS).collect();
        if rows.is_empty() {
            return;
        }
        let used: Vec<bool> = (0..header.len())
            .map(|column| rows.iter().any(|row| !row[column].0.is_empty()))
            .collect();
        let line = |cells: Vec<Html>, tag| {
            Html::join(
                cells
                    .into_iter()
                    .zip(&used)
                    .filter(|(_, used)| **used)
                    .map(|(cell, _)| cell.inside(tag, "")),
            )
            .inside("tr", "")
        };
        let lines = [line(header.iter().map(Html::from).collect(), "th")]
            .into_iter()
            .chain(rows.into_iter().map(|row| line(row, "td")));
        self.push(Html::join(lines).inside("table", "").inside("div", "table"));
        if total > MOST_ROWS {
            self.text(
                "p",
                "aside",
                &format!(
                    "The first {MOST_ROWS} of {} rows. All are in {whole_in}.",
                    count(total as f64)
                ),
            );
        }
    }

    /// Figures in two columns; a wide one takes both.
    pub fn figures<'a>(&mut self, figures: impl IntoIterator<Item = &'a Figure>) {
        let drawn = figures.into_iter().map(|figure| {
            self.picture(&figure.name, figure.to_svg(), &figure.caption, figure.wide)
        });
        let grid = Html::join(drawn).inside("div", "figures");
        self.push(grid);
    }

    pub fn diagram(&mut self, svg: String) {
        let picture = self.picture("network", svg, "", true);
        self.push(picture);
    }

    fn picture(&mut self, name: &str, svg: String, caption: &str, wide: bool) -> Html {
        let file = self.names.claim(name);
        let html = Html(format!(
            "{svg}<figcaption>{} <a href=\"figures/{file}\">{file}</a></figcaption>",
            escape(caption)
        ));
        self.figures.push((file, svg));
        html.inside("figure", if wide { "wide" } else { "" })
    }

    pub fn finish(self, title: &str) -> Finished {
        let Self {
            head,
            links,
            body,
            figures,
            ..
        } = self;
        let (title, style) = (escape(title), include_str!("style.css"));
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>\n\
             <h1>{title}</h1>\n{head}<nav>{links}</nav>\n{body}</main>\n</body>\n</html>\n"
        );
        Finished { html, figures }
    }
}
