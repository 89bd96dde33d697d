//! The kinds of plot, and their fields.

use synecs_scene::{Doc, Field};

macro_rules! plot_fields {
    ($($own:expr),*) => {
        &[
            $($own,)*
            Field::optional("at", "selection, or a list", "Which points; all without it."),
            Field::optional("title", "text", "The heading."),
            Field::optional("caption", "text", "The text under it."),
            Field::optional("x_label", "text", "What the x axis is called."),
            Field::optional("y_label", "text", "What the y axis is called."),
            Field::optional("x_unit", "text", "The x axis's unit, such as `\"pS\"`."),
            Field::optional("y_unit", "text", "The y axis's unit."),
            Field::optional("x_range", "two quantities", "The x axis's ends, as in `(0, \"5 Hz\")`."),
            Field::optional("y_range", "two quantities", "The y axis's ends."),
            Field::with_default("log_x", "true or false", "false", "Whether the x axis is logarithmic."),
            Field::with_default("log_y", "true or false", "false", "Whether the y axis is logarithmic."),
        ]
    };
}

const Y: Field = Field::required(
    "y",
    "expression, a list, or a map from labels",
    "What is drawn.",
);
const THEORY: Field = Field::optional(
    "theory",
    "map",
    "Dashed curves by their labels: expressions of params and measures, and of `t` or `x` beside a curve.",
);
const MARKERS: Field = Field::with_default(
    "markers",
    "true or false",
    "true",
    "Shows the values that expectations state for the same expressions.",
);

pub(crate) const PLOT_DOCS: [Doc; 5] = [
    Doc::new("Lines", "Means with their confidence intervals: of numbers against a param, or of curves and histograms.")
        .fields(plot_fields![Y, Field::optional("x", "param", "The param that numbers are drawn against."), THEORY, MARKERS])
        .example(r#""gain": Lines(x: "rate", y: "output", log_x: true, theory: { "Linear": "0.1 * rate" })"#),
    Doc::new("Bars", "Means at each point, with their confidence intervals.").fields(plot_fields![Y, THEORY, MARKERS]).example(r#""weights": Bars(y: { "Group 1": "w1", "Group 2": "w2" })"#),
    Doc::new("Cumulative", "The distribution of a number over trials. It lies along the horizontal axis.").fields(plot_fields![Y]).example(r#""rates": Cumulative(y: "output")"#),
    Doc::new("Scatter", "Two numbers against each other, with a dot for each trial.")
        .fields(plot_fields![Y, Field::required("x", "expression", "What it is drawn against.")])
        .example(r#""groups": Scatter(x: "w1", y: "w2")"#),
    Doc::new("HeatMap", "The mean of a number against two params.")
        .fields(plot_fields![
            Field::required("x", "param", "The columns."),
            Field::required("y", "param", "The rows."),
            Field::required("color", "expression", "What is shown."),
            Field::optional("color_label", "text", "What the colour bar is called."),
            Field::optional("color_unit", "text", "Its unit."),
            Field::optional("color_range", "two quantities", "Its ends."),
            Field::with_default("log_color", "true or false", "false", "Whether it is logarithmic.")
        ])
        .example(r#""map": HeatMap(x: "rate", y: "c", color: "output")"#),
];
