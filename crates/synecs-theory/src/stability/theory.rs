//! The stability of Hebbian learning under slow homeostasis, as a scene names it.
//!
//! `scenes/metaplasticity/` uses it.

use synecs_analysis::{Abscissa, Datum, Prediction, Scope, Shape, Theory, spaced};
use synecs_plasticity::rates::Parts;
use synecs_scene::{Dim, Doc, Field, Fields};

use super::{MeanField, Ratios, Verdict};

/// Turns the engine's kHz into Hz, and seconds into its ms.
const KILO: f64 = 1e3;
const STRETCHES: usize = 1000;
const NO_FIXED_POINT: &str = "no fixed point was found";

pub const THEORIES: &[Theory] = &[Theory {
    doc: Doc::new("Stability", "The fixed point of the scene's own mean field, and whether its time constants let it be stable.")
        .details(
            "It reads the scene as it starts, with one weight for each projection and one rate for each population. It covers the \
             rules that are `for rates or spikes`, on `RateUnit` or `LinearPoisson` neurons behind `RateInput`, `Poisson` or \
             `Correlated` inputs, with up to 6 projections that learn and 16 variables. \
             `synecs theory` also prints this analysis for a scene that does not name it.\n\n\
             It counts the `fixed_points`. Of the one that fast homeostasis would lead to, it predicts:\n\n\
             - `rate`, `weight` and `theta`;\n\
             - `growth` and `frequency`, the real and the imaginary part of the Jacobian's leading eigenvalue, and `fastest`, the \
             lowest real part;\n\
             - `converges`, `oscillates` and `diverges`, one of which is 1;\n\
             - `critical_ratio` and `ringing_ratio`: the ratio of the homeostatic to the Hebbian `tau` from which it is unstable, \
             and from which it oscillates. Without a critical ratio from a millionth to a million, `always_stable` is 1.\n\n\
             From the scene's start it predicts the rate's `course` as a curve, its `peak`, and whether it `runs_away` past 10 kHz.",
        )
        .fields(&[Field::optional("of", "projection", "Whose weight and target; the first that learns without it.")])
        .source("Yger & Gilson 2015, section 3")
        .example(r#""theory": Stability(of: "learning")"#),
    read,
}];

fn prediction(name: &'static str, dim: Dim, value: Result<f64, &str>) -> Prediction {
    Prediction {
        name,
        shape: Shape::number(dim),
        datum: Datum::of(value),
    }
}

fn flag(name: &'static str, is_so: bool) -> Prediction {
    Prediction::number(name, Dim::NONE, f64::from(is_so))
}

fn read(fields: &Fields<'_>, scope: &Scope<'_>) -> Option<Vec<Prediction>> {
    let of = match fields.optional("of") {
        Some(of) => Some(scope.draft.projections.find(of.text()?, of)?.0),
        None => None,
    };
    let field = match MeanField::new(&Parts::of_draft(scope.draft)?, of) {
        Ok(field) => field,
        Err(cause) => {
            let message = format!("the stability analysis does not cover this scene: {cause}");
            return fields.whole().fail(message);
        }
    };
    let duration = scope.steps as f64 * fields.whole().reader().dt();
    Some([at_rest(&field), in_time(&field, duration)].concat())
}

fn at_rest(field: &MeanField<'_>) -> Vec<Prediction> {
    let analysis = field.analyse();
    let (point, verdict) = (
        analysis.principal().ok_or(NO_FIXED_POINT),
        analysis.verdict(),
    );
    let theta = point.and_then(|point| field.theta(&point.values).ok_or("no threshold slides"));
    let eigenvalues = point.and_then(|point| {
        let all = &point.spectrum.0;
        all.first()
            .zip(all.last())
            .ok_or("every weight is held at a bound")
    });
    let [critical, ringing] = [MeanField::unstable_ratios, MeanField::ringing_ratios].map(|find| {
        point.and_then(|point| find(field, point).ok_or("no threshold or factor slides"))
    });
    let ratio = |name, ratios: Result<Ratios, &str>| {
        let value = ratios.and_then(|ratios| match ratios {
            Ratios::Between(first, _) => Ok(first),
            Ratios::None => Err("there is none"),
        });
        prediction(name, Dim::NONE, value)
    };
    let rate =
        |name, hertz: Result<f64, &str>| prediction(name, Dim::RATE, hertz.map(|x| x / KILO));
    let diverges = verdict.is_none_or(|verdict| verdict == Verdict::Diverges);
    vec![
        Prediction::number(
            "fixed_points",
            Dim::NONE,
            analysis.fixed_points.len() as f64,
        ),
        rate("rate", point.map(|point| point.rate)),
        prediction("weight", Dim::NONE, point.map(|point| point.values[0])),
        rate("theta", theta),
        rate("growth", eigenvalues.map(|(leading, _)| leading.re)),
        rate("frequency", eigenvalues.map(|(leading, _)| leading.im)),
        rate("fastest", eigenvalues.map(|(_, last)| last.re)),
        flag("converges", verdict == Some(Verdict::Converges)),
        flag("oscillates", verdict == Some(Verdict::Oscillates)),
        flag("diverges", diverges),
        ratio("critical_ratio", critical),
        ratio("ringing_ratio", ringing),
        flag(
            "always_stable",
            critical.map_or(!diverges, |ratios| ratios == Ratios::None),
        ),
    ]
}

fn in_time(field: &MeanField<'_>, duration: f64) -> Vec<Prediction> {
    let course = field.course(duration / KILO, STRETCHES);
    let course = course
        .as_ref()
        .ok_or("the solver could not follow the mean field");
    let times = Abscissa::new(
        "Time",
        Dim::TIME,
        spaced(0.0, duration, STRETCHES as u64 + 1, false),
    );
    let mut rates = course.iter().flat_map(|course| &course.rates);
    let peak = course.and_then(|course| match course.runaway {
        Some(_) => Err("the rate runs away"),
        None => Ok(course.rates.iter().copied().fold(0.0, f64::max) / KILO),
    });
    let runs_away = course.map(|course| f64::from(course.runaway.is_some()));
    vec![
        Prediction::curve("course", Dim::RATE, &times, |_| {
            rates.next().map_or(f64::NAN, |rate| rate / KILO)
        }),
        prediction("peak", Dim::RATE, peak),
        prediction("runs_away", Dim::NONE, runs_away),
    ]
}
