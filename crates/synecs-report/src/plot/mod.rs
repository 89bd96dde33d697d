//! Laying out a [`Figure`]: its heading, legend, axes and small print.

mod canvas;
mod colors;
pub mod diagram;
mod heat;
mod legend;
mod marks;
mod paint;
pub mod scale;

use canvas::{Area, Canvas, Font, Pen, Spot, fine};
use colors::{GREY, INK};
use marks::Marks;
use plotters::prelude::{ChartBuilder, IntoDrawingArea};
use plotters::style::text_anchor::HPos;
use scale::{Scale, TICK_FONT};

use crate::figure::{Figure, Layer};

const MARGIN: f64 = 12.0;
const LINE_HEIGHT: f64 = 17.0;
const TITLE_FONT: Font = Font {
    bold: true,
    ..Font::new(15.0)
};
const AXIS_FONT: Font = Font::new(14.0);
const NOTE_FONT: Font = Font {
    color: GREY,
    ..Font::new(12.0)
};

impl Figure {
    /// Draws the figure. Whatever cannot be drawn is explained in the picture.
    pub fn to_svg(&self) -> String {
        draw(self)
    }
}

/// The plot's area and the scales along its sides.
struct Frame<'a> {
    area: Area,
    x: Scale<'a>,
    y: Scale<'a>,
}

impl Frame<'_> {
    fn spot(&self, x: f64, y: f64) -> Spot {
        let Self { area, .. } = self;
        (
            area.left + self.x.fraction(x) * area.width(),
            area.bottom - self.y.fraction(y) * area.height(),
        )
    }

    /// Draws the axes and their ticks, and returns how far down the labels reach.
    fn draw_axes(&self, canvas: &mut Canvas) -> f64 {
        const BELOW: f64 = 40.0;
        let area = self.area;
        let mut across = self.x.clone();
        let named = !across.axis.categories.is_empty();
        if named {
            across.ticks.iter_mut().for_each(|tick| tick.1.clear());
        }
        canvas.plot((area.right, area.bottom + BELOW), |backend| {
            ChartBuilder::on(&backend.into_drawing_area())
                .margin_top(fine(area.top))
                .y_label_area_size(fine(area.left))
                .x_label_area_size(fine(BELOW))
                .build_cartesian_2d(across, self.y.clone())?
                .configure_mesh()
                .disable_mesh()
                .axis_style(Pen::new(INK, 1.0).style())
                .set_all_tick_mark_size(fine(4.0))
                .label_style(TICK_FONT.style())
                .draw()
        });
        area.bottom
            + 8.0
            + if named {
                self.draw_categories(canvas)
            } else {
                LINE_HEIGHT
            }
    }

    /// Names the categories, wrapped if their words fit and else turned. Returns their height.
    fn draw_categories(&self, canvas: &mut Canvas) -> f64 {
        let room = self.area.width() / self.x.ticks.len() as f64 - 6.0;
        let top = self.area.bottom + 8.0;
        let whole = |name: &str| TICK_FONT.wrap(name, room, 3).join(" ") == name.trim();
        let upright = self.x.ticks.iter().all(|tick| whole(&tick.1));
        let mut height: f64 = 0.0;
        for (value, name) in &self.x.ticks {
            let x = self.spot(*value, 0.0).0;
            height = height.max(if upright {
                paragraph(
                    canvas,
                    &TICK_FONT.wrap(name, room, 3),
                    (x, top - 2.0),
                    TICK_FONT,
                    HPos::Center,
                )
            } else {
                canvas.text(
                    name,
                    (x, top),
                    Font {
                        turned: true,
                        ..TICK_FONT
                    },
                    HPos::Right,
                );
                TICK_FONT.width(name) + 4.0
            });
        }
        height
    }
}

/// Writes lines from `top` downward and returns their height.
fn paragraph(
    canvas: &mut Canvas,
    lines: &[String],
    (x, top): Spot,
    font: Font,
    align: HPos,
) -> f64 {
    let height = font.size + 4.0;
    for (index, line) in lines.iter().enumerate() {
        canvas.text(line, (x, top + (index as f64 + 0.5) * height), font, align);
    }
    lines.len() as f64 * height
}

fn side_title_lines(scale: &Scale, height: f64) -> Vec<String> {
    AXIS_FONT.wrap(&scale.title(), height + 16.0, 3)
}

fn side_title_width(scale: &Scale, height: f64) -> f64 {
    side_title_lines(scale, height).len() as f64 * LINE_HEIGHT
}

