//! Finds a table's header, its separator and its rows.

use std::ops::Range;

use synecs_scene::{Diagnostic, Span, listed};

use super::cells::{SEPARATORS, SPACES, is_comment, line_at, split};
use super::columns::{Fit, matches};
use super::decimal::{plain, unwrapped};
use super::text::Text;
use super::{Cells, InputTable};

/// How many lines that are not blank are searched for the header.
const SEARCHED_LINES: usize = 1000;
/// The longest header, in bytes.
const LONGEST_HEADER: usize = 100_000;

struct Header {
    line: Range<usize>,
    names: Vec<Range<usize>>,
    separator: u8,
}

/// The lines from `start` on that are not blank.
fn lines(text: &str, start: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let places = text[start..].split('\n').scan(start, |at, line| {
        let place = *at..*at + line.len();
        *at = place.end + 1;
        Some(place)
    });
    places.filter(|line| {
        text[line.clone()].contains(|c: char| !c.is_whitespace() && !",;|\"".contains(c))
    })
}

impl Header {
    fn read(text: &str, line: Range<usize>, separator: u8) -> Option<Self> {
        let start = line.end
            - text[line.clone()]
                .trim_start_matches(' ')
                .trim_start_matches(['#', '%'])
                .len();
        let mut names = Vec::new();
        split(&text[..line.end], start, separator, &mut names)?;
        if separator == SPACES {
            // The unit of `time (ms)` is no column of its own.
            names.dedup_by(|unit, name| {
                let joins = text[unit.clone()].starts_with(['(', '[']);
                if joins {
                    name.end = unit.end;
                }
                joins
            });
        }
        Some(Self {
            line,
            names,
            separator,
        })
    }

    fn fit(&self, text: &str, stem: &str) -> Option<Fit> {
        Some(
            matches(self.names.iter().map(|name| &text[name.clone()]), stem)
                .first()?
                .fit,
        )
    }

    /// Whether `line` looks like one of this header's rows.
    fn could_head(&self, line: &str) -> bool {
        let mut cells = Vec::new();
        !is_comment(line)
            && [self.separator]
                .into_iter()
                .chain(SEPARATORS)
                .any(|separator| {
                    split(line, 0, separator, &mut cells).is_some()
                        && cells.len() >= self.names.len()
                        && cells.iter().any(|cell| {
                            line[cell.clone()].starts_with(|c: char| c.is_ascii_digit())
                        })
                })
    }

    fn first_row(&self, text: &str) -> Option<Range<usize>> {
        lines(text, self.line.end).find(|line| !is_comment(&text[line.clone()]))
    }

    /// The rows' separator. NumPy writes a header as it is given, whatever separates the rows.
    fn row_separator(&self, text: &str) -> u8 {
        let Some(row) = self
            .first_row(text)
            .filter(|_| is_comment(&text[self.line.clone()]))
        else {
            return self.separator;
        };
        let fits = |&separator: &u8| {
            let mut cells = Vec::new();
            split(text, row.start, separator, &mut cells).is_some()
                && cells.len() == self.names.len()
        };
        [self.separator]
            .into_iter()
            .chain(SEPARATORS)
            .find(fits)
            .unwrap_or(self.separator)
    }
}

fn find_header(file: &Span, wanted: &[&str]) -> Result<Header, Diagnostic> {
    let text = file.text();
    let searched = lines(text, 0)
        .take(SEARCHED_LINES)
        .filter(|line| line.len() <= LONGEST_HEADER);
    let declared = searched.clone().next().and_then(|line| {
        match text[line].trim_matches('"').to_ascii_lowercase().as_bytes() {
            [b's', b'e', b'p', b'=', separator, ..] if separator.is_ascii() => Some(*separator),
            _ => None,
        }
    });
    // A title may hold the same words, so of equally good lines the last before the numbers wins.
    let mut best: Option<((usize, usize), Header)> = None;
    for line in searched {
        if best.as_ref().is_some_and(|((found, _), header)| {
            *found == wanted.len() && header.could_head(&text[line.clone()])
        }) {
            break;
        }
        let readings = declared
            .into_iter()
            .chain(SEPARATORS)
            .filter_map(|separator| Header::read(text, line.clone(), separator));
        let scored = readings.map(|header| {
            let fits: Vec<_> = wanted
                .iter()
                .filter_map(|stem| header.fit(text, stem))
                .collect();
            (
                (
                    fits.len(),
                    fits.iter().filter(|&&fit| fit != Fit::UnknownUnit).count(),
                ),
                header,
            )
        });
        let Some((score, header)) = scored.min_by_key(|(score, _)| std::cmp::Reverse(*score))
        else {
            continue;
        };
        match &best {
            Some((better, _)) if *better > score || score.0 == 0 => {}
            _ => best = Some((score, header)),
        }
    }
    let Some((_, header)) = best else {
        return Err(
            Diagnostic::error(format!("`{}` is empty", file.origin())).help(format!(
                "it needs a header with the columns {}",
                listed(wanted)
            )),
        );
    };
    let missing: Vec<_> = wanted
        .iter()
        .copied()
        .filter(|stem| header.fit(text, stem).is_none())
        .collect();
    if missing.is_empty() {
        return Ok(header);
    }
    Err(Diagnostic::error(format!(
        "`{}` has no column {}",
        file.origin(),
        listed(&missing)
    ))
    .at(&file.part(header.line))
    .help(format!(
        "a header line must name the columns {}, a quantity with its unit as in `time_ms`; \
         or name them all in the scene, with `columns: [...]`",
        listed(wanted)
    )))
}

