//! Markers, and the legend that explains them in rows above the plot.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Canvas, Font, Pen, Spot};
use super::colors::WHITE;

const FONT: Font = Font::new(13.0);
const MOST_ENTRIES: usize = 30;

/// How a layer looks.
#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    Line(Pen),
    /// A solid marker; the number picks its shape, so that series differ in print too.
    Marker(RGBColor, usize),
    Diamond(RGBColor),
    /// A colour and its opacity.
    Patch(RGBColor, f64),
    Arrow(Pen),
    Blunt(Pen),
}

impl Key {
    pub fn draw(self, canvas: &mut Canvas, (x, y): Spot) {
        let at = |offsets: &[Spot]| {
            offsets
                .iter()
                .map(|(dx, dy)| (x + dx, y + dy))
                .collect::<Vec<_>>()
        };
        match self {
            Self::Line(pen) => canvas.line(&at(&[(-11.0, 0.0), (11.0, 0.0)]), pen),
            Self::Marker(color, shape) => match shape % 4 {
                0 => canvas.disc((x, y), 3.8, color),
                1 => canvas.fill(&Area::around((x, y), 6.8, 6.8).corners(), color, 1.0),
                2 => canvas.fill(&at(&[(0.0, -5.2), (4.6, 3.2), (-4.6, 3.2)]), color, 1.0),
                _ => canvas.fill(&at(&[(0.0, 5.2), (4.6, -3.2), (-4.6, -3.2)]), color, 1.0),
            },
            Self::Diamond(color) => {
                canvas.shape(
                    &at(&[(0.0, -5.5), (5.5, 0.0), (0.0, 5.5), (-5.5, 0.0)]),
                    WHITE,
                    Pen::new(color, 1.6),
                );
            }
            Self::Patch(color, opacity) => {
                canvas.fill(&Area::around((x, y), 18.0, 12.0).corners(), color, opacity)
            }
            Self::Arrow(pen) | Self::Blunt(pen) => {
                connector(
                    canvas,
                    &at(&[(-11.0, 0.0), (11.0, 0.0)]),
                    pen,
                    matches!(self, Self::Blunt(_)),
                );
            }
        }
    }
}

/// A path that ends in an arrowhead or, if `blunt`, a crossbar.
pub fn connector(canvas: &mut Canvas, path: &[Spot], pen: Pen, blunt: bool) {
    let Some(&tip) = path.last() else { return };
    let distance = |spot: &Spot| libm::hypot(tip.0 - spot.0, tip.1 - spot.1);
    let Some(neck) = path.iter().rposition(|spot| distance(spot) > 8.0) else {
        return;
    };
    let length = distance(&path[neck]);
    let (dx, dy) = (
        (tip.0 - path[neck].0) / length,
        (tip.1 - path[neck].1) / length,
    );
    let at = |back: f64, aside: f64| {
        (
            tip.0 - dx * back - dy * aside,
            tip.1 - dy * back + dx * aside,
        )
    };
    canvas.line(
        &[&path[..=neck], &[at(if blunt { 0.0 } else { 7.0 }, 0.0)]].concat(),
        pen,
    );
    if blunt {
        canvas.line(&[at(1.0, -7.0), at(1.0, 7.0)], Pen::new(pen.color, 3.0));
    } else {
        canvas.fill(&[tip, at(11.0, -5.0), at(11.0, 5.0)], pen.color, 1.0);
    }
}

#[derive(Default)]
pub struct Legend(Vec<(String, Key)>);

impl Legend {
    /// Adds an entry, unless it has no label or is there already.
    pub fn add(&mut self, label: &str, key: Key) {
        if !label.is_empty()
            && !self
                .0
                .iter()
                .any(|entry| entry.0 == label && entry.1 == key)
        {
            self.0.push((label.into(), key));
        }
    }

    /// Draws rows from `corner` downward and returns their height.
    pub fn draw(&self, canvas: &mut Canvas, corner: Spot, width: f64) -> f64 {
        const ROW: f64 = 19.0;
        let hidden = self.0.len().saturating_sub(MOST_ENTRIES);
        let more = (hidden > 0).then(|| (format!("and {hidden} more"), Key::Patch(WHITE, 0.0)));
        let (mut x, mut y) = (0.0, 0.0);
        for (label, key) in self.0.iter().take(MOST_ENTRIES).chain(&more) {
            let label = FONT.shorten(label, width - 28.0);
            let needed = 28.0 + FONT.width(&label);
            if x > 0.0 && x + needed > width {
                (x, y) = (0.0, y + ROW);
            }
            let middle = corner.1 + y + ROW / 2.0;
            key.draw(canvas, (corner.0 + x + 11.0, middle));
            canvas.text(&label, (corner.0 + x + 28.0, middle), FONT, HPos::Left);
            x += needed + 14.0;
        }
        if self.0.is_empty() { 0.0 } else { y + ROW }
    }
}
