//! Currents that are injected into neurons and vary with time.

use rand::Rng;
use synecs_core::simd::Lanes;
use synecs_core::{
    Column, Context, NORMALS, Neurons, PopulationBuilder, Stream, Streams, dispatch, format_time,
    sample,
};
use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Expr, Field, Fields, Value};

/// The name under which their sum is recorded.
pub(super) const VARIABLE: &str = "injected";

pub const INJECT: Field = Field::optional(
    "inject",
    "list",
    "Currents that vary with time, such as `StepCurrent(…)`. They add to `current`, and their sum can be recorded as `injected`.",
);
const FROM: Field = Field::with_default("from", "time", "\"0 ms\"", "When it starts.");
const UNTIL: Field = Field::optional("until", "time", "When it ends; never, by default.");

/// The kinds of injected current.
pub const INJECTION_DOCS: &[Doc] = &[
    Doc::new("StepCurrent", "A constant current, for a time.")
        .fields(&[Field::required("amplitude", "current", "Its size."), FROM, UNTIL])
        .example(r#"inject: [StepCurrent(amplitude: "200 pA", from: "100 ms", until: "600 ms")]"#),
    Doc::new("RampCurrent", "A current that changes at a constant rate, and is 0 before and after.")
        .fields(&[
            Field::with_default("start", "current", "\"0 pA\"", "Its size at `from`."),
            Field::required("end", "current", "Its size at `until`."),
            FROM,
            Field::required("until", "time", "When it ends."),
        ])
        .example(r#"inject: [RampCurrent(end: "500 pA", until: "2 s")]"#),
    Doc::new("VaryingCurrent", "A current that is any expression of the time `t`.")
        .details("It is worked out for the middle of each step.")
        .fields(&[Field::required("amplitude", "current; may use `t`", "Its size."), FROM, UNTIL])
        .example(r#"inject: [VaryingCurrent(amplitude: "100 pA * sin(6.2832 * 8 Hz * t)")]"#),
    Doc::new("NoiseCurrent", "Gaussian noise with a correlation time, independent in each neuron.")
        .details(
            "An Ornstein-Uhlenbeck process, which starts in its steady state. A step uses its exact mean over that \
             step, so `tau` may be shorter than the step. It then is white noise, with a spectral density of \
             `2 * sd^2 * tau`.",
        )
        .fields(&[
            Field::with_default("mean", "current", "\"0 pA\"", "Its mean."),
            Field::required("sd", "current", "Its standard deviation."),
            Field::required("tau", "time", "Its correlation time."),
            FROM,
            UNTIL,
        ])
        .source("Uhlenbeck & Ornstein 1930; the exact step is that of Gillespie 1996")
        .example(r#"inject: [NoiseCurrent(mean: "80 pA", sd: "50 pA", tau: "5 ms")]"#),
    Doc::new("RandomCurrent", "A current that each neuron draws anew at fixed intervals.")
        .details("With a `Normal` it is NEST's `noise_generator`.")
        .fields(&[
            Field::required("amplitude", "current, or a distribution", "What it is drawn from."),
            Field::required("every", "time", "How long a draw lasts."),
            FROM,
            UNTIL,
        ])
        .example(r#"inject: [RandomCurrent(amplitude: Uniform(low: "-50 pA", high: "50 pA"), every: "1 ms")]"#),
];

#[derive(Clone)]
enum Course {
    /// From the first value at `from` to the second at `until`.
    Line(f64, f64),
    Expression(Expr),
    Noise {
        mean: f64,
        sd: f64,
        tau: f64,
    },
    Random {
        amplitude: Distribution,
        every: u64,
    },
}

/// A current in the steps after `from`, up to and including `until`.
#[derive(Clone)]
pub struct Injection {
    course: Course,
    from: u64,
    until: u64,
}

impl Injection {
    /// Reads [`INJECT`].
    pub fn read_all(fields: &Fields<'_>) -> Option<Vec<Self>> {
        let values = fields
            .optional("inject")
            .map_or_else(Vec::new, Value::one_or_many);
        let read: Vec<_> = values.into_iter().map(Self::read).collect();
        read.into_iter().collect()
    }

    fn read(value: Value<'_>) -> Option<Self> {
        let (written, fields) = value.one_of(INJECTION_DOCS)?;
        let field = |name| fields.get(name).tunable();
        let current = |name| field(name).quantity(Dim::CURRENT);
        let from = fields.get("from").steps();
        let until = fields
            .optional("until")
            .map_or(Some(u64::MAX), Value::steps);
        let course = match written {
            "StepCurrent" => current("amplitude").map(|size| Course::Line(size, size)),
            "RampCurrent" => current("start")
                .zip(current("end"))
                .map(|(start, end)| Course::Line(start, end)),
            "VaryingCurrent" => field("amplitude")
                .expression(&[("t", Dim::TIME)], Dim::CURRENT)
                .map(Course::Expression),
            "NoiseCurrent" => {
                let sd = field("sd").non_negative().quantity(Dim::CURRENT);
                let (mean, tau) = (current("mean"), field("tau").positive().quantity(Dim::TIME));
                Some(Course::Noise {
                    mean: mean?,
                    sd: sd?,
                    tau: tau?,
                })
            }
            _ => {
                let amplitude = field("amplitude").distribution(Dim::CURRENT);
                let every = fields.get("every").positive().steps();
                if let Some(Distribution::Each(_)) = amplitude {
                    let error = Diagnostic::error("`Each` lists values, and draws none");
                    return field("amplitude").fail_with(
                        error.help("give it to the neuron's `current`, or draw from a `Mix`"),
                    );
                }
                Some(Course::Random {
                    amplitude: amplitude?,
                    every: every?,
                })
            }
        };
        if until? <= from? {
            let start = format_time(from? as f64 * value.reader().dt());
            return fields
                .get("until")
                .fail(format!("`until` must be later than `from`, {start}"));
        }
        Some(Self {
            course: course?,
            from: from?,
            until: until?,
        })
    }
}

/// The exact step of an Ornstein-Uhlenbeck process of variance 1, and its mean over that step.
#[derive(Clone, Copy, Default)]
struct Wander {
    /// What the start and a first normal draw add to the end.
    end: [f64; 2],
    /// What they and a second draw add to the mean.
    mean: [f64; 3],
}

impl Wander {
    /// `length` is the step in correlation times.
    fn new(length: f64) -> Self {
        let lost = -libm::expm1(-length);
        let spread = (lost * (2.0 - lost)).sqrt();
        let shared = lost * lost / length / spread;
        // The closed form cancels for a short step.
        let rest = match length < 1e-3 {
            true => length / 6.0,
            false => 2.0 * (length - 2.0 * libm::tanh(length / 2.0)) / (length * length),
        };
        Self {
            end: [1.0 - lost, spread],
            mean: [lost / length, shared, rest.sqrt()],
        }
    }
}

/// The injected currents of one population.
pub(super) struct Injector {
    pub sum: Column<f32>,
    /// For each current: its stream, and where it is random, each neuron's present value.
    parts: Vec<(Streams, Option<Column<f32>>, Wander)>,
    neurons: Neurons,
}

impl Injector {
    pub fn new(injections: &[Injection], population: &mut PopulationBuilder<'_>) -> Self {
        let sum = population.add_variable("inject.sum");
        population.expose(VARIABLE, sum);
        let part = |(place, injection): (usize, &Injection)| {
            let name = format!("inject.{place}");
            let is_random = matches!(
                injection.course,
                Course::Noise { .. } | Course::Random { .. }
            );
            let state = is_random.then(|| population.add_variable(&name));
            // Like a source, it goes on through a reset.
            let state = state.map(|state| population.keep(state));
            (population.streams(&name), state, Wander::default())
        };
        Self {
            sum,
            parts: injections.iter().enumerate().map(part).collect(),
            neurons: population.neurons(),
        }
    }

    pub fn retune(&mut self, injections: &[Injection], dt: f64) {
        for (injection, part) in injections.iter().zip(&mut self.parts) {
            if let Course::Noise { tau, .. } = injection.course {
                part.2 = Wander::new(dt / tau);
            }
        }
    }

    /// Works out each neuron's mean current in the present step.
    pub fn advance(&self, context: &Context, injections: &[Injection]) {
        let (now, mut sums) = (context.now(), context.write(self.sum));
        sums.fill(0.0);
        for (injection, (streams, state, wander)) in injections.iter().zip(&self.parts) {
            let Injection {
                course,
                from,
                until,
            } = injection;
            if now <= *from || now > *until {
                continue;
            }
            let elapsed = now - 1 - from;
            let mut add_to_all =
                |current: f64| sums.iter_mut().for_each(|sum| *sum += current as f32);
            let mut states = state.map(|state| context.write(state));
            let states = states.as_deref_mut().unwrap_or_default();
            match *course {
                Course::Line(start, end) => {
                    add_to_all(
                        start + (end - start) * (elapsed as f64 + 0.5) / (until - from) as f64,
                    );
                }
                Course::Expression(ref amplitude) => {
                    add_to_all(amplitude.eval(&[(now as f64 - 0.5) * context.dt()]));
                }
                Course::Noise { mean, sd, .. } => {
                    let blocks = states.chunks_mut(NORMALS).zip(sums.chunks_mut(NORMALS));
                    for (block, (states, sums)) in blocks.enumerate() {
                        let normals = |draw| self.normals(context, streams, block, draw);
                        if elapsed == 0 {
                            states.copy_from_slice(&normals(2)[..states.len()]);
                        }
                        let draws = normals(0).into_iter().zip(normals(1));
                        for ((state, sum), (first, second)) in
                            states.iter_mut().zip(sums).zip(draws)
                        {
                            let [start, first, second] = [*state, first, second].map(f64::from);
                            *state = (wander.end[0] * start + wander.end[1] * first) as f32;
                            let noise = wander.mean[0] * start
                                + wander.mean[1] * first
                                + wander.mean[2] * second;
                            *sum += (mean + sd * noise) as f32;
                        }
                    }
                }
                Course::Random {
                    ref amplitude,
                    every,
                } => {
                    if elapsed.is_multiple_of(every) {
                        self.draw(context, streams, amplitude, states);
                    }
                    for (sum, state) in sums.iter_mut().zip(states) {
                        *sum += *state;
                    }
                }
            }
        }
    }

    /// One of the present step's normal draws, for each neuron of a block of [`NORMALS`].
    fn normals(
        &self,
        context: &Context,
        streams: &Streams,
        block: usize,
        draw: u64,
    ) -> [f32; NORMALS] {
        let own = (block * NORMALS..self.neurons.rows()).map(|row| {
            let (trial, id) = self.neurons.locate(row);
            streams[trial].split(id.into())
        });
        Stream::normals(context.width(), own, (draw, context.now()))
    }

    /// Draws each neuron's value for the present step.
    fn draw(
        &self,
        context: &Context,
        streams: &Streams,
        amplitude: &Distribution,
        values: &mut [f32],
    ) {
        let (now, first) = (context.now(), u64::from(self.neurons.locate(0).1));
        let trials = values.chunks_mut(self.neurons.size() as usize);
        for (values, stream) in trials.zip(streams.iter()) {
            if let Distribution::Uniform {
                low,
                high,
                min,
                max,
            } = *amplitude
            {
                let range = [low, high, min, max].map(|bound| bound as f32);
                dispatch!(context.width(), _simd => draw_uniformly(range, stream, first, now, values));
            } else {
                for (id, value) in (first..).zip(values) {
                    *value = sample(amplitude, &mut stream.draws(id, now)) as f32;
                }
            }
        }
    }
}

/// The usual case of [`Injector::draw`], in a form that is compiled to vectors.
#[inline(always)]
fn draw_uniformly(
    [low, high, min, max]: [f32; 4],
    stream: Stream,
    first: u64,
    now: u64,
    values: &mut [f32],
) {
    let step = (high - low) / 16_777_216.0;
    for (row, value) in values.iter_mut().enumerate() {
        let place = (stream.draws(first + row as u64, now).next_u32() >> 8) as i32;
        *value = (low + step * place as f32).clip(min, max);
    }
}
