//! Drawing in pixels on plotters' SVG backend.

use std::fmt::Write;

use plotters::prelude::{Color, DrawingBackend, IntoFont, RGBColor, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, FontTransform, ShapeStyle, TextStyle};

use super::colors::INK;
use crate::figure::text::{escape, printable};

/// plotters draws on whole numbers, so a pixel is divided into this many, which keeps curves smooth.
const FINENESS: f64 = 10.0;

/// A place in pixels, from the top left.
pub type Spot = (f64, f64);

/// Pixels in the backend's units.
pub fn fine(pixels: f64) -> i32 {
    (pixels.clamp(-1e6, 1e6) * FINENESS).round() as i32
}

fn fine_spot((x, y): Spot) -> (i32, i32) {
    (fine(x), fine(y))
}

#[derive(Clone, Copy)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn between(a: Spot, b: Spot) -> Self {
        Self {
            left: a.0.min(b.0),
            top: a.1.min(b.1),
            right: a.0.max(b.0),
            bottom: a.1.max(b.1),
        }
    }

    pub fn around((x, y): Spot, width: f64, height: f64) -> Self {
        Self::between(
            (x - width / 2.0, y - height / 2.0),
            (x + width / 2.0, y + height / 2.0),
        )
    }

    pub fn grown(self, by: f64) -> Self {
        Self::between(
            (self.left - by, self.top - by),
            (self.right + by, self.bottom + by),
        )
    }

    pub fn width(self) -> f64 {
        self.right - self.left
    }

    pub fn height(self) -> f64 {
        self.bottom - self.top
    }

    pub fn middle(self) -> Spot {
        (
            self.left.midpoint(self.right),
            self.top.midpoint(self.bottom),
        )
    }

    pub fn holds(self, (x, y): Spot) -> bool {
        (self.left..=self.right).contains(&x) && (self.top..=self.bottom).contains(&y)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }

    pub fn corners(self) -> [Spot; 4] {
        [
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
        ]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Pen {
    pub color: RGBColor,
    pub width: f64,
    /// The lengths of the dashes and gaps; empty for a solid line.
    pub dashes: &'static [f64],
}

impl Pen {
    pub fn new(color: RGBColor, width: f64) -> Self {
        Self {
            color,
            width,
            dashes: &[],
        }
    }

    pub fn dashed(self, dashes: &'static [f64]) -> Self {
        Self { dashes, ..self }
    }

    pub fn style(self) -> ShapeStyle {
        self.color.stroke_width(fine(self.width) as u32)
    }
}

#[derive(Clone, Copy)]
pub struct Font {
    pub size: f64,
    pub color: RGBColor,
    pub bold: bool,
    /// Whether it reads upward.
    pub turned: bool,
}

impl Font {
    pub const fn new(size: f64) -> Self {
        Self {
            size,
            color: INK,
            bold: false,
            turned: false,
        }
    }

    pub fn style(self) -> TextStyle<'static> {
        // The backend divides a font's size by 1.24.
        let font = ("Helvetica, Arial, sans-serif", self.size * FINENESS * 1.24).into_font();
        let font = if self.bold {
            font.style(FontStyle::Bold)
        } else {
            font
        };
        let font = if self.turned {
            font.transform(FontTransform::Rotate270)
        } else {
            font
        };
        font.color(&self.color)
    }

    /// A generous estimate of the text's width in Helvetica, as no font is at hand to measure.
    pub fn width(self, text: &str) -> f64 {
        let ems = |c| match c {
            'i' | 'j' | 'l' | 'f' | 't' | 'I' | ' ' | '\u{A0}' | '.' | ',' | ':' | ';' | '/'
            | '[' | ']' => 0.29,
            'r' | '(' | ')' | '-' => 0.35,
            'm' | 'w' | 'M' | '%' => 0.88,
            'W' | '@' | '…' | '—' | '→' | '\u{2300}'.. => 1.03,
            'a'..='z' | '0'..='9' | '_' => 0.56,
            _ => 0.74,
        };
        text.chars().map(ems).sum::<f64>() * self.size * if self.bold { 1.1 } else { 1.02 }
    }

    /// How many bytes of `text` fit in `width`; at least one character's.
    fn fitting(self, text: &str, width: f64) -> usize {
        let mut used = 0.0;
        let overflow = text.char_indices().find(|&(at, c)| {
            used += self.width(c.encode_utf8(&mut [0; 4]));
            at > 0 && used > width + 1e-6
        });
        overflow.map_or(text.len(), |(at, _)| at)
    }

    /// The text, cut with an ellipsis if it is wider than `width`.
    pub fn shorten(self, text: &str, width: f64) -> String {
        if self.fitting(text, width) == text.len() {
            return text.into();
        }
        format!(
            "{}…",
            text[..self.fitting(text, width - self.width("…"))].trim_end()
        )
    }

    /// The text in at most `most` lines, broken at spaces where it has any.
    pub fn wrap(self, text: &str, width: f64, most: usize) -> Vec<String> {
        let mut lines = Vec::new();
        let mut rest = text.trim();
        while !rest.is_empty() {
            let fits = self.fitting(rest, width);
            if fits == rest.len() || lines.len() + 1 == most {
                lines.push(self.shorten(rest, width));
                break;
            }
            let end = if rest[fits..].starts_with(' ') {
                fits
            } else {
                rest[..fits].rfind(' ').unwrap_or(fits)
            };
            lines.push(rest[..end].into());
            rest = rest[end..].trim_start();
        }
        lines
    }
}

