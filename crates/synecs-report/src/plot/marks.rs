//! A figure's layers, checked, thinned and given their looks.

use plotters::style::RGBColor;

use super::canvas::Pen;
use super::colors::{self, FAINT, GREY, INK};
use super::heat::Grid;
use super::legend::{Key, Legend};
use super::scale::{extent, fits, is_log, usable};
use crate::figure::text::counted;
use crate::figure::thin::Extremes;
use crate::figure::{Figure, Layer, Point, Series};

const MOST_LINE_POINTS: usize = 6_000;
const MOST_DOTS: usize = 20_000;
const MOST_MARKERS: usize = 1_000;
const REFERENCE_DASHES: [&[f64]; 4] = [&[2.0, 3.0], &[9.0, 3.0, 2.0, 3.0], &[], &[12.0, 5.0]];

/// A layer that is ready to be drawn.
pub struct Mark<'a> {
    pub layer: &'a Layer,
    pub points: Vec<Point>,
    pub color: RGBColor,
    pub key: Key,
    /// Its place in a group of bars, from the group's middle, and its width, as fractions of the
    /// distance between groups.
    pub slot: (f64, f64),
}

pub struct Marks<'a> {
    pub figure: &'a Figure,
    pub marks: Vec<Mark<'a>>,
    pub grid: Option<Grid<'a>>,
    pub legend: Legend,
    pub notes: Vec<String>,
}

fn series(layer: &Layer) -> Option<&Series> {
    use Layer::*;
    match layer {
        Line(s) | Theory(s) | Trace(s) | Points(s) | Published(s) | Scatter(s) | Raster(s)
        | Bars(s) | Spans(s) => Some(s),
        _ => None,
    }
}

fn label(layer: &Layer) -> &str {
    match layer {
        Layer::Histogram { label, .. }
        | Layer::Cumulative { label, .. }
        | Layer::Reference { label, .. } => label,
        _ => series(layer).map_or("", |series| &series.label),
    }
}

/// The distinct labels of the layers that are `wanted`, in order.
fn labels(figure: &Figure, wanted: impl Fn(&Layer) -> bool) -> Vec<&str> {
    let mut seen = std::collections::HashSet::new();
    figure
        .layers
        .iter()
        .filter(|layer| wanted(layer))
        .map(label)
        .filter(|label| seen.insert(*label))
        .collect()
}

fn index_of(labels: &[&str], layer: &Layer) -> Option<usize> {
    labels.iter().position(|known| *known == label(layer))
}

