//! A spiking neuron's sliding threshold.

use bytemuck::{Pod, Zeroable};
use synecs_core::{Column, Context, Neurons, PostSpike, RuleBuilder, RuleSystem};

use super::Current;
use super::pairs::area;
use crate::rates::components::{InputRate, KILO, Theta};
use crate::rates::term::{Law, Signal};

/// The time constant, in ms, of the trace that squares the rate.
const SQUARING_TAU: f64 = 114.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Detector {
    /// The integral of the signal since the last multiple of `every`.
    gathered: f64,
    /// The squaring trace, just after the last spike.
    trace: f64,
    last_spike: u64,
}

pub fn build(current: Current, neurons: &Neurons, rule: &mut RuleBuilder<'_>) {
    let system = Slide {
        current,
        every: rule.every().unwrap_or(1),
        theta: rule.add_neuron_component::<Theta>(neurons),
        input_rates: rule.add_neuron_component::<InputRate>(neurons),
        detectors: rule.add_to_neurons(neurons, "detector"),
        area: area(SQUARING_TAU, rule.dt(), false),
    };
    rule.add_neuron_system(neurons, system);
}

struct Slide {
    current: Current,
    every: u64,
    theta: Column<f64>,
    input_rates: Column<f64>,
    detectors: Column<Detector>,
    area: f64,
}

impl RuleSystem for Slide {
    fn start(&mut self, context: &Context) {
        if let Law::Threshold { start, .. } = (self.current)(context).0.law {
            context.write(self.theta).fill(start.unwrap_or(0.0) / KILO);
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let Law::Threshold { follows, .. } = (self.current)(context).0.law else {
            return;
        };
        let detector = &mut context.write(self.detectors)[spike.row];
        detector.gathered += match follows {
            Signal::Rate => 1.0,
            Signal::Product => context.read(self.input_rates)[spike.row] * KILO,
            Signal::SquaredRate(target) => {
                let lag = context.now().saturating_sub(detector.last_spike) as f64 * context.dt();
                let trace = detector.trace * libm::exp(-lag / SQUARING_TAU);
                (detector.trace, detector.last_spike) = (trace + 1.0, context.now());
                trace / self.area / target
            }
        };
    }

    fn periodic(&mut self, context: &Context) {
        let time = self.every as f64 * context.dt();
        let share = -libm::expm1(-time / ((self.current)(context).0.tau * KILO));
        let detectors = context.read(self.detectors);
        for (theta, detector) in context.write(self.theta).iter_mut().zip(&*detectors) {
            *theta += share * (detector.gathered / time - *theta);
            *theta = if *theta < 1e-100 { 0.0 } else { *theta };
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.every)
    }

    /// It also runs while the system is disabled, so no spikes pile up.
    fn upkeep(&mut self, context: &Context) {
        for detector in context.write(self.detectors).iter_mut() {
            detector.gathered = 0.0;
        }
    }
}
