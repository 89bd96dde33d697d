//! Receptors that rise at once or over time, and then decay.
//!
//! ```text
//! d(rising)/dt = -rising / rise,   d(value)/dt = scale * rising - value / tau
//! ```
//!
//! A spike adds its weight to `rising`, and `scale` makes that weight the peak of `value`.

use synecs_core::{Column, Context, PopulationBuilder, ReceptorKind};

use super::Averaging;
use crate::neurons::receptors::Channel;

type Matrix = [[f64; 3]; 3];

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    [0, 1, 2].map(|i| [0, 1, 2].map(|j| (0..3).map(|k| a[i][k] * b[k][j]).sum()))
}

/// The exponential of a matrix, by scaling and squaring. Unlike the closed forms, it has no special
/// case for time constants that are equal or nearly so.
fn exponential(matrix: Matrix) -> Matrix {
    let largest = matrix
        .as_flattened()
        .iter()
        .fold(1.0, |most: f64, x| most.max(x.abs()));
    let halvings = libm::log2(largest).min(1000.0) as i32 + 4;
    let small = matrix.map(|row| row.map(|x| libm::scalbn(x, -halvings)));
    let mut sum = [[0.0; 3]; 3];
    for order in (1..12).rev() {
        sum = product(&small, &sum).map(|row| row.map(|x| x / f64::from(order)));
        (0..3).for_each(|i| sum[i][i] += 1.0);
    }
    (0..halvings).fold(sum, |sum, _| product(&sum, &sum))
}

/// The `scale` at which a weight of 1 gives a peak of 1.
fn scale(rise: f64, tau: f64) -> f64 {
    let excess = tau / rise - 1.0;
    let peak_time_in_taus = if excess == 0.0 {
        1.0
    } else {
        libm::log1p(excess) / excess
    };
    libm::exp(peak_time_in_taus) / rise
}

/// What one step makes of `value` and of `rising`.
#[derive(Clone, Copy)]
struct Gains {
    mean: [f32; 2],
    value: [f32; 2],
    rising: f32,
}

impl Gains {
    fn new(channel: &Channel, averaging: Averaging, dt: f64) -> Self {
        let (fall, decay) = (channel.rise.map_or(0.0, |rise| dt / rise), dt / channel.tau);
        let feed = channel
            .rise
            .map_or(0.0, |rise| dt * scale(rise, channel.tau));
        let (mean, value, rising) = match averaging {
            Averaging::AtStart => ([1.0, 0.0], [1.0 - decay, feed], 1.0 - fall),
            Averaging::Mean { leak } => {
                let leak = leak * dt;
                let step = exponential([[-fall, 0.0, 0.0], [feed, -decay, 0.0], [0.0, 1.0, -leak]]);
                let of_constant = if leak == 0.0 {
                    1.0
                } else {
                    -libm::expm1(-leak) / leak
                };
                let mean = [step[2][1] / of_constant, step[2][0] / of_constant];
                (mean, [step[1][1], step[1][0]], step[0][0])
            }
        };
        Self {
            mean: mean.map(|gain| gain as f32),
            value: value.map(|gain| gain as f32),
            rising: rising as f32,
        }
    }
}

/// A current or conductance of each neuron.
pub(super) struct Decaying {
    pub name: String,
    pub value: Column<f32>,
    pub rising: Option<Column<f32>>,
    reversal: Option<f32>,
    gains: Gains,
}

impl Decaying {
    pub fn new(
        channel: &Channel,
        averaging: Averaging,
        population: &mut PopulationBuilder<'_>,
    ) -> Self {
        let value = population.add_variable(&channel.name);
        let rising = channel
            .rise
            .map(|_| population.add_variable(&format!("{}.rising", channel.name)));
        population.add_receptor(rising.unwrap_or(value));
        population.expose(&channel.name, value);
        Self {
            name: channel.name.clone(),
            value,
            rising,
            reversal: match channel.kind {
                ReceptorKind::Conductance(reversal) => Some(reversal as f32),
                _ => None,
            },
            gains: Gains::new(channel, averaging, population.dt()),
        }
    }

    /// Advances by a step, and adds the mean over it to the neurons' input.
    #[inline(always)]
    pub fn advance(&self, context: &Context, currents: &mut [f32], conductances: &mut [f32]) {
        let Gains {
            mean,
            value: kept,
            rising: left,
        } = self.gains;
        let (per_mean, conducts) = self.reversal.map_or((1.0, 0.0), |reversal| (reversal, 1.0));
        let mut values = context.write(self.value);
        let rows = values.iter_mut().zip(currents.iter_mut().zip(conductances));
        match self.rising {
            None => {
                for (value, (current, conductance)) in rows {
                    let mean = mean[0] * *value;
                    *value *= kept[0];
                    *current += per_mean * mean;
                    *conductance += conducts * mean;
                }
            }
            Some(rising) => {
                for ((value, (current, conductance)), rising) in
                    rows.zip(&mut *context.write(rising))
                {
                    let mean = mean[0] * *value + mean[1] * *rising;
                    *value = kept[0] * *value + kept[1] * *rising;
                    *rising *= left;
                    *current += per_mean * mean;
                    *conductance += conducts * mean;
                }
            }
        }
    }
}