impl<'a> Marks<'a> {
    pub fn new(figure: &'a Figure) -> Self {
        use Layer::*;
        let mut all = Self {
            figure,
            marks: Vec::new(),
            grid: None,
            legend: Legend::default(),
            notes: figure.notes.clone(),
        };
        let measured = labels(figure, |layer| {
            matches!(
                layer,
                Line(_)
                    | Points(_)
                    | Scatter(_)
                    | Raster(_)
                    | Bars(_)
                    | Spans(_)
                    | Histogram { .. }
                    | Cumulative { .. }
            )
        });
        let mut compared = labels(figure, |layer| matches!(layer, Theory(_) | Published(_)));
        compared.retain(|label| !measured.contains(label));
        // A theory or a published set without data of its own is black, unless that is ambiguous.
        let several = |kind: fn(&Layer) -> bool| {
            labels(figure, kind)
                .iter()
                .filter(|label| compared.contains(label))
                .count()
                > 1
        };
        let ambiguous = several(|layer| matches!(layer, Theory(_)))
            || several(|layer| matches!(layer, Published(_)));
        let colored = [&measured[..], if ambiguous { &compared } else { &[] }].concat();
        let named = !figure.x.categories.is_empty();
        let grouped = labels(figure, |layer| {
            matches!(layer, Bars(_)) || named && matches!(layer, Points(_))
        });
        let rules = labels(
            figure,
            |layer| matches!(layer, Reference { from, to, .. } if from == to),
        );
        let bands = labels(
            figure,
            |layer| matches!(layer, Reference { from, to, .. } if from != to),
        );
        let over_map = figure
            .layers
            .iter()
            .any(|layer| matches!(layer, HeatMap(_)));

        let marked = labels(figure, |layer| matches!(layer, Points(_)));

        let mut dropped = 0;
        for layer in &figure.layers {
            let index = index_of(&colored, layer);
            let color = match index {
                Some(0) if over_map => INK,
                Some(index) => colors::of_series(index, colored.len()),
                None => INK,
            };
            let points = all.points_of(layer, &mut dropped);
            let key = match layer {
                Line(_) | Cumulative { .. } => {
                    Key::Line(Pen::new(color, if points.len() > 400 { 1.1 } else { 1.9 }))
                }
                Theory(_) => Key::Line(Pen::new(color, 1.6).dashed(&[6.0, 4.0])),
                Trace(_) => Key::Line(Pen::new(FAINT, 0.7)),
                Points(_) => Key::Marker(color, index.unwrap_or(0)),
                Scatter(_) | Raster(_) => Key::Marker(color, 0),
                Published(_) => Key::Diamond(color),
                Bars(_) | Spans(_) => Key::Patch(color, 0.85),
                Histogram { .. } => Key::Patch(color, 0.4),
                Reference { from, to, .. } if from == to => Key::Line(
                    Pen::new(GREY, 1.2)
                        .dashed(REFERENCE_DASHES[index_of(&rules, layer).unwrap_or(0) % 4]),
                ),
                Reference { .. } => match index_of(&bands, layer) {
                    Some(0) | None => Key::Patch(GREY, 0.14),
                    Some(band) => Key::Patch(colors::of_series(band + 3, 8), 0.18),
                },
                Annotation { .. } => Key::Marker(colors::VERMILION, 3),
                HeatMap(map) => {
                    match Grid::new(map, figure, &mut dropped) {
                        Ok(grid) if all.grid.is_none() => {
                            grid.explain(&mut all.legend);
                            all.grid = Some(grid);
                        }
                        Ok(_) => all.notes.push("Only the first heat map is drawn.".into()),
                        Err(reason) => all.notes.push(reason),
                    }
                    continue;
                }
            };
            let name = label(layer);
            let shared = !name.is_empty() && measured.contains(&name);
            match layer {
                // The markers on a line say more than the line does.
                Line(_) if marked.contains(&name) => {}
                Theory(_) if shared => all.legend.add(&format!("{name}, theory"), key),
                Published(_) if !figure.published_as.is_empty() => {
                    all.legend.add(&figure.published_as, Key::Diamond(INK))
                }
                Published(_) if shared => all.legend.add(&format!("{name}, published"), key),
                _ => all.legend.add(name, key),
            }
            let width = 0.76 / grouped.len().max(1) as f64;
            let offset =
                index_of(&grouped, layer).map_or(0.0, |place| (place as f64 + 0.5) * width - 0.38);
            all.marks.push(Mark {
                layer,
                points,
                color,
                key,
                slot: (offset, width),
            });
        }
        if dropped > 0 {
            all.notes.push(format!(
                "Left out of the logarithmic scale: {} of 0 or less.",
                counted(dropped, "value")
            ));
        }
        let mut seen = std::collections::HashSet::new();
        all.notes.retain(|note| seen.insert(note.clone()));
        all
    }

    /// A layer's points, where one that has no place on the axes has a `y` of NaN.
    fn points_of(&mut self, layer: &Layer, dropped: &mut usize) -> Vec<Point> {
        let Figure { x, y, .. } = self.figure;
        let mut points = match layer {
            Layer::Histogram {
                label,
                edges,
                heights,
            } => {
                if edges.len() != heights.len() + 1 && !heights.is_empty() {
                    let (edges, bins) =
                        (counted(edges.len(), "edge"), counted(heights.len(), "bin"));
                    self.notes.push(format!(
                        "The histogram “{label}” is not drawn: it has {edges} for {bins}."
                    ));
                    return Vec::new();
                }
                let mut corners = Vec::new();
                for (bin, &height) in edges.windows(2).zip(heights) {
                    let placed = bin.iter().all(|&edge| fits(x, edge));
                    *dropped += usize::from(!placed && is_log(x));
                    let height = if placed && fits(y, height) {
                        height
                    } else {
                        f64::NAN
                    };
                    corners.extend([Point::new(bin[0], height), Point::new(bin[1], height)]);
                }
                corners
            }
            Layer::Cumulative { samples, .. } => {
                let mut sorted: Vec<f64> = samples
                    .iter()
                    .copied()
                    .filter(|&sample| usable(sample))
                    .collect();
                sorted.sort_by(f64::total_cmp);
                let total = sorted.len() as f64;
                sorted
                    .iter()
                    .enumerate()
                    .map(|(rank, &sample)| Point::new(sample, (rank + 1) as f64 / total))
                    .collect()
            }
            Layer::Reference {
                vertical, from, to, ..
            } => {
                let axis = if *vertical { x } else { y };
                *dropped += usize::from(is_log(axis) && from.max(*to) <= 0.0);
                Vec::new()
            }
            Layer::Annotation { at, .. } => vec![*at],
            _ => series(layer).map_or_else(Vec::new, |series| series.points.clone()),
        };
        for point in &mut points {
            if !(fits(x, point.x) && fits(y, point.y)) {
                *dropped += usize::from(usable(point.x) && usable(point.y));
                point.y = f64::NAN;
            }
            if !point.low.is_some_and(usable) || !point.high.is_some_and(usable) {
                (point.low, point.high) = (None, None);
            }
        }
        self.thin(layer, points)
    }

