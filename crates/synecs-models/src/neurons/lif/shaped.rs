//! The [`Lif`] neuron with injected currents or receptors that take time to rise.

use synecs_core::simd::Lanes;
use synecs_core::{PopulationBuilder, PopulationSystem, Threshold};

use super::{Lif, Method};
use crate::neurons::point::{Averaging, Input, Inputs, Integrate, Kernel, Own, Point};

impl Lif {
    pub(super) fn build_shaped(
        &self,
        population: &mut PopulationBuilder<'_>,
    ) -> Box<dyn PopulationSystem> {
        let thresholds = population.add_component::<Threshold>();
        let own = [Own::in_column(
            population,
            "v_threshold",
            thresholds,
            self.v_threshold.clone(),
        )];
        Box::new(Integrate::new(self, &self.v_init, own, population))
    }
}

impl Point<1> for Lif {
    type Kernel = Constants;

    fn inputs(&self) -> &Inputs {
        self.shaped
            .as_ref()
            .expect("only such a neuron is run as a point")
    }

    fn averaging(&self) -> Averaging {
        match self.method {
            Method::Euler => Averaging::AtStart,
            Method::Accurate if self.inputs().has_conductances() => Averaging::Mean { leak: 0.0 },
            Method::Accurate => Averaging::Mean {
                leak: 1.0 / self.tau_m,
            },
        }
    }

    fn kernel(&self, dt: f64) -> Constants {
        let shortens = self.method == Method::Accurate && self.inputs().has_conductances();
        let effective_dt = match self.method {
            Method::Accurate if !shortens => -self.tau_m * libm::expm1(-dt / self.tau_m),
            _ => dt,
        };
        Constants {
            leak: (effective_dt / self.tau_m) as f32,
            per_current: (effective_dt / self.capacitance) as f32,
            v_rest: self.v_rest as f32,
            v_reset: self.v_reset as f32,
            refractory: self.refractory,
            shortens,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Constants {
    leak: f32,
    per_current: f32,
    v_rest: f32,
    v_reset: f32,
    refractory: u64,
    shortens: bool,
}

impl Kernel<1> for Constants {
    #[inline(always)]
    fn advance<V: Lanes>(
        &self,
        token: V::Token,
        v: V,
        [threshold]: &mut [V; 1],
        input: Input<V>,
    ) -> (V, V) {
        let (leak, per_current) = (V::all(token, self.leak), V::all(token, self.per_current));
        let mut change = leak * (V::all(token, self.v_rest) - v) + per_current * input.at(v);
        if self.shortens {
            // The same step as in `kernel`: to where the exponential approach would end.
            let (one, rate) = (V::all(token, 1.0), leak + per_current * input.conductance);
            let series = one + rate * (V::all(token, 0.5) + rate * V::all(token, 1.0 / 6.0));
            change = change * (series / (one + rate * series));
        }
        let is_held = V::all(token, 0.0).below(input.held);
        (V::choose(is_held, v, v + change + input.jump), *threshold)
    }

    fn fire(&self, _: &mut [f32; 1]) -> (f32, u64) {
        (self.v_reset, self.refractory)
    }
}