pub(super) fn read(file: Span, wanted: &[&str]) -> Result<InputTable, Diagnostic> {
    let header = find_header(&file, wanted)?;
    let separator = header.row_separator(file.text());
    let names = header.names.into_iter().map(|name| file.part(name));
    read_rows(&file, names.collect(), separator, header.line)
}

/// Reads a table whose names are given. Its rows start at the first line that holds a number.
pub(super) fn read_named(file: Span, names: Vec<Span>) -> Result<InputTable, Diagnostic> {
    let text = file.text();
    let cells = |line: &Range<usize>, separator| {
        let mut cells = Vec::new();
        split(&text[..line.end], line.start, separator, &mut cells).map_or(Vec::new(), |_| cells)
    };
    let is_number = |cell: &Range<usize>| {
        let cell = unwrapped(&text[cell.clone()]);
        plain(&cell, '.').parse::<f64>().is_ok()
    };
    let is_row = |line: &Range<usize>| {
        let has_number = |separator| cells(line, separator).iter().any(is_number);
        !is_comment(&text[line.clone()]) && SEPARATORS.into_iter().any(has_number)
    };
    let first = lines(text, 0)
        .find(is_row)
        .unwrap_or(text.len()..text.len());
    let counts = SEPARATORS.map(|separator| (cells(&first, separator).len(), separator));
    let fitting = counts.iter().find(|(count, _)| *count == names.len());
    if fitting.is_none() && !first.is_empty() {
        let count = counts.iter().find(|(count, _)| *count > 1);
        let (count, named) = (count.map_or(1, |count| count.0), names.len());
        let error = format!("the first row has {count} values, but {named} columns are named");
        return Err(Diagnostic::error(error).at(&file.part(first)));
    }
    let separator = fitting.map_or(b',', |fitting| fitting.1);
    read_rows(&file, names, separator, first.start..first.start)
}

/// Finds the rows after the line of the header, which may be repeated among them.
fn read_rows(
    file: &Span,
    names: Vec<Span>,
    separator: u8,
    header: Range<usize>,
) -> Result<InputTable, Diagnostic> {
    let (text, width) = (file.text(), names.len());
    let row_error = |start: usize, message: String| {
        let line = file.part(start..start + line_at(text, start).len());
        Diagnostic::error(format!("line {}: {message}", line.line())).at(&line)
    };
    let (mut rows, mut cells) = (Vec::new(), Vec::new());
    let mut misfit = None;
    // R and pandas may start each row with a name that has no place in the header.
    let (mut quoted_names, mut counted_names) = (true, [separator != b','; 2]);
    let mut next = header.end;
    while next < text.len() {
        let (start, line) = (next, line_at(text, next));
        if is_comment(line) || line.trim_start_matches('\u{feff}') == &text[header.clone()] {
            next += line.len() + 1;
            continue;
        }
        next = split(text, start, separator, &mut cells)
            .ok_or_else(|| row_error(start, "a quote is never closed".into()))?;
        if cells.is_empty() {
            continue;
        }
        let one_more = cells.len() == width + 1;
        quoted_names = quoted_names
            && one_more
            && line.starts_with('"')
            && !text[..cells[1].start].ends_with('"');
        for (first, counted) in counted_names.iter_mut().enumerate() {
            *counted =
                *counted && one_more && text[cells[0].clone()].parse() == Ok(first + rows.len());
        }
        if cells.len() > width || (separator == SPACES && cells.len() < width) {
            misfit.get_or_insert((start, cells.len()));
        }
        rows.push(start);
    }
    let row_names = quoted_names || counted_names.contains(&true);
    if let Some((start, count)) = misfit.filter(|_| !row_names) {
        let error = row_error(
            start,
            format!("this row has {count} values, but the header names {width} columns"),
        );
        return Err(match separator {
            b',' => error.help(
                "name every column; with commas between columns, write decimals with a point",
            ),
            _ => error.help("give every row one value for each column"),
        });
    }
    rows.shrink_to_fit();
    let cells = Cells::Text(Text {
        file: file.clone(),
        separator,
        skipped_cells: usize::from(row_names),
        width,
        rows,
    });
    Ok(InputTable { names, cells })
}
