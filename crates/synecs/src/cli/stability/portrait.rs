//! A phase portrait as a figure.

use synecs_report::{Axis, Figure, Layer, Series};
use synecs_scene::Diagnostic;
use synecs_theory::{Coordinate, Verdict};

use super::{STRETCHES, Subject, show_time};

fn axis(coordinate: &Coordinate) -> Axis {
    Axis::new(&coordinate.name, coordinate.dim.unit())
}

/// The name and text of a point's SVG.
pub(super) fn file(subject: &Subject<'_>) -> Result<(String, String), Diagnostic> {
    let field = subject.mean_field()?;
    let (analysis, course) = (field.analyse(), field.course(subject.duration(), STRETCHES));
    let portrait = field.portrait(&analysis, course.as_ref());
    let (first, second) = (&field.coordinates[0], field.coordinates.get(1));
    let change = format!("Change per {}", show_time(field.hebbian_tau));
    let [across, upward] = portrait.ranges;
    let name = format!("portrait-{}", subject.index);
    let mut figure = Figure::new(
        &name,
        axis(first).range(across.0, across.1),
        second.map_or_else(
            || Axis::new(change, ""),
            |second| axis(second).range(upward.0, upward.1),
        ),
    )
    .title(subject.title())
    .layer(Layer::Trace(Series::new("", portrait.arrows)));
    if second.is_some() {
        figure
            .layers
            .push(Layer::Line(Series::new("Course", portrait.path)));
    } else {
        figure.layers.push(Layer::horizontal_line("", 0.0));
    }
    for (coordinate, curve) in field.coordinates.iter().zip(portrait.curves) {
        let label =
            second.map_or_else(String::new, |_| format!("{} stands still", coordinate.name));
        figure.layers.push(Layer::Line(Series::new(label, curve)));
    }
    for is_stable in [true, false] {
        let points = analysis.fixed_points.iter();
        let points = points.filter(|p| {
            (p.spectrum.verdict() != Verdict::Diverges && !p.spectrum.is_neutral()) == is_stable
        });
        let spots = points.map(|p| (p.values[0], p.values.get(1).copied().unwrap_or(0.0)));
        let spots: Vec<_> = spots
            .filter(|&(x, y)| x <= across.1 && y <= upward.1)
            .collect();
        figure
            .layers
            .extend((!spots.is_empty()).then(|| match is_stable {
                true => Layer::Points(Series::new("Stable", spots)),
                false => Layer::Published(Series::new("Unstable or neutral", spots)),
            }));
    }
    if field.coordinates.len() > 2 {
        figure.notes.push("For arrows and lines, any other threshold is at rest, and the rest at the fixed point.".into());
    }
    Ok((format!("{name}.svg"), figure.to_svg()))
}