    fn thin(&mut self, layer: &Layer, points: Vec<Point>) -> Vec<Point> {
        let (most, curve) = match layer {
            Layer::Line(_) | Layer::Theory(_) | Layer::Trace(_) | Layer::Cumulative { .. } => {
                (MOST_LINE_POINTS, true)
            }
            Layer::Scatter(_) | Layer::Raster(_) => (MOST_DOTS, false),
            Layer::Points(_) | Layer::Published(_) => (MOST_MARKERS, false),
            _ => return points,
        };
        if points.len() <= most {
            return points;
        }
        if curve && points.is_sorted_by(|a, b| a.x <= b.x) {
            let mut extremes = Extremes::new(most);
            points.into_iter().for_each(|point| extremes.push(point));
            self.notes.extend(extremes.note());
            return extremes.points();
        }
        let every = points.len().div_ceil(most);
        self.notes.push(format!(
            "Thinned from {}: one in {every} is drawn.",
            counted(points.len(), "point")
        ));
        points.into_iter().step_by(every).collect()
    }

    pub fn has(&self, wanted: impl Fn(&Layer) -> bool) -> bool {
        self.marks.iter().any(|mark| wanted(mark.layer))
    }

    fn drawn(&self) -> impl Iterator<Item = &Point> {
        self.marks
            .iter()
            .flat_map(|mark| &mark.points)
            .filter(|point| usable(point.y))
    }

    pub fn is_empty(&self) -> bool {
        self.grid.is_none() && self.drawn().next().is_none()
    }

    /// The distance between neighbouring groups of bars.
    pub fn group_distance(&self) -> f64 {
        if !self.figure.x.categories.is_empty() {
            return 1.0;
        }
        let bars = self
            .marks
            .iter()
            .filter(|mark| matches!(mark.layer, Layer::Bars(_)));
        let places = bars
            .flat_map(|mark| &mark.points)
            .filter(|point| fits(&self.figure.x, point.x));
        let mut places: Vec<f64> = places
            .map(|point| super::scale::warp(&self.figure.x, point.x))
            .collect();
        places.sort_by(f64::total_cmp);
        places
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&gap| gap > 0.0)
            .reduce(f64::min)
            .unwrap_or(1.0)
    }

    /// The reach of everything drawn, along `x` and along `y`.
    pub fn extents(&self) -> [Option<(f64, f64)>; 2] {
        let Figure { x, y, .. } = self.figure;
        if let Some(grid) = &self.grid {
            // Curves over a map are cut at its edge, as a boundary often runs off to infinity.
            return [(x, &grid.columns), (y, &grid.rows)]
                .map(|(axis, lanes)| extent(axis, lanes.edges.iter().copied()));
        }
        let mut across: Vec<f64> = self.drawn().map(|point| point.x).collect();
        let mut upward: Vec<f64> = self
            .drawn()
            .flat_map(|point| [Some(point.y), point.low, point.high])
            .flatten()
            .collect();
        let half_group = self.group_distance() / 2.0;
        for mark in &self.marks {
            match mark.layer {
                Layer::Reference {
                    vertical: true,
                    from,
                    to,
                    ..
                } => across.extend([from, to]),
                Layer::Reference { from, to, .. } => upward.extend([from, to]),
                Layer::Bars(_) | Layer::Histogram { .. } | Layer::Cumulative { .. } => {
                    upward.push(0.0)
                }
                _ => {}
            }
            if let Layer::Bars(_) = mark.layer {
                let places = mark
                    .points
                    .iter()
                    .filter(|point| fits(x, point.x))
                    .map(|point| super::scale::warp(x, point.x));
                across.extend(
                    places
                        .flat_map(|place| [place - half_group, place + half_group])
                        .map(|edge| super::scale::unwarp(x, edge)),
                );
            }
        }
        [extent(x, across), extent(y, upward)]
    }
}
