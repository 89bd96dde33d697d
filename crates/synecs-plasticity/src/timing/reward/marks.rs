//! The marks and traces of reward-modulated STDP, stored so that a step visits no synapse.
//!
//! All marks decay alike, so each is stored as of the start of the present *period*, and one
//! integral over the modulator serves every synapse of a trial. The traces are stored likewise.

use bytemuck::{Pod, Zeroable};
use synecs_core::traces::Factors;
use synecs_core::{
    Arrival, Bounds, Column, Context, Modulation, RuleBuilder, Synapses, Values, dispatch,
    number_component,
};

number_component! {
    /// A synapse's mark of recent pairs of spikes, in the weight's unit. It decays only at the
    /// multiples of its system's `every`, and is exact there.
    pub struct Eligibility(f32) as "Eligibility";
}

/// Smaller marks become 0, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;
/// A period ends early when this little is left of a mark, which keeps the sums precise.
const LEAST_OF_MARK: f64 = 0.25;
/// A period ends early when this little is left of a trace, before its stored value leaves the range of `f32`.
const LEAST_OF_TRACE: f64 = 1e-12;

/// What one step does.
#[derive(Clone, Copy, Default)]
pub struct Constants {
    /// The share that is left of a mark.
    pub c_kept: f64,
    /// The share that is left of a presynaptic trace.
    pub x_kept: f64,
    /// The share that is left of a postsynaptic trace.
    pub y_kept: f64,
    /// What a mark of 1 adds to its weight, at a level of 1.
    pub w_gain: f64,
}

/// What has happened in a trial since the present period began.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Period {
    /// The share that is left of a mark.
    c_left: f64,
    /// What a mark of 1 has earned its weight.
    earned: f64,
    /// The share that is left of a presynaptic trace.
    x_left: f64,
    /// The share that is left of a postsynaptic trace.
    y_left: f64,
}

impl Period {
    const FRESH: Self = Self {
        c_left: 1.0,
        earned: 0.0,
        x_left: 1.0,
        y_left: 1.0,
    };

    /// The factors of the presynaptic and the postsynaptic traces.
    fn factors(&self) -> [Factors; 2] {
        [self.x_left, self.y_left].map(|left| Factors {
            rise: (1.0 / left) as f32,
            fall: left as f32,
        })
    }

    /// Marks a synapse now. What the mark would have earned before is taken off in advance.
    #[inline(always)]
    fn marker(&self) -> impl Fn(f32, &mut f32, &mut f32) + use<> {
        let (growth, earned) = ((1.0 / self.c_left) as f32, self.earned as f32);
        move |size, mark, pending| {
            *mark += size * growth;
            *pending -= size * growth * earned;
        }
    }
}

/// The step of a branch's latest spike, and its stored trace before that step.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LatestSpike {
    step: u64,
    x_before: f64,
}

/// The marks and traces of one projection.
pub struct Marks {
    synapses: Synapses,
    /// The modulator's mean level over the last step, in each trial.
    levels: Column<f64>,
    periods: Column<Period>,
    marks: Column<f32>,
    /// What each weight has yet to change by, besides what its stored mark has earned in this period.
    pending: Column<f32>,
    x: Column<f32>,
    y: Column<f32>,
    /// Present only where coincident pairs are left out.
    latest: Option<Column<LatestSpike>>,
    constants: Constants,
}

impl Marks {
    /// Adds the components of the projection at a place among the rule's.
    pub fn new(
        rule: &mut RuleBuilder<'_>,
        synapses: &Synapses,
        place: usize,
        modulator: Modulation,
        ignores_coincident: bool,
    ) -> Self {
        let (trials, [_, levels]) = (modulator.entities(rule), modulator.columns(rule));
        // `clear` does the reset, since it keeps what the marks have earned.
        let (periods, marks, pending) = rule.keep_all(|rule| {
            (
                rule.add_to_neurons(&trials, &format!("period.{place}")),
                rule.add_component::<Eligibility>(synapses),
                rule.add_to_synapses(synapses, "pending"),
            )
        });
        Self {
            synapses: synapses.clone(),
            levels,
            periods,
            marks,
            pending,
            x: rule.add_to_branches(synapses, "x"),
            y: rule.add_to_targets(synapses, "y"),
            latest: ignores_coincident.then(|| rule.add_to_branches(synapses, "latest")),
            constants: Constants::default(),
        }
    }

    /// The marks as they are now.
    pub fn present(&self) -> Values {
        let (
            Self {
                marks,
                pending,
                periods,
                ..
            },
            synapses,
        ) = (self, self.synapses.clone());
        let (marks, pending, periods) = (*marks, *pending, *periods);
        let get = move |context: &Context, row: usize| {
            f64::from(context.read(marks)[row]) * context.read(periods)[0].c_left
        };
        Values::encoded(get, move |context, row, value| {
            let trial = synapses
                .targets()
                .locate(synapses.target_rows(context)[row] as usize)
                .0;
            let (change, mark) = (
                value - get(context, row),
                context.read(periods)[trial].marker(),
            );
            mark(
                change as f32,
                &mut context.write(marks)[row],
                &mut context.write(pending)[row],
            );
        })
    }

    pub fn start(&self, context: &Context) {
        context.write(self.periods).fill(Period::FRESH);
    }

    pub fn retune(&mut self, constants: Constants) {
        let [x_kept, y_kept] =
            [constants.x_kept, constants.y_kept].map(|kept| kept.max(LEAST_OF_TRACE));
        self.constants = Constants {
            x_kept,
            y_kept,
            ..constants
        };
    }

