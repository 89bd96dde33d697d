//! Values drawn from a scene's distributions.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;
use synecs_scene::Distribution;

use crate::random::{Draws, Stream};

/// Whether one entity's value can be drawn without knowing how many others there are.
pub(crate) fn is_independent(distribution: &Distribution) -> bool {
    !matches!(distribution, Distribution::Mix(_) | Distribution::Each(_))
}

/// Draws one value. `Mix` and `Each` give one of their parts, with its share as its chance.
#[inline]
pub fn sample(distribution: &Distribution, draws: &mut Draws) -> f64 {
    match *distribution {
        Distribution::Constant(value) => value,
        Distribution::Uniform {
            low,
            high,
            min,
            max,
        } => (low + (high - low) * draws.random::<f64>()).clamp(min, max),
        Distribution::Normal { mean, sd, min, max } => {
            (mean + sd * draws.sample::<f64, _>(StandardNormal)).clamp(min, max)
        }
        Distribution::LogNormal { mean, sd, min, max } => {
            let variance = libm::log1p((sd / mean) * (sd / mean));
            let normal: f64 = draws.sample(StandardNormal);
            (mean * libm::exp(variance.sqrt() * normal - variance / 2.0)).clamp(min, max)
        }
        Distribution::Mix(ref parts) => {
            let mut left = draws.random_range(0..parts.iter().map(|part| part.0).sum::<u64>());
            let part = parts
                .iter()
                .find(|part| left.checked_sub(part.0).map(|rest| left = rest).is_none());
            sample(
                &part.expect("the draw is below the sum of the counts").1,
                draws,
            )
        }
        Distribution::Each(ref values) => values[draws.random_range(0..values.len())],
    }
}

/// Draws the values of `count` entities, in the order of their ids.
pub fn sample_each(distribution: &Distribution, count: usize, stream: Stream) -> Vec<f64> {
    let draw = |distribution, id: usize| sample(distribution, &mut stream.draws(id as u64, 0));
    match distribution {
        Distribution::Each(values) => values.clone(),
        Distribution::Mix(parts) => {
            // Rounding the running total, not each part, makes the shares add up to `count`.
            let total: u128 = parts.iter().map(|part| u128::from(part.0)).sum();
            let (mut chosen, mut so_far) = (Vec::with_capacity(count), 0);
            for (index, (share, _)) in (0u32..).zip(parts) {
                so_far += u128::from(*share);
                chosen.resize(
                    ((2 * so_far * count as u128 + total) / (2 * total)) as usize,
                    index,
                );
            }
            chosen.shuffle(&mut stream.draws(0, 1));
            chosen
                .iter()
                .enumerate()
                .map(|(id, &part)| draw(&parts[part as usize].1, id))
                .collect()
        }
        _ => (0..count).map(|id| draw(distribution, id)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    fn values(distribution: Distribution, count: usize) -> Vec<f64> {
        sample_each(&distribution, count, Stream::new(1, 0, &["test"]))
    }

    #[test]
    fn mean_and_sd_are_those_of_the_values() {
        let (min, max) = OPEN;
        for (distribution, mean, sd) in [
            (
                Distribution::Uniform {
                    low: 1.0,
                    high: 3.0,
                    min,
                    max,
                },
                2.0,
                2.0 / 12f64.sqrt(),
            ),
            (
                Distribution::Normal {
                    mean: -1.0,
                    sd: 0.5,
                    min,
                    max,
                },
                -1.0,
                0.5,
            ),
            (
                Distribution::LogNormal {
                    mean: 2.0,
                    sd: 1.0,
                    min,
                    max,
                },
                2.0,
                1.0,
            ),
        ] {
            let values = values(distribution, 200_000);
            let found = values.iter().sum::<f64>() / 2e5;
            let variance = values
                .iter()
                .map(|x| (x - found) * (x - found))
                .sum::<f64>()
                / 2e5;
            assert!((found - mean).abs() < 0.01 && (variance.sqrt() - sd).abs() < 0.015);
        }
    }

    #[test]
    fn a_mix_has_exact_proportions_at_random_places() {
        let mix = Distribution::Mix(vec![
            (20, Distribution::Constant(1.0)),
            (80, Distribution::Constant(0.0)),
        ]);
        for (count, strong) in [(100, 20.0), (1000, 200.0), (7, 1.0), (0, 0.0)] {
            assert_eq!(values(mix.clone(), count).iter().sum::<f64>(), strong);
        }
        assert!(values(mix, 100)[..20].contains(&0.0));
    }
}
