//! Measures that choose among trials, or pool them.

use synecs_scene::{Dim, Doc, Field, Fields};

use super::formula::of_trial;
use super::quantiles::Quantiles;
use super::{Datum, Definition, Kind, Scope, Shape, why_empty};
use crate::moments::Moments;

const OF: Field = Field::required(
    "of",
    "measure",
    "An expression, or a measure written in place.",
);
const CONDITION: Field = Field::required("condition", "condition", "What a trial is to meet.");

pub const KINDS: &[Kind] = &[
    Kind {
        doc: Doc::new("When", "A measure in only the trials that meet a condition.").fields(&[CONDITION, OF]).example(r#""active_rate": When("output > 1 Hz", "output")"#),
        read: |fields, scope| {
            let (condition, of) = (scope.condition(fields.get("condition")), scope.input(fields.get("of")));
            let (condition, of) = (condition?, of?);
            let shape = Shape { is_pooled: condition.shape.is_pooled && of.shape.is_pooled, ..of.shape.clone() };
            Some(Definition::derived(shape, move |measured| {
                let (conditions, values) = (condition.column(measured), of.column(measured));
                let of_one = |trial| match of_trial(&conditions, trial) {
                    Datum::Number(0.0) => Datum::Empty("the condition was not met".into()),
                    Datum::Number(_) => of_trial(&values, trial).clone(),
                    lacking => lacking.clone(),
                };
                (0..conditions.len().max(values.len())).map(of_one).collect()
            }))
        },
    },
    Kind {
        doc: Doc::new("ShareOfTrials", "The share of trials that meet a condition.")
            .details("Its confidence interval is Wilson's. A trial in which the condition has no value is left out.")
            .fields(&[CONDITION])
            .example(r#""silent": ShareOfTrials("output < 0.1 Hz")"#),
        read: |fields, scope| {
            let condition = scope.condition(fields.get("condition"))?;
            let is_met = |datum: Datum| datum.number().map_or(datum, |value| Datum::Number(f64::from(value != 0.0)));
            let shape = Shape { is_binary: !condition.shape.is_pooled, ..condition.shape.clone() };
            Some(Definition::derived(shape, move |measured| condition.column(measured).into_iter().map(is_met).collect()))
        },
    },
    Kind {
        doc: Doc::new("Trials", "One number or curve for all trials: a statistic of those that have a value.")
            .fields(&[OF, Field::with_default("statistic", "Mean, Sd, Median, Min, Max or Sum", "Mean", "`Sd` is that of a sample.")])
            .example(r#""scatter": Trials(of: "output", statistic: Sd)"#),
        read: read_pooled,
    },
    Kind {
        doc: Doc::new("Stopped", "The share of trials that a guard, or a value that is not finite, has stopped.").example(r#""runaway": Stopped"#),
        read: |_, _| {
            let shape = Shape { is_binary: true, ..Shape::number(Dim::NONE) };
            Some(Definition::derived(shape, |measured| measured.stops.iter().map(|stop| Datum::Number(stop.is_some().into())).collect()))
        },
    },
    Kind {
        doc: Doc::new("StopTime", "When a trial was stopped.").example(r#""runaway_time": StopTime"#),
        read: |_, _| {
            let time = |stop: &Option<f64>| Datum::of(stop.ok_or("the trial was not stopped"));
            Some(Definition::derived(Shape::number(Dim::TIME), move |measured| measured.stops.iter().map(time).collect()))
        },
    },
];

type Statistic = fn(Vec<f64>) -> Option<f64>;

const STATISTICS: [(&str, Statistic); 6] = [
    ("Mean", |values| {
        values.into_iter().collect::<Moments>().mean()
    }),
    ("Sd", |values| {
        values.into_iter().collect::<Moments>().sample_sd()
    }),
    ("Median", |values| {
        let mut quantiles = Quantiles::default();
        values.into_iter().for_each(|value| quantiles.add(value));
        quantiles.get(0.5)
    }),
    ("Min", |values| values.into_iter().reduce(f64::min)),
    ("Max", |values| values.into_iter().reduce(f64::max)),
    ("Sum", |values| {
        values.into_iter().reduce(|sum, value| sum + value)
    }),
];

fn read_pooled(fields: &Fields<'_>, scope: &mut Scope<'_>) -> Option<Definition> {
    let (of, statistic) = (
        scope.input(fields.get("of")),
        fields.get("statistic").choice(&STATISTICS)?,
    );
    let of = of?;
    let shape = Shape {
        is_pooled: true,
        is_binary: false,
        ..of.shape.clone()
    };
    Some(Definition::derived(shape, move |measured| {
        let column = of.column(measured);
        let at = |place| statistic(column.iter().filter_map(|datum| datum.at(place)).collect());
        // The trials that lasted must not stand for all.
        let lengths = column.iter().filter_map(|datum| match datum {
            Datum::Curve(values) => Some(values.len()),
            _ => None,
        });
        vec![match lengths.min() {
            _ if column.contains(&Datum::Unfinished) => Datum::Unfinished,
            Some(length) => Datum::Curve((0..length).map(at).collect()),
            None if column.iter().any(|datum| datum.number().is_some()) => {
                Datum::of(at(0).ok_or("only one trial had a value"))
            }
            None => Datum::Empty(why_empty(&column).into()),
        }]
    }))
}
