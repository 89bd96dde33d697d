//! The system that integrates a population of [`Point`] neurons.

use synecs_core::simd::{Lanes, Simd, f32x4, f32x16};
use synecs_core::{
    CURRENT, Column, Context, DeltaInput, InjectedCurrent, Membrane, Neurons, PopulationBuilder,
    PopulationSystem, ReceptorKind, Setting, Streams, dispatch,
};
use synecs_scene::Distribution;

use super::channels::Decaying;
use super::inject::Injector;
use super::{Input, Kernel, Own, Point};

/// Smaller values become 0 at each upkeep, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-18;
const UPKEEP_EVERY: u64 = 128;

pub struct Integrate<M: Point<N>, const N: usize> {
    setting: Setting<M>,
    kernel: M::Kernel,
    neurons: Neurons,
    v: Own,
    own: [Own; N],
    /// The steps for which `v` is still held.
    held: Column<f32>,
    jumps: Column<f32>,
    constant: Column<f32>,
    constant_streams: Streams,
    channels: Vec<Decaying>,
    injector: Option<Injector>,
    /// Each neuron's input in the present step.
    currents: Vec<f32>,
    conductances: Vec<f32>,
}

impl<M: Point<N>, const N: usize> Integrate<M, N> {
    pub fn new(
        model: &M,
        v_init: &Distribution,
        own: [Own; N],
        population: &mut PopulationBuilder<'_>,
    ) -> Self {
        let (inputs, neurons) = (model.inputs(), population.neurons());
        let (v, jumps) = (
            population.add_component::<Membrane>(),
            population.add_component::<DeltaInput>(),
        );
        population.expose("v", v);
        let mut channels = Vec::new();
        for channel in &inputs.channels {
            match channel.kind {
                ReceptorKind::Delta => population.add_receptor(jumps),
                _ => channels.push(Decaying::new(channel, model.averaging(), population)),
            }
        }
        let constant = population.add_component::<InjectedCurrent>();
        population.expose_constant(CURRENT, constant);
        Self {
            setting: population.setting(),
            kernel: model.kernel(population.dt()),
            v: Own {
                name: "v",
                ..Own::in_column(population, "v_init", v, v_init.clone())
            },
            own,
            held: population.add_variable("held.steps"),
            jumps,
            constant,
            constant_streams: population.streams("current"),
            channels,
            injector: (!inputs.injections.is_empty())
                .then(|| Injector::new(&inputs.injections, population)),
            currents: vec![0.0; neurons.rows()],
            conductances: vec![0.0; neurons.rows()],
            neurons,
        }
    }

    /// Changes one neuron's own numbers.
    fn change_own<R>(
        &self,
        context: &Context,
        row: usize,
        change: impl FnOnce(&mut [f32; N]) -> R,
    ) -> R {
        let mut values = self.own.each_ref().map(|own| context.read(own.column)[row]);
        let result = change(&mut values);
        for (own, value) in self.own.iter().zip(values) {
            context.write(own.column)[row] = value;
        }
        result
    }

    /// Advances every neuron, and adds the rows of those that have reached the potential at which
    /// they fire.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, context: &Context, crossed: &mut Vec<u32>) {
        self.currents.copy_from_slice(&context.read(self.constant));
        self.conductances.fill(0.0);
        if let Some(injector) = &self.injector {
            for (current, injected) in self.currents.iter_mut().zip(&*context.read(injector.sum)) {
                *current += injected;
            }
        }
        for channel in &self.channels {
            channel.advance(context, &mut self.currents, &mut self.conductances);
        }
        let mut own = self.own.each_ref().map(|own| context.write(own.column));
        let mut step = Step {
            kernel: self.kernel,
            v: &mut context.write(self.v.column),
            own: own.each_mut().map(|own| &mut **own),
            held: &mut context.write(self.held),
            jumps: &mut context.write(self.jumps),
            currents: &self.currents,
            conductances: &self.conductances,
            crossed,
        };
        let at = step.run::<f32x16<S>>(simd, 0);
        let at = step.run::<f32x4<S>>(simd, at);
        step.run::<f32>((), at);
    }
}

