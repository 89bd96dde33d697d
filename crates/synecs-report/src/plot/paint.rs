//! Drawing each kind of layer inside the axes.

use plotters::style::text_anchor::HPos;

use super::Frame;
use super::canvas::{Area, Canvas, Font, Pen, Spot};
use super::colors::{INK, WHITE};
use super::legend::Key;
use super::marks::{Mark, Marks};
use super::scale::{fits, unwarp, usable, warp};
use crate::figure::{Layer, Point};

pub fn layers(canvas: &mut Canvas, frame: &Frame, marks: &Marks) {
    let mut painter = Painter {
        frame,
        group_distance: marks.group_distance(),
        over_map: marks.grid.is_some(),
        words: Vec::new(),
    };
    canvas.clipped(frame.area, |canvas| {
        if let Some(grid) = &marks.grid {
            grid.draw(canvas, frame);
        }
        marks
            .marks
            .iter()
            .for_each(|mark| painter.shading(canvas, mark));
    });
    canvas.clipped(frame.area.grown(1.0), |canvas| {
        marks
            .marks
            .iter()
            .for_each(|mark| painter.body(canvas, mark))
    });
    // A marker on the edge of the plot is drawn whole.
    marks
        .marks
        .iter()
        .for_each(|mark| painter.markers(canvas, mark));
}

struct Painter<'a> {
    frame: &'a Frame<'a>,
    group_distance: f64,
    over_map: bool,
    /// Where annotations have been written.
    words: Vec<Area>,
}

/// The stretches of a curve between its gaps.
fn stretches(points: &[Point]) -> impl Iterator<Item = &[Point]> {
    points
        .split(|point| !usable(point.y))
        .filter(|stretch| !stretch.is_empty())
}

