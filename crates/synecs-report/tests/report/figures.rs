//! Declared figures.

use synecs_report::{Axis, Figure, Layer, Point, Series};

use crate::folders::{noise, words};

fn plain() -> Figure {
    Figure::new(
        "plain",
        Axis::new("Input rate", "Hz"),
        Axis::new("Output rate", "Hz"),
    )
}

/// A figure of each kind.
pub fn gallery() -> Vec<Figure> {
    let curve = |gain: f64| {
        (0..=20).map(f64::from).map(move |x| {
            Point::new(x, if x == 12.0 { f64::NAN } else { gain * x.sqrt() })
                .interval(gain * x.sqrt() * 0.9, gain * x.sqrt() * 1.1)
        })
    };
    let bars = |scale: f64| {
        [7.5, 1.9, 4.0, 4.4]
            .into_iter()
            .zip(0..)
            .map(move |(y, x)| {
                Point::new(f64::from(x), y * scale).interval(y * scale - 0.5, y * scale + 0.5)
            })
    };
    let samples = |shift: f64| {
        (0..300)
            .map(|index| shift + noise(index) + noise(index + 300))
            .collect::<Vec<_>>()
    };
    let edges: Vec<f64> = (0..=6).map(f64::from).collect();
    let grid = |value: fn(f64, f64) -> f64| {
        (0..100)
            .map(|cell| value(f64::from(cell % 10), f64::from(cell / 10)))
            .collect::<Vec<_>>()
    };
    let lanes: Vec<f64> = (0..10).map(f64::from).collect();
    let boundary = || {
        Layer::Theory(Series::new(
            "Stability limit",
            (1..10).map(f64::from).map(|x| (x, 20.0 / x)),
        ))
    };
    let figures = [
        plain()
            .title("Lines, theory and published values")
            .caption("Bands are confidence intervals.")
            .layer(Layer::Line(Series::new("With scaling", curve(1.0))))
            .layer(Layer::Line(Series::new("Without", curve(2.0))))
            .layer(Layer::Theory(Series::new(
                "Without",
                (0..=80).map(|x| (f64::from(x) / 4.0, 1.05 * f64::from(x).sqrt())),
            )))
            .layer(Layer::Published(Series::new(
                "Published",
                [(5.0, 4.0), (20.0, 8.0)],
            )))
            .layer(Layer::horizontal_line("Target", 5.0))
            .layer(Layer::vertical_band("Stimulus", 2.0, 6.0)),
        Figure::new(
            "",
            Axis::categories(
                "Variant",
                [
                    "No homeostasis",
                    "Limited potentiation",
                    "Intrinsic fluctuations",
                    "Scaling",
                ],
            ),
            Axis::new("Half-life", "min"),
        )
        .title("Grouped bars")
        .layer(Layer::Bars(Series::new("5 Hz", bars(1.0))))
        .layer(Layer::Bars(Series::new("10 Hz", bars(0.6))))
        .layer(Layer::Published(Series::new(
            "5 Hz",
            [(0.0, 6.0), (1.0, 3.0)],
        ))),
        Figure::new(
            "",
            Axis::new("Input rate", "Hz").log(),
            Axis::new("Output rate", "Hz").log(),
        )
        .title("Logarithmic axes")
        .layer(Layer::Points(Series::new(
            "Measured",
            [0.0, 0.01, 0.1, 1.0, 30.0]
                .map(|x| Point::new(x, x * x).interval(x * x * 0.3, x * x * 3.0)),
        )))
        .layer(Layer::Points(Series::new(
            "Control",
            [(0.1, 1.0), (1.0, 10.0)],
        ))),
        plain()
            .title("Histograms")
            .layer(Layer::histogram(
                "Before",
                edges.clone(),
                vec![1.0, 8.0, 20.0, 9.0, 2.0, 0.0],
            ))
            .layer(Layer::histogram(
                "After",
                edges,
                vec![15.0, 4.0, 2.0, 3.0, 7.0, 12.0],
            )),
        plain()
            .title("Cumulative curves")
            .layer(Layer::cumulative("Early", samples(0.0)))
            .layer(Layer::cumulative("Late", samples(0.5))),
        plain().title("Scatter").layer(Layer::Scatter(Series::new(
            "",
            (0..400).map(|index| (noise(index), noise(index) + noise(index + 400))),
        ))),
        plain()
            .title("Heat map")
            .layer(Layer::heat_map(
                Axis::new("Peak", "Hz"),
                lanes.clone(),
                lanes.clone(),
                grid(|x, y| if x + y == 18.0 { f64::NAN } else { x * y }),
            ))
            .layer(boundary()),
        plain()
            .title("Regimes")
            .layer(Layer::heat_map(
                Axis::categories("", ["Stable", "Oscillating", "Runaway"]),
                lanes.clone(),
                lanes,
                grid(|x, y| (x * y / 20.0).floor().min(2.0)),
            ))
            .layer(boundary()),
        Figure::new(
            "",
            Axis::categories("", (0..12).map(|index| format!("long_variant_{index}"))),
            Axis::new("A very long name for a change that needs two lines", "%"),
        )
        .title("Many categories")
        .layer(Layer::Bars(Series::new(
            "",
            (0..12).map(|index| (f64::from(index), noise(index) - 0.4)),
        ))),
        plain()
            .title("One point")
            .layer(Layer::Line(Series::new("Only", [(3.0, 2e-7)]))),
    ];
    figures
        .into_iter()
        .map(|mut figure| {
            figure.name = figure.title.clone();
            figure
        })
        .collect()
}