/// The elements of an SVG in the making.
#[derive(Default)]
pub struct Canvas {
    body: String,
}

impl Canvas {
    /// Adds whatever `draw` puts on a backend of the given size in pixels.
    pub fn plot<E: std::fmt::Debug>(
        &mut self,
        size: Spot,
        draw: impl FnOnce(SVGBackend) -> Result<(), E>,
    ) {
        let mut svg = String::new();
        let drawn = draw(SVGBackend::with_string(
            &mut svg,
            (fine(size.0) as u32, fine(size.1) as u32),
        ));
        debug_assert!(
            drawn.is_ok(),
            "drawing into a string cannot fail: {drawn:?}"
        );
        let elements = svg.split_once('\n').map_or("", |(_root, rest)| rest);
        self.body += elements.strip_suffix("</svg>\n").unwrap_or(elements);
    }

    fn element<E: std::fmt::Debug>(&mut self, draw: impl FnOnce(SVGBackend) -> Result<(), E>) {
        self.plot((0.0, 0.0), draw);
    }

    pub fn line(&mut self, spots: &[Spot], pen: Pen) {
        if !pen.dashes.is_empty() {
            let dashes: Vec<_> = pen
                .dashes
                .iter()
                .map(|&length| fine(length).to_string())
                .collect();
            let _ = write!(self.body, "<g stroke-dasharray=\"{}\">", dashes.join(" "));
        }
        self.element(|mut svg| svg.draw_path(spots.iter().copied().map(fine_spot), &pen.style()));
        if !pen.dashes.is_empty() {
            self.body += "</g>";
        }
    }

    pub fn fill(&mut self, spots: &[Spot], color: RGBColor, opacity: f64) {
        self.element(|mut svg| {
            svg.fill_polygon(spots.iter().copied().map(fine_spot), &color.mix(opacity))
        });
    }

    /// A filled shape with an outline.
    pub fn shape(&mut self, spots: &[Spot], color: RGBColor, pen: Pen) {
        self.fill(spots, color, 1.0);
        self.line(&[spots, &spots[..1]].concat(), pen);
    }

    pub fn disc(&mut self, middle: Spot, radius: f64, color: RGBColor) {
        self.element(|mut svg| {
            svg.draw_circle(fine_spot(middle), fine(radius) as u32, &color, true)
        });
    }

    /// Text whose vertical middle is at `spot`.
    pub fn text(&mut self, text: &str, spot: Spot, font: Font, align: HPos) {
        let text: String = text.chars().map(printable).collect();
        let style = font.style().pos(Pos::new(align, VPos::Center));
        self.element(|mut svg| svg.draw_text(&text, &style, fine_spot(spot)));
    }

    /// Many upright ticks, or dots if `length` is 0, as one path. An element for each would take
    /// eight times the bytes.
    pub fn ticks(&mut self, middles: impl Iterator<Item = Spot>, length: f64, pen: Pen) {
        let look = if length == 0.0 {
            " stroke-linecap=\"round\" opacity=\"0.7\""
        } else {
            ""
        };
        let (color, width) = (hex(pen.color), fine(pen.width));
        let _ = write!(
            self.body,
            "<path fill=\"none\" stroke=\"{color}\" stroke-width=\"{width}\"{look} d=\""
        );
        for (x, y) in middles {
            let _ = write!(
                self.body,
                "M{} {}v{}",
                fine(x),
                fine(y - length / 2.0),
                fine(length).max(1)
            );
        }
        self.body += "\"/>\n";
    }

    /// Many rectangles of one colour as one path, with no seams between them.
    pub fn cells(&mut self, cells: &[Area], color: RGBColor) {
        let _ = write!(
            self.body,
            "<path shape-rendering=\"crispEdges\" fill=\"{}\" d=\"",
            hex(color)
        );
        for cell in cells {
            let [left, top, right, bottom] =
                [cell.left, cell.top, cell.right, cell.bottom].map(fine);
            let _ = write!(
                self.body,
                "M{left} {top}h{}v{}H{left}z",
                right - left,
                bottom - top
            );
        }
        self.body += "\"/>\n";
    }

    /// Shows only the part of `draw`'s work that lies in `area`. A nested viewport needs no id,
    /// which could clash with that of another figure on the page.
    pub fn clipped(&mut self, area: Area, draw: impl FnOnce(&mut Self)) {
        let [x, y, width, height] = [area.left, area.top, area.width(), area.height()].map(fine);
        let _ = writeln!(
            self.body,
            "<svg x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\">"
        );
        draw(self);
        self.body += "</svg>\n";
    }

    /// The SVG document that shows `view` on white.
    pub fn finish(self, view: Area, title: &str, description: &str) -> String {
        let (width, height) = (view.width().ceil(), view.height().ceil());
        let [x, y, across, down] = [view.left, view.top, width, height].map(fine);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"{x} {y} {across} {down}\" stroke-linejoin=\"round\" role=\"img\">\n\
             <title>{}</title><desc>{}</desc>\n\
             <rect x=\"{x}\" y=\"{y}\" width=\"{across}\" height=\"{down}\" fill=\"#FFFFFF\"/>\n{}</svg>\n",
            escape(title),
            escape(description),
            self.body
        )
    }
}

fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}