struct Step<'a, K, const N: usize> {
    kernel: K,
    v: &'a mut [f32],
    own: [&'a mut [f32]; N],
    held: &'a mut [f32],
    jumps: &'a mut [f32],
    currents: &'a [f32],
    conductances: &'a [f32],
    crossed: &'a mut Vec<u32>,
}

impl<K: Kernel<N>, const N: usize> Step<'_, K, N> {
    /// Advances whole vectors from `at` on, and gives the row after the last.
    #[inline(always)]
    fn run<V: Lanes>(&mut self, token: V::Token, mut at: usize) -> usize {
        let (zero, one) = (V::all(token, 0.0), V::all(token, 1.0));
        while at + V::COUNT <= self.v.len() {
            let input = Input {
                current: V::load(token, self.currents, at),
                conductance: V::load(token, self.conductances, at),
                jump: V::load(token, self.jumps, at),
                held: V::load(token, self.held, at),
            };
            let mut own = [zero; N];
            for (value, column) in own.iter_mut().zip(&self.own) {
                *value = V::load(token, column, at);
            }
            let (v, ceiling) =
                self.kernel
                    .advance(token, V::load(token, self.v, at), &mut own, input);
            for (value, column) in own.iter().zip(&mut self.own) {
                value.store(column, at);
            }
            v.store(self.v, at);
            zero.store(self.jumps, at);
            let is_free = input.held.at_most(zero);
            V::choose(is_free, zero, input.held - one).store(self.held, at);
            // A NaN is not below the ceiling either, so it is found in the step that made it.
            let mut bits = V::bits(is_free) & !V::bits(v.below(ceiling));
            while bits != 0 {
                self.crossed.push(at as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
            at += V::COUNT;
        }
        at
    }
}

impl<M: Point<N>, const N: usize> PopulationSystem for Integrate<M, N> {
    fn start(&mut self, context: &Context) {
        for own in self.own.iter().chain([&self.v]) {
            own.draw(&self.neurons, context);
        }
        let model = context.setting(self.setting);
        for (row, &v) in context.read(self.v.column).iter().enumerate() {
            self.change_own(context, row, |own| model.complete(v, own));
        }
    }

    fn retune(&mut self, context: &Context) {
        let inputs = context.setting(self.setting).inputs();
        self.neurons.draw(
            &inputs.current,
            &self.constant_streams,
            &mut context.write(self.constant),
        );
        if let Some(injector) = &mut self.injector {
            injector.retune(&inputs.injections, context.dt());
        }
    }

    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {
        if let Some(injector) = &self.injector {
            injector.advance(context, &context.setting(self.setting).inputs().injections);
        }
        dispatch!(context.width(), simd => self.sweep(simd, context, fired));
        fired.retain_mut(|entry| {
            let row = *entry as usize;
            let (reset, held) = self.change_own(context, row, |own| self.kernel.fire(own));
            let v = std::mem::replace(&mut context.write(self.v.column)[row], reset);
            context.write(self.held)[row] = held as f32;
            *entry = self.neurons.slot(row);
            if !v.is_finite() {
                self.neurons.fail(context, row, "v", v.into());
            }
            v.is_finite()
        });
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(UPKEEP_EVERY)
    }

    fn upkeep(&mut self, context: &Context) {
        let own = self
            .own
            .iter()
            .chain([&self.v])
            .map(|own| (own.name, own.column));
        let receptors = self.channels.iter().flat_map(|channel| {
            let columns = channel.rising.into_iter().chain([channel.value]);
            columns.map(|column| (&*channel.name, column))
        });
        for (name, column) in own.chain(receptors) {
            let mut all_finite = true;
            for value in &mut *context.write(column) {
                *value = if value.abs() < NEGLIGIBLE {
                    0.0
                } else {
                    *value
                };
                all_finite &= value.is_finite();
            }
            for (row, &value) in context
                .read(column)
                .iter()
                .enumerate()
                .take_while(|_| !all_finite)
            {
                if !value.is_finite() {
                    self.neurons.fail(context, row, name, value.into());
                }
            }
        }
    }
}