/// The corners of each line of the given colour, in order.
fn lines(svg: &str, color: &str) -> Vec<Vec<(f64, f64)>> {
    let polylines = svg
        .lines()
        .filter(|line| line.contains("<polyline") && line.contains(color));
    let corner = |pair: &str| {
        pair.split_once(',')
            .map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()))
            .unwrap()
    };
    polylines
        .map(|line| {
            line.split("points=\"")
                .nth(1)
                .unwrap()
                .split('"')
                .next()
                .unwrap()
                .split_whitespace()
                .map(corner)
                .collect()
        })
        .collect()
}

#[test]
fn a_missing_value_leaves_a_gap() {
    let points = [
        (0.0, 1.0),
        (1.0, 2.0),
        (2.0, f64::NAN),
        (3.0, 1.0),
        (4.0, 2.0),
    ];
    let svg = plain().layer(Layer::Line(Series::new("", points))).to_svg();
    assert_eq!(
        lines(&svg, "#0072B2")
            .iter()
            .map(Vec::len)
            .collect::<Vec<_>>(),
        [2, 2]
    );
}

#[test]
fn a_log_axis_spaces_decades_evenly_and_says_what_it_dropped() {
    let points = [
        (-1.0, 0.0),
        (0.0, 0.0),
        (1.0, 0.0),
        (10.0, 1.0),
        (1000.0, 3.0),
    ];
    let svg = Figure::new("", Axis::default().log(), Axis::default())
        .layer(Layer::Line(Series::new("", points)))
        .to_svg();
    let [a, b, c] = lines(&svg, "#0072B2")[0][..] else {
        panic!("expected three corners")
    };
    assert!(((b.0 - a.0) / (c.0 - a.0) - 1.0 / 3.0).abs() < 1e-3);
    assert!(((b.1 - a.1) / (c.1 - a.1) - 1.0 / 3.0).abs() < 1e-3 && c.1 < a.1);
    assert!(words(&svg).contains("2 values of 0 or less"));
}

#[test]
fn mismatched_lengths_are_explained() {
    let histogram = plain().layer(Layer::histogram("w", vec![0.0], vec![1.0, 2.0]));
    assert!(words(&histogram.to_svg()).contains("it has 1 edge for 2 bins"));
    let map = plain().layer(Layer::heat_map(
        Axis::default(),
        vec![0.0, 1.0],
        vec![0.0],
        vec![1.0],
    ));
    assert!(words(&map.to_svg()).contains("2 × 1 cells have 1 values"));
}

#[test]
fn degenerate_data_give_a_figure_or_a_reason() {
    let odd = [
        0.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-10,
        -3.0,
        5e-324,
        1e-295,
        9e299,
        -9e299,
        f64::MAX,
        f64::NAN,
        f64::INFINITY,
    ];
    let mut draws = 0;
    let mut pick = |choices: usize| {
        draws += 1;
        (noise(draws) * choices as f64) as usize
    };
    for case in 0..3_000 {
        let [x, y, scale] = [(); 3].map(|()| match pick(7) {
            0 => Axis::default().log(),
            1 => Axis::time("t"),
            2 => Axis::categories("", ["a", ""]),
            3 => Axis::default().range(odd[pick(12)], odd[pick(12)]),
            4 => Axis::default().log().range(odd[pick(12)], odd[pick(12)]),
            _ => Axis::default(),
        });
        let values: Vec<f64> = (0..pick(4)).map(|_| odd[pick(12)]).collect();
        let series = Series::new(
            "s",
            values
                .iter()
                .map(|&x| Point::new(x, odd[pick(12)]).interval(odd[pick(12)], x)),
        );
        let kinds = [
            Layer::Line,
            Layer::Points,
            Layer::Bars,
            Layer::Scatter,
            Layer::Raster,
            Layer::Spans,
        ];
        let layer = match pick(9) {
            6 => Layer::histogram("h", [&values[..], &[2.0]].concat(), values),
            7 => Layer::cumulative("c", values),
            8 => Layer::heat_map(scale, values.clone(), vec![odd[pick(12)]], values),
            kind => kinds[kind](series),
        };
        let figure = Figure::new("", x, y)
            .layer(layer)
            .layer(Layer::horizontal_band("", odd[pick(12)], odd[pick(12)]));
        let svg = figure.to_svg();
        assert!(
            svg.len() < 30_000 && !svg.contains("NaN") && !svg.contains("inf"),
            "case {case}: {figure:?}"
        );
        assert!(
            svg.contains("No data to draw") || svg.contains("<polyline"),
            "case {case}"
        );
    }
}