impl Painter<'_> {
    fn spots(&self, points: &[Point]) -> Vec<Spot> {
        points
            .iter()
            .map(|point| self.frame.spot(point.x, point.y))
            .collect()
    }

    /// The place of `y` at `x`, moved sideways by a fraction of the distance between groups.
    fn moved(&self, x: f64, y: f64, by: f64) -> Spot {
        let axis = self.frame.x.axis;
        self.frame
            .spot(unwarp(axis, warp(axis, x) + by * self.group_distance), y)
    }

    /// The two ends of a reference at `value`.
    fn rule(&self, vertical: bool, value: f64) -> [Spot; 2] {
        let (area, (x, y)) = (self.frame.area, self.frame.spot(value, value));
        if vertical {
            [(x, area.top), (x, area.bottom)]
        } else {
            [(area.left, y), (area.right, y)]
        }
    }

    fn shading(&self, canvas: &mut Canvas, mark: &Mark) {
        match (mark.layer, mark.key) {
            (
                &Layer::Reference {
                    vertical, from, to, ..
                },
                Key::Patch(color, opacity),
            ) if usable(from) && usable(to) => {
                let band = Area::between(self.rule(vertical, from)[0], self.rule(vertical, to)[1]);
                canvas.fill(&band.corners(), color, opacity);
            }
            (Layer::Line(_) | Layer::Theory(_), _) => {
                for stretch in mark
                    .points
                    .split(|point| !usable(point.y) || point.low.is_none())
                {
                    let lows = stretch
                        .iter()
                        .filter_map(|point| Some(self.frame.spot(point.x, point.low?)));
                    let highs = stretch
                        .iter()
                        .filter_map(|point| Some(self.frame.spot(point.x, point.high?)));
                    match stretch {
                        [] => {}
                        [lone] => self.error_bar(canvas, lone, 0.0, Pen::new(mark.color, 1.2)),
                        _ => canvas.fill(
                            &lows.chain(highs.rev()).collect::<Vec<_>>(),
                            mark.color,
                            0.2,
                        ),
                    }
                }
            }
            _ => {}
        }
    }

    fn error_bar(&self, canvas: &mut Canvas, point: &Point, offset: f64, pen: Pen) {
        if let (Some(low), Some(high)) = (point.low, point.high) {
            let [(x, low), (_, high)] = [low, high].map(|end| self.moved(point.x, end, offset));
            canvas.line(
                &[
                    (x - 3.0, low),
                    (x + 3.0, low),
                    (x, low),
                    (x, high),
                    (x - 3.0, high),
                    (x + 3.0, high),
                ],
                pen,
            );
        }
    }

    fn curve(&self, canvas: &mut Canvas, spots: &[Spot], pen: Pen) {
        if let [lone] = spots {
            return canvas.disc(*lone, pen.width + 1.0, pen.color);
        }
        if self.over_map {
            canvas.line(spots, Pen::new(WHITE, pen.width + 2.4));
        }
        canvas.line(spots, pen);
    }

    fn body(&self, canvas: &mut Canvas, mark: &Mark) {
        let frame = self.frame;
        let present = || mark.points.iter().filter(|point| usable(point.y));
        let spots = || present().map(|point| frame.spot(point.x, point.y));
        let floor = frame.spot(0.0, 0.0).1.min(frame.area.bottom);
        let (offset, width) = mark.slot;
        match (mark.layer, mark.key) {
            (&Layer::Reference { vertical, from, .. }, Key::Line(pen))
                if fits(if vertical { frame.x.axis } else { frame.y.axis }, from) =>
            {
                self.curve(canvas, &self.rule(vertical, from), pen);
            }
            (Layer::Cumulative { .. }, Key::Line(pen)) => {
                let mut level = floor;
                let mut steps: Vec<Spot> = spots()
                    .flat_map(|(x, y)| [(x, std::mem::replace(&mut level, y)), (x, y)])
                    .collect();
                steps.extend(
                    steps
                        .last()
                        .map(|last| (frame.area.right.max(last.0), last.1)),
                );
                canvas.line(&steps, Pen { width: 1.9, ..pen });
            }
            (_, Key::Line(pen)) => stretches(&mark.points)
                .for_each(|stretch| self.curve(canvas, &self.spots(stretch), pen)),
            (Layer::Histogram { .. }, _) => {
                for stretch in stretches(&mark.points) {
                    let top = self.spots(stretch);
                    let outline = [
                        &[(top[0].0, floor)],
                        &top[..],
                        &[(top[top.len() - 1].0, floor)],
                    ]
                    .concat();
                    canvas.fill(&outline, mark.color, 0.35);
                    canvas.line(&outline, Pen::new(mark.color, 1.3));
                }
            }
            (Layer::Bars(_), _) => {
                if present().any(|point| point.y < 0.0) {
                    canvas.line(&self.rule(false, 0.0), Pen::new(INK, 0.8));
                }
                for point in present() {
                    let [left, right] = [-0.46, 0.46]
                        .map(|side| self.moved(point.x, point.y, offset + side * width));
                    canvas.fill(
                        &Area::between(left, (right.0, floor)).corners(),
                        mark.color,
                        0.85,
                    );
                    self.error_bar(canvas, point, offset, Pen::new(INK, 1.2));
                }
            }
            (Layer::Points(_) | Layer::Published(_), _) => {
                present().for_each(|point| {
                    self.error_bar(canvas, point, offset, Pen::new(mark.color, 1.2))
                });
            }
            (Layer::Scatter(_), _) => canvas.ticks(
                spots(),
                0.0,
                Pen::new(
                    mark.color,
                    if mark.points.len() > 1_000 { 2.4 } else { 4.5 },
                ),
            ),
            (Layer::Raster(_), _) => {
                let row = (frame.spot(0.0, 1.0).1 - frame.spot(0.0, 2.0).1).abs();
                canvas.ticks(spots(), (row * 0.8).clamp(1.8, 40.0), Pen::new(INK, 1.1));
            }
            (Layer::Spans(_), _) => {
                for span in mark
                    .points
                    .chunks_exact(2)
                    .filter(|span| span.iter().all(|end| usable(end.y)))
                {
                    let ends = self.spots(span);
                    let bar = Area::between(
                        (ends[0].0, ends[0].1 - 8.0),
                        (ends[1].0.max(ends[0].0 + 1.0), ends[1].1 + 8.0),
                    );
                    canvas.fill(&bar.corners(), mark.color, 0.85);
                }
            }
            _ => {}
        }
    }

    fn markers(&mut self, canvas: &mut Canvas, mark: &Mark) {
        if !matches!(
            mark.layer,
            Layer::Points(_) | Layer::Published(_) | Layer::Annotation { .. }
        ) {
            return;
        }
        let area = self.frame.area;
        for point in mark.points.iter().filter(|point| usable(point.y)) {
            let spot = self.moved(point.x, point.y, mark.slot.0);
            if !area.grown(0.5).holds(spot) {
                continue;
            }
            if self.over_map {
                canvas.disc(spot, 5.8, WHITE);
            }
            mark.key.draw(canvas, spot);
            if let Layer::Annotation { text, .. } = mark.layer {
                let font = Font::new(12.0);
                let text = font.shorten(text, area.width() / 2.0);
                let width = font.width(&text);
                let middle = (
                    spot.0
                        .max(area.left + width / 2.0 + 3.0)
                        .min(area.right - width / 2.0),
                    spot.1 - 11.0,
                );
                let place = Area::around(middle, width + 6.0, 12.0);
                if !self.words.iter().any(|taken| taken.overlaps(place)) {
                    canvas.text(&text, middle, font, HPos::Center);
                    self.words.push(place);
                }
            }
        }
    }
}
