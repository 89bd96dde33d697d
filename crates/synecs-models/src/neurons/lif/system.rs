//! The system that integrates a population of [`Lif`] neurons.

use synecs_core::{
    Column, Context, DeltaInput, InjectedCurrent, Membrane, Neurons, PopulationBuilder,
    PopulationSystem, ReceptorKind, Refractory, Setting, Streams, Threshold, dispatch,
    for_each_set_row,
};
use synecs_scene::Distribution;

use super::kernel::{Constants, Coupling, Decaying, Step};
use super::{Lif, Method};
use crate::neurons::receptors::Channel;

/// Smaller values become 0 at each upkeep, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-18;
/// The time constants between two upkeeps, over which a value falls by 1e13.
const UPKEEP_TIME_CONSTANTS: f64 = 30.0;

pub(super) struct Integrate {
    setting: Setting<Lif>,
    neurons: Neurons,
    v: Column<f32>,
    refractory: Refractory,
    delta_input: Option<Column<f32>>,
    thresholds: Option<Column<f32>>,
    injected: Option<Column<f32>>,
    currents: Vec<(Column<f32>, Coupling)>,
    conductances: Vec<(Column<f32>, Coupling)>,
    names: Vec<(Column<f32>, String)>,
    streams: [Streams; 3],
    constants: Constants,
    v_reset: f32,

    upkeep_every: u64,
    /// A bit for each row, in whole words.
    crossings: Vec<u64>,
}

/// `(1 - exp(-x)) / x`: the mean of a decay over `x` time constants. It is also right near 0.
fn mean_decay(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { -libm::expm1(-x) / x }
}

impl Lif {
    fn shortens(&self) -> bool {
        self.method == Method::Accurate
            && self
                .channels
                .iter()
                .any(|c| matches!(c.kind, ReceptorKind::Conductance(_)))
    }

    fn coupling(&self, channel: &Channel, dt: f64) -> Coupling {
        let (own, membrane) = (dt / channel.tau, dt / self.tau_m);
        let (effect, kept) = match self.method {
            Method::Euler => (1.0, 1.0 - own),
            Method::Accurate if self.shortens() => (mean_decay(own), libm::exp(-own)),
            // The convolution of the two decays, in a form that holds when they are equal.
            Method::Accurate => (
                libm::exp(-own.min(membrane)) * mean_decay((own - membrane).abs()),
                libm::exp(-own),
            ),
        };
        let reversal = if let ReceptorKind::Conductance(reversal) = channel.kind {
            reversal
        } else {
            0.0
        };
        Coupling {
            gain: (effect * dt / self.capacitance) as f32,
            kept: kept as f32,
            reversal: reversal as f32,
        }
    }

    /// `shared_current` is the part of the current that is in no column.
    fn constants(&self, dt: f64, shared_current: f64) -> Constants {
        let is_exact = self.method == Method::Accurate && !self.shortens();
        let effective_dt = if is_exact {
            dt * mean_decay(dt / self.tau_m)
        } else {
            dt
        };
        Constants {
            leak: (effective_dt / self.tau_m) as f32,
            v_rest: (self.v_rest + shared_current * self.tau_m / self.capacitance) as f32,
            per_current: (effective_dt / self.capacitance) as f32,
            threshold: self.v_threshold.mean() as f32,
            shortens: self.shortens(),
        }
    }
}

impl Integrate {
    pub fn new(lif: &Lif, population: &mut PopulationBuilder<'_>) -> Self {
        let (dt, neurons) = (population.dt(), population.neurons());
        let varies =
            |distribution: &Distribution| !matches!(distribution, Distribution::Constant(_));
        let fastest = lif
            .decaying()
            .map(|channel| channel.tau)
            .fold(lif.tau_m, f64::min);
        let v = population.add_component::<Membrane>();
        let mut system = Self {
            setting: population.setting(),
            v,
            refractory: Refractory::new(population, lif.refractory),
            delta_input: None,
            thresholds: varies(&lif.v_threshold).then(|| population.add_component::<Threshold>()),
            injected: varies(&lif.current).then(|| population.add_component::<InjectedCurrent>()),
            currents: Vec::new(),
            conductances: Vec::new(),
            names: vec![(v, "v".into())],
            streams: ["v_init", "v_threshold", "current"].map(|name| population.streams(name)),
            constants: Constants::default(),
            v_reset: lif.v_reset as f32,

            upkeep_every: 1
                << ((UPKEEP_TIME_CONSTANTS * fastest / dt) as u64)
                    .clamp(8, 1024)
                    .ilog2(),
            crossings: vec![0; neurons.rows() / 64 + 1],
            neurons,
        };
        for channel in &lif.channels {
            if channel.kind == ReceptorKind::Delta {
                let input = population.add_component::<DeltaInput>();
                population.add_receptor(*system.delta_input.insert(input));
                continue;
            }
            let column = population.add_variable(&channel.name);
            population.add_receptor(column);
            system.names.push((column, channel.name.clone()));
            let list = if channel.kind == ReceptorKind::Current {
                &mut system.currents
            } else {
                &mut system.conductances
            };
            list.push((column, lif.coupling(channel, dt)));
        }
        system
            .names
            .iter()
            .for_each(|(column, name)| population.expose(name, *column));
        system
    }

