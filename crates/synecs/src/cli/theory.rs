//! `synecs theory`.

use std::process::ExitCode;

use clap::Args;
use synecs_analysis::{Datum, Prediction, tidy};
use synecs_scene::{Diagnostic, Dim};

use super::SceneArguments;
use super::output::{count, number, remark, say, table};
use super::stability::{self, Subject};
use crate::error::Error;
use crate::load::loader::Loader;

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
    #[command(flatten)]
    stability: stability::Arguments,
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
fn print_csv(name: &str, points: &[Subject<'_>]) -> Result<(), Diagnostic> {
    let all = points.iter().flat_map(|Subject { index, scene, .. }| {
        scene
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

fn predictions<'a>(point: &Subject<'a>) -> &'a [(String, Prediction)] {
    point.scene.measures.predictions()
}

pub(super) fn theory(arguments: &Arguments, loader: Loader) -> Result<ExitCode, Error> {
    let scene = arguments.scene.load(loader.clone())?;
    let subject = |index, label, scene| Subject {
        index,
        label,
        scene,
    };
    let mut points = match &scene.experiment {
        Some(experiment) => {
            let chosen = experiment.select(&arguments.only)?.into_iter();
            let chosen = chosen.map(|index| (index, &experiment.points[index]));
            chosen
                .map(|(index, point)| subject(index, point.label.as_str(), &point.scene))
                .collect()
        }
        None if arguments.only.is_empty() => vec![subject(0, "", &scene)],
        None => {
            return Err(Diagnostic::error("--only needs a scene with variants or a sweep").into());
        }
    };
    points.retain(|point| !predictions(point).is_empty() || point.concerns_stability());
    if points.is_empty() {
        let names: Vec<_> = synecs_theory::theory_docs()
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
    for point in points.iter().filter(|_| !arguments.stability.maps()) {
        if !point.label.is_empty() {
            say(format!("Point {}: {}", point.index, point.label));
        }
        let named = predictions(point).iter();
        table(named.map(|(name, prediction)| vec![name.clone(), describe(prediction)]));
        match point.concerns_stability().then(|| stability::print(point)) {
            Some(Err(fault)) if predictions(point).is_empty() => return Err(fault.into()),
            Some(Err(fault)) => remark(fault.message()),
            _ => {}
        }
    }
    arguments.stability.draw(&scene, &points, &loader)?;
    Ok(ExitCode::SUCCESS)
}
