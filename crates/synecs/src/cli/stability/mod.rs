//! The stability analysis of `synecs theory`, in words and figures.

mod map;
mod portrait;

use std::path::PathBuf;

use clap::Args;
use synecs_scene::{Diagnostic, Dim};
use synecs_theory::{Analysis, Course, FixedPoint, MeanField, Parts, Ratios, Spectrum, Verdict};

use super::assignment;
use super::output::{number, remark, say, table};
use crate::error::Error;
use crate::load::loader::Loader;
use crate::load::scene::Scene;
use crate::run::folder::{Folder, replace};

const STRETCHES: usize = 4000;

#[derive(Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// Draw each point's phase portrait, or with --map its stability map, into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "csv")]
    out: Option<PathBuf>,
    /// Replace what the folder holds
    #[arg(long, requires = "out")]
    force: bool,
    /// An axis of a stability map, as in --map "rho=0.1..100:100:log"; give two
    #[arg(long, value_name = "PARAM=FROM..TO:N", value_parser = assignment, requires = "out")]
    map: Vec<(String, String)>,
}

/// A scene without variants or a sweep, or one point of them.
pub(super) struct Subject<'a> {
    pub index: usize,
    pub label: &'a str,
    pub scene: &'a Scene,
}

impl Subject<'_> {
    /// Whether it has rules that the analysis is about.
    pub fn concerns_stability(&self) -> bool {
        MeanField::concerns(&Parts::of_network(&self.scene.network))
    }

    fn mean_field(&self) -> Result<MeanField<'_>, Diagnostic> {
        mean_field(self.scene, self.label)
    }

    /// In seconds.
    fn duration(&self) -> f64 {
        self.scene.network.steps as f64 * self.scene.network.dt / 1e3
    }

    fn title(&self) -> String {
        let parts = [&self.scene.title, self.label];
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(": ")
    }
}

fn mean_field<'a>(scene: &'a Scene, label: &str) -> Result<MeanField<'a>, Diagnostic> {
    MeanField::new(&Parts::of_network(&scene.network), None).map_err(|cause| {
        let what = match label {
            "" => "this scene".into(),
            label => format!("the point `{label}`"),
        };
        Diagnostic::error(format!(
            "the stability analysis does not cover {what}: {cause}"
        ))
        .at(&scene.tree.get("systems").unwrap_or(&scene.tree).span)
        .help("`synecs explain Stability` says what it covers")
    })
}

impl Arguments {
    /// Writes the figures, if any are asked for.
    pub fn draw(
        &self,
        whole: &Scene,
        subjects: &[Subject<'_>],
        loader: &Loader,
    ) -> Result<(), Error> {
        let Some(out) = &self.out else { return Ok(()) };
        let files = if self.map.is_empty() {
            subjects
                .iter()
                .map(portrait::file)
                .collect::<Result<_, _>>()?
        } else {
            map::files(&self.map, subjects, loader)?
        };
        let names: Vec<_> = files.iter().map(|(name, _)| name.clone()).collect();
        let folder = Folder::claim(out, &names, &whole.inputs(), self.force)?;
        for (name, text) in &files {
            replace(&folder.path().join(name), text)?;
        }
        remark(format!("Wrote {} to {}", names.join(", "), out.display()));
        Ok(())
    }

    /// Whether a map takes the place of each point's own analysis.
    pub fn maps(&self) -> bool {
        !self.map.is_empty()
    }
}

fn show(value: f64) -> String {
    number(Some(value))
}

fn show_time(seconds: f64) -> String {
    let (size, unit) = match seconds {
        172_800.0.. => (86_400.0, "days"),
        10_800.0.. => (3600.0, "h"),
        120.0.. => (60.0, "min"),
        _ => (1.0, "s"),
    };
    format!("{} {unit}", show(seconds / size))
}

fn show_spectrum(spectrum: &Spectrum, tau: f64) -> String {
    let upper = spectrum.0.iter().filter(|value| value.im >= 0.0);
    let each = upper.map(|value| match value.im {
        0.0 => show(value.re * tau),
        im => format!("{} ± {}i", show(value.re * tau), show(im * tau)),
    });
    each.collect::<Vec<_>>().join(", ")
}

const fn name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Converges => "converges",
        Verdict::Oscillates => "oscillates",
        Verdict::Diverges => "diverges",
    }
}

fn is_lasting_silence(point: &FixedPoint) -> bool {
    point.rate == 0.0 && point.spectrum.verdict() != Verdict::Diverges
}