    #[inline(always)]
    fn step<'a>(
        &mut self,
        context: &Context,
        currents: impl AsMut<[Decaying<'a>]>,
        conductances: impl AsMut<[Decaying<'a>]>,
        most: u64,
    ) -> (u64, bool) {
        let mut v = context.write(self.v);
        let mut delta_input = self.delta_input.map(|column| context.write(column));
        let (thresholds, injected) = (
            self.thresholds.map(|c| context.read(c)),
            self.injected.map(|c| context.read(c)),
        );
        let (held, unchanged) = self.refractory.held_for(context);
        let step = Step {
            constants: self.constants,
            most: most.min(unchanged),
            v: &mut v,
            held,
            delta_input: delta_input.as_deref_mut(),
            thresholds: thresholds.as_deref(),
            injected: injected.as_deref(),
            currents,
            conductances,
        };
        let crossings = bytemuck::cast_slice_mut(&mut self.crossings);
        dispatch!(context.width(), simd => step.run(simd, crossings))
    }

    #[inline(never)]
    fn step_any(&mut self, context: &Context, most: u64) -> (u64, bool) {
        let all = self.currents.iter().chain(&self.conductances);
        let mut borrowed: Vec<_> = all
            .map(|&(column, coupling)| (context.write(column), coupling))
            .collect();
        let mut all: Vec<_> = borrowed
            .iter_mut()
            .map(|(values, coupling)| (&mut **values, *coupling))
            .collect();
        let (currents, conductances) = all.split_at_mut(self.currents.len());
        self.step(context, currents, conductances, most)
    }
}

impl PopulationSystem for Integrate {
    fn start(&mut self, context: &Context) {
        let lif = context.setting(self.setting);
        // A rule that acts on one of these has added it, even where all neurons start out alike.
        self.thresholds = self.neurons.find::<Threshold>(context);
        self.injected = self.neurons.find::<InjectedCurrent>(context);
        self.neurons
            .draw(&lif.v_init, &self.streams[0], &mut context.write(self.v));
        if let Some(thresholds) = self.thresholds {
            self.neurons.draw(
                &lif.v_threshold,
                &self.streams[1],
                &mut context.write(thresholds),
            );
        }
    }

    fn retune(&mut self, context: &Context) {
        let lif = context.setting(self.setting);
        self.constants = lif.constants(
            context.dt(),
            if self.injected.is_some() {
                0.0
            } else {
                lif.current.mean()
            },
        );
        if let Some(injected) = self.injected {
            self.neurons
                .draw(&lif.current, &self.streams[2], &mut context.write(injected));
        }
    }

    fn reset(&mut self, context: &Context) {
        // Currents that a rule has learned must not be drawn again.
        if !self
            .injected
            .is_some_and(|column| context.is_lasting(column))
        {
            self.retune(context);
        }
    }

    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {
        if self.coast(context, 1).1 {
            self.fire(context, fired);
        }
    }

    fn can_coast(&self) -> bool {
        true
    }

    #[inline(never)]
    fn coast(&mut self, context: &Context, most: u64) -> (u64, bool) {
        match (&self.currents[..], &self.conductances[..]) {
            ([], []) => self.step(context, [], [], most),
            (&[(i, a)], []) => self.step(context, [(&mut *context.write(i), a)], [], most),
            (&[(i, a), (j, b)], []) => self.step(
                context,
                [(&mut *context.write(i), a), (&mut *context.write(j), b)],
                [],
                most,
            ),
            ([], &[(g, a)]) => self.step(context, [], [(&mut *context.write(g), a)], most),
            ([], &[(g, a), (h, b)]) => self.step(
                context,
                [],
                [(&mut *context.write(g), a), (&mut *context.write(h), b)],
                most,
            ),
            _ => self.step_any(context, most),
        }
    }

    #[inline(never)]
    fn fire(&mut self, context: &Context, fired: &mut Vec<u32>) {
        let (mut v, mut hold) = (context.write(self.v), self.refractory.holder(context));
        // A neuron whose own threshold is below the reset must not fire while it is held there.
        for_each_set_row(&self.crossings, |row| {
            if !hold(row) {
                return;
            }
            if v[row].is_finite() {
                fired.push(self.neurons.slot(row));
            } else {
                self.neurons.fail(context, row, "v", v[row].into());
            }
            v[row] = self.v_reset;
        });
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.upkeep_every)
    }

    fn upkeep(&mut self, context: &Context) {
        for (column, name) in &self.names {
            let mut values = context.write(*column);
            values.iter_mut().for_each(|value| {
                *value = if value.abs() < NEGLIGIBLE {
                    0.0
                } else {
                    *value
                }
            });
            for (row, &value) in values
                .iter()
                .enumerate()
                .filter(|(_, value)| !value.is_finite())
            {
                self.neurons.fail(context, row, name, value.into());
            }
        }
    }
}
