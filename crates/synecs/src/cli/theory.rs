//! `synecs theory`.

use std::process::ExitCode;

use clap::Args;
use synecs_analysis::{Datum, Prediction, tidy};
use synecs_scene::{Diagnostic, Dim};

use super::SceneArguments;
use super::output::{count, number, say, table};
use crate::error::Error;
use crate::experiment::Point;
use crate::loader::Loader;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Only the points of a selection, as in --only "fast, rate = 5 Hz"
    #[arg(long, value_name = "SELECTION")]
    only: Vec<String>,
    /// Print one prediction, a curve or a number, as CSV with all its digits
    #[arg(long, value_name = "NAME")]
    csv: Option<String>,
}

fn show(value: f64, dim: Dim) -> String {
    format!("{} {}", number(Some(value * dim.scale())), dim.unit())
        .trim_end()
        .into()
}

fn describe(Prediction { shape, datum, .. }: &Prediction) -> String {
    let Some(along) = &shape.along else {
        return datum
            .number()
            .map_or("no value".into(), |value| show(value, shape.dim));
    };
    let end = |place: Option<&f64>| place.map_or_else(String::new, |&place| show(place, along.dim));
    let (values, first, last) = (
        count(along.places.len() as f64, "value"),
        end(along.places.first()),
        end(along.places.last()),
    );
    format!(
        "a curve of {values}; {} from {first} to {last}",
        along.label
    )
}

/// A row for each point, or for each place of its curve. Points are numbered as in the results.
fn print_csv(name: &str, points: &[(usize, &Point)]) -> Result<(), Diagnostic> {
    let all = points.iter().flat_map(|(index, point)| {
        point
            .scene
            .measures
            .predictions()
            .iter()
            .map(move |named| (index, named))
    });
    let found: Vec<_> = all
        .clone()
        .filter(|(_, named)| named.0 == name)
        .map(|(index, named)| (index, &named.1))
        .collect();
    let Some((_, Prediction { shape: first, .. })) = found.first() else {
        let names: indexmap::IndexSet<_> = all.map(|(_, named)| &named.0).collect();
        return Err(
            Diagnostic::error(format!("there is no prediction named `{name}`"))
                .suggest(name, names),
        );
    };
    let column = |name: &str, dim: Dim| {
        format!("{name}_{}", dim.unit())
            .trim_end_matches('_')
            .to_owned()
    };
    let cell = |value: f64, dim: Dim| {
        if dim.scale() == 1.0 {
            value
        } else {
            tidy(value * dim.scale())
        }
        .to_string()
    };
    let x = first
        .along
        .as_ref()
        .map_or_else(String::new, |along| format!("{},", column("x", along.dim)));
    say(format!("point,{x}{}", column("value", first.dim)));
    for (index, Prediction { shape, datum, .. }) in found {
        let value = |place| {
            Datum::at(datum, place).map_or_else(String::new, |value| cell(value, shape.dim))
        };
        let Some(along) = &shape.along else {
            say(format!("{index},{}", value(0)));
            continue;
        };
        for (place, &x) in along.places.iter().enumerate() {
            say(format!("{index},{},{}", cell(x, along.dim), value(place)));
        }
    }
    Ok(())
}

pub(super) fn theory(arguments: &Arguments, loader: Loader) -> Result<ExitCode, Error> {
    let scene = arguments.scene.load(loader)?;
    let mut points = Vec::new();
    if let Some(experiment) = &scene.experiment {
        points.extend(
            experiment
                .select(&arguments.only)?
                .into_iter()
                .map(|index| (index, &experiment.points[index])),
        );
    }
    points.retain(|(_, point)| !point.scene.measures.predictions().is_empty());
    if points.is_empty() {
        let names: Vec<_> = synecs_analysis::theory_docs()
            .iter()
            .map(|doc| format!("`{}`", doc.name))
            .collect();
        let error = Diagnostic::error(format!(
            "{} names no theory",
            arguments.scene.scene.display()
        ));
        return Err(error
            .help(format!(
                "list one among its `measures`: {}; `synecs explain NAME` describes each",
                names.join(", ")
            ))
            .into());
    }
    if let Some(name) = &arguments.csv {
        print_csv(name, &points)?;
        return Ok(ExitCode::SUCCESS);
    }
    for (index, point) in points {
        if !point.label.is_empty() {
            say(format!("Point {index}: {}", point.label));
        }
        let predictions = point.scene.measures.predictions().iter();
        table(predictions.map(|(name, prediction)| vec![name.clone(), describe(prediction)]));
    }
    Ok(ExitCode::SUCCESS)
}
