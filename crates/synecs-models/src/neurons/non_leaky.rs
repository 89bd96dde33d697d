//! The integrate-and-fire neuron without leak.
//!
//! `scenes/latency-normalization/without-leak.ron` uses it.

use synecs_core::{
    Column, Context, DeltaInput, Membrane, Model, Neurons, PopulationBuilder, PopulationSystem,
    Receptor, ReceptorKind, Setting, Streams, THRESHOLD, Threshold, Variable, dispatch,
};
use synecs_scene::{Declare, Dim, Distribution, Doc, Fields};

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct NonLeaky {
    /// The potential at which it fires.
    #[field(voltage, each = size)]
    #[field(require(v_threshold.highest() > v_reset, "`v_threshold` must be above `v_reset`"))]
    v_threshold: Distribution,
    /// The potential after a spike.
    #[field(voltage, default = "0 mV")]
    v_reset: f64,
    /// How long `v` is held after a spike.
    #[field(steps, default = "0 ms")]
    refractory: u32,
    /// The potential at the start; `v_reset` by default.
    #[field(voltage, each = size, or = Distribution::Constant(v_reset))]
    v_init: Distribution,
    /// Resets `v` at the multiples of this time, after the threshold is tested.
    #[field(steps, positive)]
    reset_every: Option<u64>,
}

impl Model for NonLeaky {
    const DOC: Doc = Doc::new("NonLeaky", "The integrate-and-fire neuron without leak: it adds up its input.")
        .details(
            "A spike on its one receptor, `delta`, moves `v` by its weight. At `v >= v_threshold` it fires and is \
             reset. `v` is then held, and input dropped, up to and including `refractory` later.\n\n\
             With `reset_every` equal to the period of `Volleys`, each volley starts from `v_reset`. `v` can be recorded.",
        )
        .fields(Self::FIELDS)
        .source("Einarsson, Gauy, Lengler & Steger 2017")
        .example(r#"NonLeaky(v_threshold: "10 mV", refractory: "1 ms", reset_every: "2 ms")"#);
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn receptors(&self) -> Vec<Receptor> {
        vec![Receptor::new("delta", ReceptorKind::Delta)]
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_neurons("v", Dim::VOLTAGE)]
    }

    fn hides_spikes(&self) -> bool {
        true
    }

    fn constants(&self) -> Vec<Variable> {
        vec![Variable::of_neurons(THRESHOLD, Dim::VOLTAGE)]
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let v = population.add_component::<Membrane>();
        let input = population.add_component::<DeltaInput>();
        let thresholds = population.add_component::<Threshold>();
        population.expose("v", v);
        population.expose_constant(THRESHOLD, thresholds);
        population.add_receptor(input);
        Accumulate {
            setting: population.setting(),
            neurons: population.neurons(),
            v,
            input,
            thresholds,
            held_for: population.add_variable("held_for"),
            streams: ["v_init", "v_threshold"].map(|name| population.streams(name)),
        }
    }
}

struct Accumulate {
    setting: Setting<NonLeaky>,
    neurons: Neurons,
    v: Column<f32>,
    input: Column<f32>,
    thresholds: Column<f32>,
    /// The steps that are left of the refractory period.
    held_for: Column<u32>,
    streams: [Streams; 2],
}

/// So many neurons are tested together, so that a spike slows only its neighbours down.
const BLOCK: usize = 64;

/// Takes the input. If no neuron reaches its threshold, it also ends their step, and says so.
#[inline(always)]
fn add_up(v: &mut [f32], held_for: &mut [u32], input: &mut [f32], thresholds: &[f32]) -> bool {
    // Without a branch, this loop is vectorised.
    let mut all_below = true;
    for (((v, &held_for), input), threshold) in
        v.iter_mut().zip(&*held_for).zip(input).zip(thresholds)
    {
        let input = std::mem::take(input);
        *v += if held_for == 0 { input } else { 0.0 };
        all_below &= *v < *threshold;
    }
    if all_below {
        held_for
            .iter_mut()
            .for_each(|left| *left = left.saturating_sub(1));
    }
    all_below
}

impl Accumulate {
    /// Ends the step of the neurons from row `first` on, some of which have reached their threshold.
    fn fire_some(
        &self,
        context: &Context,
        first: usize,
        (v, held_for, thresholds): (&mut [f32], &mut [u32], &[f32]),
        fired: &mut Vec<u32>,
    ) {
        let model = context.setting(self.setting);
        for (row, ((v, left), threshold)) in
            (first..).zip(v.iter_mut().zip(held_for).zip(thresholds))
        {
            if *v < *threshold || *left > 0 {
                *left = left.saturating_sub(1);
                continue;
            }
            if v.is_finite() {
                fired.push(self.neurons.slot(row));
            } else {
                self.neurons.fail(context, row, "v", (*v).into());
            }
            (*v, *left) = (model.v_reset as f32, model.refractory);
        }
    }
}

impl PopulationSystem for Accumulate {
    fn start(&mut self, context: &Context) {
        let model = context.setting(self.setting);
        let columns = [
            (&model.v_init, self.v),
            (&model.v_threshold, self.thresholds),
        ];
        for ((values, column), streams) in columns.into_iter().zip(&self.streams) {
            self.neurons
                .draw(values, streams, &mut context.write(column));
        }
    }

    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {
        let model = context.setting(self.setting);
        let (mut v, mut held_for) = (context.write(self.v), context.write(self.held_for));
        let (mut input, thresholds) = (context.write(self.input), context.read(self.thresholds));
        let (v, held_for, input, thresholds) = (&mut *v, &mut *held_for, &mut *input, &*thresholds);
        dispatch!(context.width(), _simd => {
            let mut first = 0;
            while first < v.len() {
                let rows = first..v.len().min(first + BLOCK);
                let (v, held_for) = (&mut v[rows.clone()], &mut held_for[rows.clone()]);
                let (input, thresholds) = (&mut input[rows.clone()], &thresholds[rows.clone()]);
                // A length that the compiler knows leaves it no loop to set up.
                let is_done = if rows.len() == BLOCK {
                    add_up(&mut v[..BLOCK], &mut held_for[..BLOCK], &mut input[..BLOCK], &thresholds[..BLOCK])
                } else {
                    add_up(v, held_for, input, thresholds)
                };
                if !is_done {
                    self.fire_some(context, first, (v, held_for, thresholds), fired);
                }
                first = rows.end;
            }
        });
        if model
            .reset_every
            .is_some_and(|every| context.now().is_multiple_of(every))
        {
            v.fill(model.v_reset as f32);
        }
    }
}
