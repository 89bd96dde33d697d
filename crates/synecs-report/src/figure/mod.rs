//! A figure as data: two axes and the layers drawn between them.

pub mod text;
pub mod thin;

use serde::{Deserialize, Serialize};
use synecs_tables::results::json;

/// A plot. A number that is not finite is a missing value and leaves a gap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Figure {
    /// What its file is named after.
    pub name: String,
    /// The heading inside the SVG; may be empty.
    pub title: String,
    /// The text under it in the report, and the SVG's description.
    pub caption: String,
    /// Small print inside the SVG, such as how the data were thinned.
    pub notes: Vec<String>,
    /// One name in the legend for all its [`Layer::Published`]; without it, each has its own.
    pub published_as: String,
    /// Whether it is a strip across the page, which suits a time course.
    pub wide: bool,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// What is drawn, bottom first. Heat maps and bands always lie underneath.
    pub layers: Vec<Layer>,
}

impl Figure {
    /// An empty figure.
    pub fn new(name: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            name: name.into(),
            x,
            y,
            ..Self::default()
        }
    }

    /// Sets the heading.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..self
        }
    }

    /// Sets the caption.
    #[must_use]
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self {
            caption: caption.into(),
            ..self
        }
    }

    /// Adds a layer.
    #[must_use]
    pub fn layer(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }
}

/// An axis, or the colour scale of a [`HeatMap`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Axis {
    /// The quantity.
    pub label: String,
    /// Its unit; may be empty.
    pub unit: String,
    /// Whether it is logarithmic. Values of 0 or less are then dropped, with a note.
    pub log: bool,
    /// Whether its values are milliseconds, to be shown in ms, s, min or h.
    pub time: bool,
    /// Whether ticks stand only at whole numbers.
    pub whole: bool,
    /// A fixed lower end.
    pub min: Option<f64>,
    /// A fixed upper end.
    pub max: Option<f64>,
    /// Names for the values 0, 1, 2, …
    pub categories: Vec<String>,
    /// Values that it must reach besides the data.
    #[serde(skip)]
    pub(crate) covers: Vec<f64>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn new(label: impl Into<String>, unit: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            unit: unit.into(),
            ..Self::default()
        }
    }

    /// An axis for times given in milliseconds.
    pub fn time(label: impl Into<String>) -> Self {
        Self {
            time: true,
            ..Self::new(label, "ms")
        }
    }

    /// An axis of named categories, which lie at 0, 1, 2, …
    pub fn categories(
        label: impl Into<String>,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            categories: names.into_iter().map(Into::into).collect(),
            ..Self::new(label, "")
        }
    }

    /// Makes it logarithmic.
    #[must_use]
    pub fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Fixes both ends.
    #[must_use]
    pub fn range(self, min: f64, max: f64) -> Self {
        Self {
            min: Some(min),
            max: Some(max),
            ..self
        }
    }

    pub(crate) fn covering(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.covers.extend(values);
        self
    }
}

/// One thing drawn in a [`Figure`]. Layers with the same label share a colour, and a place among
/// grouped bars; one with an empty label stays out of the legend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Layer {
    /// A line, with its intervals as a band.
    Line(Series),
    /// A dashed curve.
    Theory(Series),
    /// A thin grey line: one of many individual traces.
    Trace(Series),
    /// Markers, with their intervals as error bars.
    Points(Series),
    /// Published values as open diamonds, with their intervals as error bars.
    Published(Series),
    /// Many small dots.
    Scatter(Series),
    /// A tick for each spike, with the neuron as `y`.
    Raster(Series),
    /// Bars with error bars. Several layers stand side by side at each `x`.
    Bars(Series),
    /// Thick horizontal strokes, each from one point to the next, two points to a stroke.
    Spans(Series),
    /// A translucent histogram.
    #[non_exhaustive]
    Histogram {
        /// Its name in the legend.
        label: String,
        /// The bins' edges, one more than `heights`.
        #[serde(deserialize_with = "json::numbers")]
        edges: Vec<f64>,
        /// The bins' counts or densities.
        #[serde(deserialize_with = "json::numbers")]
        heights: Vec<f64>,
    },
    /// The fraction of the samples at or below each `x`.
    #[non_exhaustive]
    Cumulative {
        /// Its name in the legend.
        label: String,
        /// The samples, in any order.
        #[serde(deserialize_with = "json::numbers")]
        samples: Vec<f64>,
    },
    /// A reference line, or a shaded band when `from` and `to` differ.
    #[non_exhaustive]
    Reference {
        /// Its name in the legend.
        label: String,
        /// Whether it stands upright, marking values of `x`.
        vertical: bool,
        /// Where it starts.
        #[serde(deserialize_with = "json::number")]
        from: f64,
        /// Where it ends.
        #[serde(deserialize_with = "json::number")]
        to: f64,
    },
    /// A marker with a few words over it, where they fit.
    #[non_exhaustive]
    Annotation {
        /// The words.
        text: String,
        /// The marker's place.
        at: Point,
    },
    /// A grid of colours. A figure holds one at most.
    HeatMap(Box<HeatMap>),
}

