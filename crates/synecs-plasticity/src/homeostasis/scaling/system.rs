//! Applies scaling: a neuron catches up at its spikes, and its weights at the multiples of `every`.

use bytemuck::{Pod, Zeroable};
use synecs_core::{
    Column, Context, Neurons, PostSpike, RuleBuilder, RuleSystem, Setting, Synapses,
};

use super::Scaling;

/// Adds the components and the system of the projections onto one population.
pub fn add(rule: &mut RuleBuilder<'_>, neurons: &Neurons) {
    let mut projections = rule.projections();
    projections.retain(|synapses| synapses.targets().name() == neurons.name());
    let with_remainders = |synapses| {
        let remainders = rule.add_to_synapses(&synapses, "remainder");
        (synapses, rule.keep(remainders))
    };
    let projections = projections.into_iter().map(with_remainders).collect();
    let system = rule.keep_all(|rule| Scale {
        projections,
        setting: rule.setting(),
        every: rule.every(),
        activity: rule.add_to_neurons(neurons, "activity"),
        integral: rule.add_to_neurons(neurons, "integral"),
        controllers: rule.add_to_neurons(neurons, "controller"),
        scratch: vec![0.0; neurons.rows()],
    });
    rule.expose_on_neurons(neurons, "activity", system.activity);
    rule.expose_on_neurons(neurons, "integral", system.integral);
    rule.add_neuron_system(neurons, system);
}

/// A neuron's state, besides its activity and integral.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Controller {
    /// The step that it has been brought up to.
    until: u64,
    /// The logarithm of the factor that the weights have yet to be multiplied by.
    owed: f64,
    /// The fields and the switch that have held since `until`. A `Set` replaces the settings before
    /// the system is told of it, so the old ones are kept here.
    fields: Scaling,
    is_enabled: u64,
}

/// Scales the projections onto one population.
struct Scale {
    setting: Setting<Scaling>,
    every: Option<u64>,
    /// The projections, each with the share of every weight that rounding has left out.
    projections: Vec<(Synapses, Column<f32>)>,
    activity: Column<f64>,
    integral: Column<f64>,
    controllers: Column<Controller>,
    /// Each neuron's factor, less 1.
    scratch: Vec<f64>,
}

impl Scale {
    /// Brings a neuron up to the present. It has not fired in between.
    fn catch_up(&self, context: &Context, row: usize) {
        let controller = &mut context.write(self.controllers)[row];
        let since = std::mem::replace(&mut controller.until, context.now());
        let steps = context.now().saturating_sub(since);
        if steps == 0 {
            return;
        }
        let (mut activity, mut integral) =
            (context.write(self.activity), context.write(self.integral));
        let integral = (controller.is_enabled != 0).then_some(&mut integral[row]);
        controller.owed +=
            controller
                .fields
                .advance(steps as f64 * context.dt(), &mut activity[row], integral);
    }
}

impl RuleSystem for Scale {
    fn retune(&mut self, context: &Context) {
        let fields = *context.setting(self.setting);
        let is_enabled = u64::from(context.is_enabled(self.setting));
        for row in 0..self.scratch.len() {
            let before = context.read(self.controllers)[row];
            if (before.fields, before.is_enabled) != (fields, is_enabled) {
                self.catch_up(context, row);
                let controller = &mut context.write(self.controllers)[row];
                (controller.fields, controller.is_enabled) = (fields, is_enabled);
            }
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        self.catch_up(context, spike.row);
        let activity = &mut context.write(self.activity)[spike.row];
        *activity = context.setting(self.setting).after_spike(*activity);
    }

    fn periodic(&mut self, context: &Context) {
        self.upkeep(context);
        let mut controllers = context.write(self.controllers);
        for (growth, controller) in self.scratch.iter_mut().zip(&mut *controllers) {
            *growth = libm::expm1(std::mem::take(&mut controller.owed));
        }
        for (synapses, remainders) in &self.projections {
            let (mut weights, mut remainders) = (
                context.write(synapses.weights()),
                context.write(*remainders),
            );
            let rows = synapses.target_rows(context);
            for ((w, remainder), &row) in weights.iter_mut().zip(&mut *remainders).zip(&*rows) {
                grow(w, remainder, self.scratch[row as usize]);
            }
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        self.every
    }

    /// Keeps the recorded activity fresh while the system is disabled.
    fn upkeep(&mut self, context: &Context) {
        (0..self.scratch.len()).for_each(|row| self.catch_up(context, row));
    }
}

/// Multiplies `w * (1 + remainder)` by `1 + growth`.
///
/// The remainder is a share of the weight, so that it stays harmless when another rule changes
/// the weight, and a weight of 0 stays 0.
#[inline]
fn grow(w: &mut f32, remainder: &mut f32, growth: f64) {
    if growth == 0.0 || *w == 0.0 {
        return;
    }
    let (old, left) = (f64::from(*w), f64::from(*remainder));
    let change = old * (growth + left + growth * left);
    *w = (old + change) as f32;
    let new = f64::from(*w);
    *remainder = match *w == 0.0 {
        true => 0.0,
        false => ((old - new + change) / new) as f32,
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_far_below_a_weights_precision_add_up() {
        for growth in [1e-11, -1e-11, 2e-8, -4.5e-8, 1e-6] {
            for start in [0.677_f32, 1.0, 1.999_999] {
                let (mut w, mut remainder, steps) = (start, 0.0, 1_000_000);
                (0..steps).for_each(|_| grow(&mut w, &mut remainder, growth));
                let exact = f64::from(start) * libm::exp(f64::from(steps) * libm::log1p(growth));
                let error = f64::from(w) / exact - 1.0;
                assert!(error.abs() < 7e-8, "{growth} from {start}: {error}");
            }
        }
    }

    #[test]
    fn a_remainder_does_not_revive_a_weight_of_zero() {
        let (mut w, mut remainder) = (0.0, 5e-8);
        grow(&mut w, &mut remainder, f64::INFINITY);
        assert_eq!(w, 0.0);
    }
}
