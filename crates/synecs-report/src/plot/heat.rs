//! Heat maps and their colour bars.

use std::collections::BTreeMap;

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Canvas, Pen};
use super::colors::{self, INK, PALE};
use super::legend::{Key, Legend};
use super::scale::{Scale, TICK_FONT, extent, fits, unwarp, usable, warp};
use super::{Frame, side_title};
use crate::figure::{Axis, Figure, HeatMap};

/// Values are drawn in this many shades, so that cells of one shade can share a path.
const SHADES: usize = 64;

/// The columns or rows of a grid, in rising order.
pub struct Lanes {
    /// Where each stands in the heat map's own order.
    order: Vec<usize>,
    pub edges: Vec<f64>,
}

impl Lanes {
    fn new(centres: &[f64], axis: &Axis, dropped: &mut usize) -> Option<Self> {
        *dropped += centres
            .iter()
            .filter(|&&centre| usable(centre) && !fits(axis, centre))
            .count();
        let mut order: Vec<usize> = (0..centres.len())
            .filter(|&lane| fits(axis, centres[lane]))
            .collect();
        order.sort_by(|&a, &b| centres[a].total_cmp(&centres[b]));
        let places: Vec<f64> = order
            .iter()
            .map(|&lane| warp(axis, centres[lane]))
            .collect();
        let (first, last) = (*places.first()?, *places.last()?);
        let inner: Vec<f64> = places
            .windows(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect();
        let before = inner.first().map_or(first - 0.5, |edge| 2.0 * first - edge);
        let after = inner.last().map_or(last + 0.5, |edge| 2.0 * last - edge);
        let edges = [before].into_iter().chain(inner).chain([after]);
        Some(Self {
            order,
            edges: edges.map(|edge| unwarp(axis, edge)).collect(),
        })
    }
}

pub struct Grid<'a> {
    map: &'a HeatMap,
    pub columns: Lanes,
    pub rows: Lanes,
    scale: Scale<'a>,
}

impl<'a> Grid<'a> {
    /// Lays the map out, or says why it cannot be drawn.
    pub fn new(map: &'a HeatMap, figure: &Figure, dropped: &mut usize) -> Result<Self, String> {
        let (columns, rows, values) = (map.x.len(), map.y.len(), map.values.len());
        if columns * rows != values {
            return Err(format!(
                "The heat map is not drawn: its {columns} × {rows} cells have {values} values."
            ));
        }
        *dropped += map
            .values
            .iter()
            .filter(|&&value| usable(value) && !fits(&map.scale, value))
            .count();
        let reach = extent(&map.scale, map.values.iter().copied());
        match (
            Lanes::new(&map.x, &figure.x, dropped),
            Lanes::new(&map.y, &figure.y, dropped),
            reach,
        ) {
            (Some(columns), Some(rows), Some(_)) => Ok(Self {
                map,
                columns,
                rows,
                scale: Scale::new(&map.scale, reach, 0.0),
            }),
            _ => Err("The heat map has no values to draw.".into()),
        }
    }

    fn categories(&self) -> &[String] {
        &self.map.scale.categories
    }

    fn shade(&self, value: f64) -> Option<usize> {
        if !fits(&self.map.scale, value) {
            None
        } else if self.categories().is_empty() {
            Some(((self.scale.fraction(value) * SHADES as f64) as usize).min(SHADES - 1))
        } else {
            Some(value.round() as usize)
                .filter(|&index| value > -0.5 && index < self.categories().len())
        }
    }

    fn color(&self, shade: Option<usize>) -> RGBColor {
        match (shade, self.categories().len()) {
            (None, _) => PALE,
            (Some(shade), 0) => colors::viridis(shade as f64 / (SHADES - 1) as f64),
            (Some(shade), total) => colors::of_series(shade, total),
        }
    }

    pub fn explain(&self, legend: &mut Legend) {
        for (index, name) in self.categories().iter().enumerate() {
            legend.add(name, Key::Patch(self.color(Some(index)), 1.0));
        }
        if self
            .map
            .values
            .iter()
            .any(|&value| self.shade(value).is_none())
        {
            legend.add("No value", Key::Patch(PALE, 1.0));
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        let mut cells = BTreeMap::<_, Vec<Area>>::new();
        for (&row, heights) in self.rows.order.iter().zip(self.rows.edges.windows(2)) {
            let values = &self.map.values[row * self.map.x.len()..];
            let shades: Vec<_> = self
                .columns
                .order
                .iter()
                .map(|&column| self.shade(values[column]))
                .collect();
            let mut start = 0;
            for stretch in shades.chunk_by(|a, b| a == b) {
                let [left, right] =
                    [start, start + stretch.len()].map(|edge| self.columns.edges[edge]);
                let cell =
                    Area::between(frame.spot(left, heights[0]), frame.spot(right, heights[1]));
                cells.entry(stretch[0]).or_default().push(cell);
                start += stretch.len();
            }
        }
        for (shade, cells) in cells {
            canvas.cells(&cells, self.color(shade));
        }
    }

    /// Chooses the colour bar's ticks and returns the width that it needs.
    pub fn fit_bar(&mut self, height: f64) -> f64 {
        if !self.categories().is_empty() {
            return 0.0;
        }
        self.scale.choose_ticks(height, false);
        self.scale.widest_tick() + 42.0 + super::side_title_width(&self.scale, height)
    }

    pub fn draw_bar(&self, canvas: &mut Canvas, plot: Area) {
        if !self.categories().is_empty() {
            return;
        }
        let (left, right) = (plot.right + 14.0, plot.right + 28.0);
        let height_at = |fraction: f64| plot.bottom - fraction * plot.height();
        for shade in 0..SHADES {
            let [from, to] = [shade, shade + 1].map(|edge| height_at(edge as f64 / SHADES as f64));
            canvas.cells(
                &[Area::between((left, from), (right, to))],
                self.color(Some(shade)),
            );
        }
        for (value, label) in &self.scale.ticks {
            let y = height_at(self.scale.fraction(*value));
            canvas.line(&[(right, y), (right + 4.0, y)], Pen::new(INK, 1.0));
            canvas.text(label, (right + 7.0, y), TICK_FONT, HPos::Left);
        }
        side_title(
            canvas,
            &self.scale,
            right + 12.0 + self.scale.widest_tick(),
            plot,
        );
    }
}
