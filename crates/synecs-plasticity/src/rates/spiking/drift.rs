//! The terms that have no form in pairs of spikes. They act at the multiples of `every`, with
//! running averages in place of the rates.

use synecs_core::{Column, Context, Neurons, RuleBuilder, RuleSystem, Synapses};

use super::Current;
use super::average::{Average, Averager};
use crate::rates::components::{HebbianFactor, HomeostaticFactor, InputRate, KILO, Theta};
use crate::rates::term::{Law, Site, Term};

pub fn build(term: &Term, current: Current, neurons: &Neurons, rule: &mut RuleBuilder<'_>) {
    let every = rule.every().unwrap_or(1);
    let averager = |averages, is_of_neurons, window| Averager {
        averages,
        is_of_neurons,
        every,
        window,
    };
    let (is_gated, has_factors) = (
        matches!(term.law, Law::Gated { .. }),
        matches!(term.law, Law::TwoFactorHebbian { .. }),
    );
    let mut projections = Vec::new();
    for synapses in rule.projections() {
        if synapses.targets().name() != neurons.name() {
            continue;
        }
        let window = term.window.filter(|_| is_gated || has_factors);
        let pre = window.map(|window| {
            let averages = rule.add_to_branches(&synapses, "rate");
            rule.add_synapse_system(&synapses, averager(averages, false, window));
            averages
        });
        projections.push(Projection {
            pre,
            remainders: rule.add_to_synapses(&synapses, "remainder"),
            p: has_factors.then(|| rule.add_component::<HebbianFactor>(&synapses)),
            synapses,
        });
    }
    let post = term.window.map(|window| {
        let averages = rule.add_to_neurons(neurons, "rate");
        rule.add_neuron_system(neurons, averager(averages, true, window));
        averages
    });
    let system = Drift {
        current,
        every,
        projections,
        post,
        theta: rule.add_neuron_component::<Theta>(neurons),
        h: rule.add_neuron_component::<HomeostaticFactor>(neurons),
        input_rates: is_gated.then(|| rule.add_neuron_component::<InputRate>(neurons)),
    };
    rule.add_system(system);
}

struct Projection {
    synapses: Synapses,
    pre: Option<Column<Average>>,
    /// What rounding has left out of each weight.
    remainders: Column<f32>,
    p: Option<Column<f64>>,
}

impl Projection {
    /// Visits each synapse's row and its target's, with its input rate if that is known.
    #[inline(always)]
    fn visit(&self, context: &Context, mut visit: impl FnMut(usize, usize, f64)) {
        let targets = self.synapses.target_rows(context);
        let Some(pre) = self.pre else {
            let rows = targets.iter().enumerate();
            return rows.for_each(|(synapse, &row)| visit(synapse, row as usize, 0.0));
        };
        for (branch, average) in context.read(pre).iter().enumerate() {
            for synapse in context.wiring(&self.synapses).synapses(branch) {
                visit(synapse, targets[synapse] as usize, average.rate);
            }
        }
    }

    /// Adds `change(row, w, input rate)` to each weight.
    #[inline(always)]
    fn change(&self, context: &Context, term: &Term, change: impl Fn(usize, f64, f64) -> f64) {
        let mut weights = context.write(self.synapses.weights());
        let mut remainders = context.write(self.remainders);
        self.visit(context, |synapse, row, pre| {
            let (w, remainder) = (&mut weights[synapse], &mut remainders[synapse]);
            // Another rule may have shrunk the weight since.
            let is_stale = remainder.abs() > w.abs() * f32::EPSILON;
            let old = f64::from(*w) + if is_stale { 0.0 } else { f64::from(*remainder) };
            let new = (old + change(row, old, pre)).clamp(term.bounds.0, term.bounds.1);
            *w = new as f32;
            *remainder = (new - f64::from(*w)) as f32;
        });
    }
}

/// Moves the weights of the projections onto one population.
struct Drift {
    current: Current,
    every: u64,
    projections: Vec<Projection>,
    post: Option<Column<Average>>,
    theta: Column<f64>,
    h: Column<f64>,
    input_rates: Option<Column<f64>>,
}

impl Drift {
    /// What each neuron's synapses share, with a weight of 1.
    fn sites(&self, context: &Context) -> Vec<Site> {
        let (theta, h) = (context.read(self.theta), context.read(self.h));
        let post = self.post.map(|post| context.read(post));
        let site = |row: usize| Site {
            w: 1.0,
            post: post.as_ref().map_or(0.0, |post| post[row].rate),
            theta: theta[row] * KILO,
            h: h[row],
            ..Site::default()
        };
        (0..theta.len()).map(site).collect()
    }

    fn note_factors(&self, context: &Context) {
        let h = context.read(self.h);
        for projection in &self.projections {
            let Some(p) = projection.p else { return };
            let weights = context.read(projection.synapses.weights());
            let mut p = context.write(p);
            projection.visit(context, |synapse, row, _| {
                p[synapse] = f64::from(weights[synapse]) / h[row];
            });
        }
    }

    fn note_input_rates(&self, context: &Context, column: Column<f64>) {
        let mut rates = context.write(column);
        let mut sums = vec![(0.0, 0.0_f64); rates.len()];
        for projection in &self.projections {
            projection.visit(context, |_, row, pre| {
                sums[row] = (sums[row].0 + pre, sums[row].1 + 1.0);
            });
        }
        for (rate, (sum, count)) in rates.iter_mut().zip(sums) {
            *rate = sum / count.max(1.0) / KILO;
        }
    }
}

impl RuleSystem for Drift {
    fn start(&mut self, context: &Context) {
        context.write(self.h).fill(1.0);
        self.note_factors(context);
    }

    fn periodic(&mut self, context: &Context) {
        // The averages have their first value only after this run.
        if self.post.is_some() && context.now() == self.every {
            return;
        }
        let (term, sites) = ((self.current)(context).0, self.sites(context));
        let time = self.every as f64 * context.dt() / KILO;
        match term.law {
            Law::Scaling { .. } | Law::Oja { .. } | Law::TwoFactorHomeostasis { .. } => {
                let growth = |site| libm::expm1(term.drift(site) * time);
                let growths: Vec<_> = sites.iter().map(growth).collect();
                for projection in &self.projections {
                    projection.change(context, term, |row, w, _| w * growths[row]);
                }
                if term.is_factor() {
                    for (h, growth) in context.write(self.h).iter_mut().zip(growths) {
                        *h += *h * growth;
                    }
                }
            }
            _ => {
                let change = |row: usize, w, pre| {
                    let change = term.drift(&Site {
                        w,
                        pre,
                        ..sites[row]
                    }) * time;
                    // An implicit step, so that a penalty never takes a weight past 0.
                    match term.law {
                        Law::Penalty { .. } if w != 0.0 => change / (1.0 - change / w),
                        _ => change,
                    }
                };
                for projection in &self.projections {
                    projection.change(context, term, change);
                }
            }
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.every)
    }

    /// Keeps what others read fresh, also while the system is disabled.
    fn upkeep(&mut self, context: &Context) {
        self.note_factors(context);
        if let Some(column) = self.input_rates {
            self.note_input_rates(context, column);
        }
    }
}
