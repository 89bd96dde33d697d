//! Intrinsic fluctuations: each weight wanders by itself, whatever the activity.
//!
//! `scenes/intrinsic-fluctuations/` uses it.

use bytemuck::{Pod, Zeroable};
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use synecs_core::{
    Column, Context, Draws, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Streams, Synapses,
    Timing,
};
use synecs_scene::{Declare, Doc, Fields};

use crate::continuous;

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Fluctuations {
    /// How the fluctuations grow with the weight.
    #[field(non_negative, tunable)]
    slope: f64,
    /// Their size at a weight of 0.
    #[field(weight, non_negative, tunable)]
    offset: f64,
    /// The time over which they have that size.
    #[field(time, positive, tunable)]
    per: f64,
}

impl Rule for Fluctuations {
    const DOC: Doc = Doc::new("Fluctuations", "Each weight wanders at random, whatever the activity.")
        .details(
            "```text\n\
             dw = (slope * w + offset) dB      (Itô), reflected at 0\n\
             ```\n\n\
             Each synapse has its own Wiener process `B`, which gains a variance of 1 in each `per`. A run draws \
             from the exact distribution for the time that the system has been enabled since its last run, \
             reflection included. So `every` only sets how finely the wandering interleaves with spikes and other \
             rules. By default it is the largest power of ten of ms within 1 s, `per / 1000` and \
             `per / (1000 * slope^2)`.",
        )
        .fields(Self::FIELDS)
        .source("Yasumatsu et al. 2008, as used by Matsubara & Uehara 2016")
        .example(r#"Fluctuations(slope: 0.2, offset: "7 nS", per: "1 day")"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let rule = Self::from_fields(fields, target);
        target.require_strengths(fields)?;
        rule
    }

    fn default_every(&self) -> Option<f64> {
        let time_scale = self.per / (self.slope * self.slope).max(1.0);
        Some(continuous::default_every(time_scale / 1000.0))
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let system = Fluctuate {
                setting: rule.setting(),
                noise: rule.streams(&synapses, "noise"),
                owed: rule.keep_all(|rule| rule.add_to_targets(&synapses, "owed")),
                synapses,
            };
            rule.add_system(system);
        }
    }
}

/// The variance that has built up since the last run. It is the same for every target.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Owed {
    /// The step up to which it is counted.
    until: u64,
    /// The integrals of `slope² / per` and `offset² / per` over time.
    variances: [f64; 2],
    /// What a step adds to them now.
    per_step: [f64; 2],
}

impl Owed {
    fn count_until(&mut self, now: u64) {
        let steps = now.saturating_sub(std::mem::replace(&mut self.until, now)) as f64;
        for (variance, per_step) in self.variances.iter_mut().zip(self.per_step) {
            *variance += steps * per_step;
        }
    }
}

struct Fluctuate {
    setting: Setting<Fluctuations>,
    synapses: Synapses,
    noise: Streams,
    owed: Column<Owed>,
}

impl RuleSystem for Fluctuate {
    fn retune(&mut self, context: &Context) {
        let Fluctuations { slope, offset, per } = *context.setting(self.setting);
        let per_step = match context.is_enabled(self.setting) {
            true => [slope, offset].map(|size| size * size * context.dt() / per),
            false => [0.0; 2],
        };
        for owed in &mut *context.write(self.owed) {
            if owed.per_step != per_step {
                owed.count_until(context.now());
                owed.per_step = per_step;
            }
        }
    }

    fn periodic(&mut self, context: &Context) {
        let mut variances = [0.0; 2];
        for owed in &mut *context.write(self.owed) {
            owed.count_until(context.now());
            variances = std::mem::take(&mut owed.variances);
        }
        if variances == [0.0; 2] {
            return;
        }
        let [slope, offset] = variances.map(f64::sqrt);
        let stream = self.synapses.own_streams(context, &self.noise);
        let wiring = context.wiring(&self.synapses);
        let mut weights = context.write(self.synapses.weights());
        for branch in 0..self.synapses.branch_rows() {
            for synapse in wiring.synapses(branch) {
                let mut draws = stream(branch, synapse).draws(context.now(), 0);
                let w = &mut weights[synapse];
                *w = wander(f64::from(w.abs()), slope, offset, &mut draws) as f32;
            }
        }
    }
}

/// A path between two heights whose product is above this touches 0 with a chance below 1e-17.
const CLEAR_OF_THE_WALL: f64 = 20.0;

/// Draws where `w` is once `B` has gained a variance of 1.
///
/// The height `z = ln(1 + slope * w / offset) / slope` is a Wiener process that drifts by
/// `-slope / 2`. Reflection lifts it by as much as its free path would have dipped below 0, and
/// the lowest point of that path, given both its ends, has a closed form.
#[inline]
fn wander(w: f64, slope: f64, offset: f64, draws: &mut Draws) -> f64 {
    let size = slope * w + offset;
    let mut rise = draws.sample::<f64, _>(StandardNormal) - slope / 2.0;
    // This is at most the height, and spares most synapses the logarithm.
    let least = w / size;
    if offset > 0.0 && least * (least + rise) < CLEAR_OF_THE_WALL {
        let height = match slope > 0.0 {
            true => libm::log1p(slope * w / offset) / slope,
            false => least,
        };
        let lowest = (rise - (rise * rise + 2.0 * draws.sample::<f64, _>(Exp1)).sqrt()) / 2.0;
        rise -= (height + lowest).min(0.0);
    }
    let change = match slope > 0.0 {
        true => libm::expm1(slope * rise) / slope,
        false => rise,
    };
    (w + size * change).abs()
}