/// Writes a vertical scale's title, reading upward, to the right of `left`.
fn side_title(canvas: &mut Canvas, scale: &Scale, left: f64, plot: Area) {
    for (index, line) in side_title_lines(scale, plot.height()).iter().enumerate() {
        let spot = (left + (index as f64 + 0.5) * LINE_HEIGHT, plot.middle().1);
        canvas.text(
            line,
            spot,
            Font {
                turned: true,
                ..AXIS_FONT
            },
            HPos::Center,
        );
    }
}

/// The reach of a figure's data along `x` and along `y`.
pub fn extents(figure: &Figure) -> [Option<(f64, f64)>; 2] {
    Marks::new(figure).extents()
}

fn draw(figure: &Figure) -> String {
    let width = if figure.wide { 1040.0 } else { 510.0 };
    let room = width - 2.0 * MARGIN;
    let mut marks = Marks::new(figure);
    let mut canvas = Canvas::default();
    let mut bottom = MARGIN;
    bottom += paragraph(
        &mut canvas,
        &TITLE_FONT.wrap(&figure.title, room, 3),
        (MARGIN, bottom),
        TITLE_FONT,
        HPos::Left,
    );
    if marks.is_empty() {
        canvas.text(
            "No data to draw",
            (width / 2.0, bottom + 30.0),
            Font {
                color: GREY,
                ..AXIS_FONT
            },
            HPos::Center,
        );
        bottom += 60.0;
    } else {
        bottom = draw_plot(&mut canvas, &mut marks, bottom + 3.0, width);
    }
    let notes = NOTE_FONT.wrap(&marks.notes.join(" "), room, 12);
    bottom += paragraph(
        &mut canvas,
        &notes,
        (MARGIN, bottom + 3.0),
        NOTE_FONT,
        HPos::Left,
    );
    let title = if figure.title.is_empty() {
        &figure.name
    } else {
        &figure.title
    };
    canvas.finish(
        Area::between((0.0, 0.0), (width, bottom + MARGIN)),
        title,
        &figure.caption,
    )
}

/// Draws the legend, the axes and the data below `top`, and returns where they end.
fn draw_plot(canvas: &mut Canvas, marks: &mut Marks, top: f64, width: f64) -> f64 {
    let figure = marks.figure;
    let [across, upward] = marks.extents();
    let has_markers = marks.has(|layer| {
        matches!(
            layer,
            Layer::Points(_) | Layer::Published(_) | Layer::Scatter(_) | Layer::Cumulative { .. }
        )
    });
    let flush = marks.grid.is_some() || marks.has(|layer| matches!(layer, Layer::Raster(_)));
    let mut x = Scale::new(
        &figure.x,
        across,
        if has_markers && !flush { 0.04 } else { 0.0 },
    );
    let mut y = Scale::new(&figure.y, upward, if flush { 0.0 } else { 0.05 });

    let height = match (figure.y.categories.len(), figure.wide) {
        (0, true) => 200.0,
        (0, false) => 260.0,
        (rows, _) => (rows as f64 * 34.0).clamp(if flush { 200.0 } else { 44.0 }, 600.0),
    };
    y.choose_ticks(height, false);
    // Strips share a left edge where they can, so that their time axes line up down the page.
    let left = (MARGIN + side_title_width(&y, height) + y.widest_tick() + 14.0)
        .max(if figure.wide { 84.0 } else { 0.0 });
    let bar = marks.grid.as_mut().map_or(0.0, |grid| grid.fit_bar(height));
    x.choose_ticks(width - left - bar - 30.0, true);
    let overhang = if figure.x.categories.is_empty() {
        x.widest_tick() / 2.0 + 2.0
    } else {
        0.0
    };
    let left = left.max(overhang);
    let right = (width - (bar + MARGIN).max(overhang).max(24.0)).max(left + 60.0);

    let top = top
        + marks
            .legend
            .draw(canvas, (left, top), width - left - MARGIN)
        + 9.0;
    let frame = Frame {
        area: Area::between((left, top), (right, top + height)),
        x,
        y,
    };
    paint::layers(canvas, &frame, marks);
    let bottom = frame.draw_axes(canvas);
    side_title(canvas, &frame.y, MARGIN, frame.area);
    if let Some(grid) = &marks.grid {
        grid.draw_bar(canvas, frame.area);
    }
    let title = AXIS_FONT.wrap(&frame.x.title(), frame.area.width(), 3);
    bottom
        + paragraph(
            canvas,
            &title,
            (frame.area.middle().0, bottom),
            AXIS_FONT,
            HPos::Center,
        )
}