    /// Lets one step pass.
    #[inline]
    pub fn step(&self, context: &Context) {
        let (
            Constants {
                c_kept,
                x_kept,
                y_kept,
                w_gain,
            },
            mut last,
        ) = (self.constants, Period::FRESH);
        for (period, level) in context
            .write(self.periods)
            .iter_mut()
            .zip(&*context.read(self.levels))
        {
            period.earned += period.c_left * level * w_gain;
            period.c_left *= c_kept;
            period.x_left *= x_kept;
            period.y_left *= y_kept;
            last = *period;
        }
        if last.c_left < LEAST_OF_MARK || last.x_left.min(last.y_left) < LEAST_OF_TRACE {
            self.end_period(context, None);
        }
    }

    /// Adds `change(w, y)` to the marks that presynaptic spikes reach. A spike leaves the share
    /// `memory` of its own trace, and adds 1.
    #[inline(always)]
    pub fn mark_at_pre(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        memory: f32,
        change: impl Fn(&f32, f32) -> f32,
    ) {
        let (weights, targets) = (
            context.read(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut marks, mut pending) = (context.write(self.marks), context.write(self.pending));
        let (mut x, y, periods) = (
            context.write(self.x),
            &*context.read(self.y),
            context.read(self.periods),
        );
        let ([of_x, of_y], step) = (periods[0].factors(), context.now());
        for arrival in arrivals {
            let (x, rows) = (&mut x[arrival.branch()], arrival.synapses());
            if let Some(latest) = self.latest {
                let latest = &mut context.write(latest)[arrival.branch()];
                if latest.step != step {
                    *latest = LatestSpike {
                        step,
                        x_before: f64::from(*x),
                    };
                }
            }
            *x = memory * *x + of_x.rise;
            let Some(&first) = targets[rows.clone()].first() else {
                continue;
            };
            let mark = periods[self.synapses.targets().locate(first as usize).0].marker();
            let stored = marks[rows.clone()]
                .iter_mut()
                .zip(&mut pending[rows.clone()]);
            for ((c, pending), (&row, w)) in
                stored.zip(targets[rows.clone()].iter().zip(&weights[rows]))
            {
                mark(change(w, y[row as usize] * of_y.fall), c, pending);
            }
        }
    }

    /// Adds `change(w, x)` to the marks of a neuron that has fired. The spike leaves the share
    /// `memory` of its own trace, and adds 1.
    #[inline(always)]
    pub fn mark_at_post(
        &self,
        context: &Context,
        row: usize,
        memory: f32,
        change: impl Fn(&f32, f32) -> f32,
    ) {
        let (weights, x) = (
            &*context.read(self.synapses.weights()),
            &*context.read(self.x),
        );
        let (mut marks, mut pending) = (context.write(self.marks), context.write(self.pending));
        let latest = self.latest.map(|latest| context.read(latest));
        let (latest, now) = (latest.as_deref().unwrap_or_default(), context.now());
        let period = context.read(self.periods)[self.synapses.targets().locate(row).0];
        let (mark, [of_x, of_y]) = (period.marker(), period.factors());
        self.synapses.visit_incoming(
            context,
            row,
            [&mut marks, &mut pending],
            #[inline(always)]
            |incoming, [c, pending]| {
                let x = match latest.get(incoming.branch as usize) {
                    Some(latest) if latest.step == now => latest.x_before as f32,
                    _ => x[incoming.branch as usize],
                };
                mark(
                    change(&weights[incoming.synapse as usize], x * of_x.fall),
                    c,
                    pending,
                );
            },
        );
        let y = &mut context.write(self.y)[row];
        *y = memory * *y + of_y.rise;
    }

    /// Adds to the weights all that the marks have earned.
    pub fn pay_weights(&self, context: &Context, bounds: Bounds) {
        dispatch!(context.width(), _simd => self.end_period(context, Some(bounds)));
    }

    /// Clears the marks. What they have earned stays pending.
    pub fn clear(&self, context: &Context) {
        self.end_period(context, None);
        context.write(self.marks).fill(0.0);
    }

    /// Starts a new period. With `bounds`, the weights catch up.
    #[inline(always)]
    fn end_period(&self, context: &Context, bounds: Option<Bounds>) {
        let factors = context.read(self.periods)[0].factors();
        for (traces, factors) in [self.x, self.y].into_iter().zip(factors) {
            for trace in &mut *context.write(traces) {
                factors.rebase(trace);
            }
        }
        let (targets, neurons) = (self.synapses.target_rows(context), self.synapses.targets());
        let (mut marks, mut pending) = (context.write(self.marks), context.write(self.pending));
        let (mut weights, mut start) = (context.write(self.synapses.weights()), 0);
        for (trial, period) in context.write(self.periods).iter_mut().enumerate() {
            let Period { c_left, earned, .. } = std::mem::replace(period, Period::FRESH);
            let (c_left, earned) = (c_left as f32, earned as f32);
            let end = targets.partition_point(|&row| neurons.locate(row as usize).0 <= trial);
            let stored = marks[start..end].iter_mut().zip(&mut pending[start..end]);
            for ((c, pending), w) in stored.zip(&mut weights[start..end]) {
                *pending += *c * earned;
                *c = if c.abs() < NEGLIGIBLE {
                    0.0
                } else {
                    *c * c_left
                };
                if let Some(bounds) = bounds {
                    // What rounding leaves out stays pending.
                    let sum = *w + *pending;
                    *pending -= sum - *w;
                    *w = bounds.clip((), sum);
                }
            }
            start = end;
        }
    }
}