impl Layer {
    /// A [`Layer::Histogram`].
    pub fn histogram(label: impl Into<String>, edges: Vec<f64>, heights: Vec<f64>) -> Self {
        Self::Histogram {
            label: label.into(),
            edges,
            heights,
        }
    }

    /// A [`Layer::Cumulative`].
    pub fn cumulative(label: impl Into<String>, samples: Vec<f64>) -> Self {
        Self::Cumulative {
            label: label.into(),
            samples,
        }
    }

    /// A reference line at `y`.
    pub fn horizontal_line(label: impl Into<String>, y: f64) -> Self {
        Self::horizontal_band(label, y, y)
    }

    /// A reference line at `x`.
    pub fn vertical_line(label: impl Into<String>, x: f64) -> Self {
        Self::vertical_band(label, x, x)
    }

    /// Shading between two values of `y`.
    pub fn horizontal_band(label: impl Into<String>, from: f64, to: f64) -> Self {
        Self::Reference {
            label: label.into(),
            vertical: false,
            from,
            to,
        }
    }

    /// Shading between two values of `x`.
    pub fn vertical_band(label: impl Into<String>, from: f64, to: f64) -> Self {
        Self::Reference {
            label: label.into(),
            vertical: true,
            from,
            to,
        }
    }

    /// A [`Layer::Annotation`].
    pub fn annotation(text: impl Into<String>, x: f64, y: f64) -> Self {
        Self::Annotation {
            text: text.into(),
            at: Point::new(x, y),
        }
    }

    /// A [`Layer::HeatMap`]; see [`HeatMap`] for the arguments.
    pub fn heat_map(scale: Axis, x: Vec<f64>, y: Vec<f64>, values: Vec<f64>) -> Self {
        Self::HeatMap(Box::new(HeatMap {
            scale,
            x,
            y,
            values,
        }))
    }
}

/// Labelled points.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Series {
    /// Its name in the legend.
    pub label: String,
    /// The points, in the order in which a line joins them.
    pub points: Vec<Point>,
}

impl Series {
    /// A series of [`Point`]s or `(x, y)` pairs.
    pub fn new(
        label: impl Into<String>,
        points: impl IntoIterator<Item = impl Into<Point>>,
    ) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().map(Into::into).collect(),
        }
    }
}

/// A value, perhaps with an interval around it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// Its place along the horizontal axis.
    #[serde(deserialize_with = "json::number")]
    pub x: f64,
    /// Its value; NaN when missing.
    #[serde(deserialize_with = "json::number")]
    pub y: f64,
    /// The lower end of its interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<f64>,
    /// The upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<f64>,
}

impl Point {
    /// A point without an interval.
    pub fn new(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            low: None,
            high: None,
        }
    }

    /// Sets the interval around `y`.
    #[must_use]
    pub fn interval(self, low: f64, high: f64) -> Self {
        Self {
            low: Some(low),
            high: Some(high),
            ..self
        }
    }
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self::new(x, y)
    }
}

/// Values on a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeatMap {
    /// The colour bar. With `categories`, the values are indices and a legend names them.
    pub scale: Axis,
    /// The columns' centres, in any order.
    #[serde(deserialize_with = "json::numbers")]
    pub x: Vec<f64>,
    /// The rows' centres, in any order.
    #[serde(deserialize_with = "json::numbers")]
    pub y: Vec<f64>,
    /// Row after row: the value at `x[i]`, `y[j]` is `values[j * x.len() + i]`.
    #[serde(deserialize_with = "json::numbers")]
    pub values: Vec<f64>,
}