fn list_fixed_points(field: &MeanField<'_>, analysis: &Analysis) {
    let names = field
        .coordinates
        .iter()
        .map(|coordinate| coordinate.name.clone());
    let eigenvalues = format!("eigenvalues, per {}", show_time(field.hebbian_tau));
    let header = ["fixed point".into(), format!("rate of {}", field.neuron)];
    let mut rows = vec![Vec::from_iter(
        header.into_iter().chain(names).chain([eigenvalues]),
    )];
    for point in &analysis.fixed_points {
        let is_principal = analysis
            .principal()
            .is_some_and(|own| std::ptr::eq(own, point));
        let kind = match point.spectrum.verdict() {
            Verdict::Diverges => "unstable",
            _ if point.spectrum.is_neutral() => "neutral",
            _ => "stable",
        };
        let mark = if is_principal { " *" } else { "" };
        let mut row = vec![format!("{kind}{mark}"), format!("{} Hz", show(point.rate))];
        for (coordinate, value) in field.coordinates.iter().zip(&point.values) {
            let unit = if coordinate.dim == Dim::RATE {
                " Hz"
            } else {
                ""
            };
            row.push(format!("{}{unit}", show(*value)));
        }
        row.push(show_spectrum(&point.spectrum, field.hebbian_tau));
        rows.push(row);
    }
    table(rows);
}

fn explain_verdict(point: &FixedPoint) -> String {
    let (spectrum, verdict) = (&point.spectrum, point.spectrum.verdict());
    let mut text = name(verdict).to_owned();
    if is_lasting_silence(point) {
        text += " to silence";
    }
    if let Some(leading) = spectrum.0.iter().find(|value| value.re != 0.0) {
        let change = if leading.re > 0.0 { "grows" } else { "shrinks" };
        text += &format!(
            ": a disturbance of * {change} by e in {}",
            show_time(1.0 / leading.re.abs())
        );
    }
    if let Some(ringing) = spectrum.0.iter().find(|value| value.im > 0.0) {
        text += &format!(
            ", with a period of {}",
            show_time(std::f64::consts::TAU / ringing.im)
        );
    }
    if spectrum.is_neutral() {
        text += "; the Jacobian leaves a direction undecided";
    }
    text
}

fn explain_ratios(ratios: Ratios, hebbian_tau: f64) -> String {
    let end = |ratio: f64| {
        let tau = show_time(ratio * hebbian_tau);
        format!("{} (a homeostatic tau of {tau})", show(ratio))
    };
    match ratios {
        Ratios::None => "at no ratio up to a million".into(),
        Ratios::Between(0.0, f64::INFINITY) => "at any ratio".into(),
        Ratios::Between(0.0, last) => format!("up to a ratio of {}", end(last)),
        Ratios::Between(first, f64::INFINITY) => format!("from a ratio of {}", end(first)),
        Ratios::Between(first, last) => format!("from a ratio of {} to {}", end(first), end(last)),
    }
}

fn explain_course(course: Option<Course>, point: Option<&FixedPoint>) -> String {
    let Some(course) = course else {
        return "the solver could not follow it".into();
    };
    if let Some(time) = course.runaway {
        return format!("runs away after {}", show_time(time));
    }
    let highest = |rates: &[f64]| show(rates.iter().copied().fold(0.0, f64::max));
    let late = &course.rates[course.rates.len() * 2 / 3..];
    let end = match point.and_then(|point| course.settling_time(point.rate)) {
        Some(time) => format!("stays within 5% of * from {} on", show_time(time)),
        None => format!(
            "lies between {} and {} Hz in the last third of the run",
            show(late.iter().copied().fold(f64::INFINITY, f64::min)),
            highest(late)
        ),
    };
    format!("peaks at {} Hz, and {end}", highest(&course.rates))
}

/// Prints a point's fixed points and verdict.
pub(super) fn print(subject: &Subject<'_>) -> Result<(), Diagnostic> {
    let field = subject.mean_field()?;
    let (analysis, mut rows) = (field.analyse(), Vec::new());
    let mut add = |heading: &str, text: String| rows.push(vec![heading.to_owned(), text]);
    if let Some(point) = analysis.principal() {
        say("");
        list_fixed_points(&field, &analysis);
        add("verdict", explain_verdict(point));
        let ranges = field
            .unstable_ratios(point)
            .zip(field.ringing_ratios(point));
        if let Some(((critical, ringing), ratio)) = ranges.zip(field.ratio()) {
            let [homeostatic, hebbian] = [ratio, 1.0].map(|x| show_time(x * field.hebbian_tau));
            add(
                "ratio",
                format!(
                    "{}: a homeostatic tau of {homeostatic} over a Hebbian one of {hebbian}",
                    show(ratio)
                ),
            );
            add("oscillates", explain_ratios(ringing, field.hebbian_tau));
            add("diverges", explain_ratios(critical, field.hebbian_tau));
        }
    } else {
        add(
            "verdict",
            "no fixed point was found, so the weights come to no rest".into(),
        );
    }
    let course = field.course(subject.duration(), STRETCHES);
    add(
        "from the start",
        explain_course(course, analysis.principal()),
    );
    if !subject.scene.network.timeline.is_empty() {
        add(
            "timeline",
            "left out: this is the scene as it starts".into(),
        );
    }
    say("");
    table(rows);
    say("");
    Ok(())
}
