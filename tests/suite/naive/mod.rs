//! Property tests: on random scenes the engine agrees with a naive simulator.
//!
//! Spikes must match to the step, and potentials and weights to rounding. No case is discarded:
//! where a potential ties with the threshold the naive simulator follows the engine, and the tests
//! check that this is rare. A failure leaves its scene in a file.

mod case;
mod draw;
mod simulator;

use std::collections::BTreeSet;
use std::path::Path;

use case::{Case, Population, Projection, Synapse, Wiring};
use simulator::{Simulator, TOLERANCE};
use synecs::Loader;

use crate::support::{Dice, Results, run_with, test_scale};

/// How far a weight may be off, in typical weights.
const WEIGHT_TOLERANCE: f64 = 1e-4;

/// How much happened, summed over trials.
#[derive(Debug, Default)]
struct Activity {
    trials: usize,
    fired: usize,
    learned: usize,
    spikes: usize,
    ties: usize,
}

/// A trial's rows, without the trial, and with steps for times.
fn rows(case: &Case, results: &Results, name: &str, trial: usize) -> Vec<(usize, Vec<f64>)> {
    let rows = results
        .table(name)
        .rows
        .into_iter()
        .filter(|row| row[0] == trial as f64);
    rows.map(|row| ((row[1] / case.dt).round() as usize, row[2..].to_vec()))
        .collect()
}

/// Takes one step's rows off the front.
fn take<'a>(rows: &mut &'a [(usize, Vec<f64>)], now: usize) -> Vec<&'a [f64]> {
    let (taken, rest) = rows.split_at(rows.partition_point(|(step, _)| *step <= now));
    *rows = rest;
    taken.iter().map(|(_, row)| &row[..]).collect()
}

/// Compares rows of ids and a value. Rows with the same ids may come in any order.
fn compare(
    mut found: Vec<&[f64]>,
    mut expected: Vec<Vec<f64>>,
    tolerance: f64,
) -> Result<(), String> {
    if found.len() != expected.len() {
        return Err(format!("{} rows, expected {}", found.len(), expected.len()));
    }
    found.sort_by(|a, b| a.partial_cmp(b).expect("nothing is NaN"));
    expected.sort_by(|a, b| a.partial_cmp(b).expect("nothing is NaN"));
    for (found, expected) in found.iter().zip(&expected) {
        let ids = found.len() - 1;
        if found[..ids] != expected[..ids] || (found[ids] - expected[ids]).abs() > tolerance {
            return Err(format!("found {found:?}, expected {expected:?}"));
        }
    }
    Ok(())
}

fn check_trial(
    case: &Case,
    results: &Results,
    trial: usize,
    activity: &mut Activity,
) -> Result<(), String> {
    let table = |name: &str, index: usize| rows(case, results, &format!("{name}{index}"), trial);
    let populations = 0..case.populations.len();
    let neurons: Vec<_> = populations
        .clone()
        .filter(|&index| matches!(case.populations[index], Population::Neurons(_)))
        .collect();
    let spikes: Vec<Vec<_>> = populations
        .map(|index| {
            table("spikes", index)
                .into_iter()
                .map(|(step, row)| (step, row[0] as usize))
                .collect()
        })
        .collect();
    let spike_sets: Vec<BTreeSet<_>> = spikes
        .iter()
        .map(|spikes| spikes.iter().copied().collect())
        .collect();
    let potentials: Vec<_> = neurons.iter().map(|&index| table("v", index)).collect();
    let weights: Vec<_> = (0..case.projections.len())
        .map(|index| table("w", index))
        .collect();
    let first: Vec<Vec<_>> = (case.projections.iter().zip(&weights))
        .map(|(projection, rows)| match projection.wiring {
            Wiring::Listed(ref synapses) => synapses.clone(),
            Wiring::Drawn { weight, delay, .. } => (take(&mut &rows[..], 0).into_iter())
                .map(|row| Synapse {
                    pre: row[0] as usize,
                    post: row[1] as usize,
                    weight,
                    delay,
                })
                .collect(),
        })
        .collect();

    let mut naive = Simulator::new(case, first.clone());
    let mut potentials: Vec<_> = potentials.iter().map(Vec::as_slice).collect();
    let mut weights: Vec<_> = weights.iter().map(Vec::as_slice).collect();
    for now in 0..=case.steps {
        naive.step(now, &spike_sets);
        for (index, (found, expected)) in spikes.iter().zip(&naive.spikes).enumerate() {
            let at_now = |spikes: &[(usize, usize)]| {
                let place = |step| spikes.partition_point(|spike| spike.0 < step);
                spikes[place(now)..place(now + 1)].to_vec()
            };
            let (found, expected) = (at_now(found), at_now(expected));
            if found != expected {
                return Err(format!("p{index} fired {found:?}, expected {expected:?}"));
            }
        }
        if now.is_multiple_of(case.potentials_every) {
            for (&index, rows) in neurons.iter().zip(&mut potentials) {
                let expected = naive.neurons[index]
                    .iter()
                    .enumerate()
                    .map(|(id, neuron)| vec![id as f64, neuron.v]);
                compare(take(rows, now), expected.collect(), TOLERANCE)
                    .map_err(|fault| format!("v of p{index} at step {now}: {fault}"))?;
            }
        }
        if now.is_multiple_of(case.weights_every) {
            for (index, rows) in weights.iter_mut().enumerate() {
                let expected = naive.synapses[index]
                    .iter()
                    .map(|synapse| vec![synapse.pre as f64, synapse.post as f64, synapse.weight]);
                compare(
                    take(rows, now),
                    expected.collect(),
                    WEIGHT_TOLERANCE * case.projections[index].scale,
                )
                .map_err(|fault| format!("w of j{index} at step {now}: {fault}"))?;
            }
        }
        naive.apply_timeline();
    }

    let fired: usize = neurons.iter().map(|&index| spikes[index].len()).sum();
    let mut weights = first.iter().flatten().zip(naive.synapses.iter().flatten());
    activity.trials += 1;
    activity.fired += usize::from(fired > 0);
    activity.learned +=
        usize::from(weights.any(|(first, last)| {
            (last.weight / first.weight - 1.0).abs() > 100.0 * WEIGHT_TOLERANCE
        }));
    activity.spikes += fired;
    activity.ties += naive.ties;
    Ok(())
}

fn check_cases(name: &str, count: u64, draw: fn(&mut Dice) -> Case) -> Activity {
    let (mut activity, mut failures) = (Activity::default(), Vec::new());
    for seed in 0..count * test_scale() {
        let case = draw(&mut Dice::new(seed));
        let text = case.to_ron();
        let results = run_with(&Loader::new(), &text, case.threads);
        if let Err(fault) = (0..case.trials)
            .try_for_each(|trial| check_trial(&case, &results, trial, &mut activity))
        {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{seed}.ron"));
            std::fs::write(&path, text).expect("the target folder is writable");
            failures.push(format!(
                "{} on {} threads: {fault}",
                path.display(),
                case.threads
            ));
        }
    }
    assert!(
        failures.is_empty(),
        "{} cases differ:\n{}",
        failures.len(),
        failures.join("\n")
    );
    println!("{activity:?}");
    assert!(activity.ties * 10 < activity.spikes, "{activity:?}");
    activity
}

#[test]
fn small_scenes() {
    let activity = check_cases("small", 300, Dice::small);
    assert!(activity.fired * 10 > activity.trials * 9, "{activity:?}");
    assert!(activity.learned * 3 > activity.trials * 2, "{activity:?}");
}

#[test]
fn long_rows_with_one_rule() {
    let activity = check_cases("deferred", 150, Dice::deferred);
    assert!(activity.fired * 3 > activity.trials, "{activity:?}");
    assert!(activity.learned * 3 > activity.trials * 2, "{activity:?}");
}

#[test]
fn wide_static_projections() {
    let activity = check_cases("dense", 30, Dice::dense);
    assert_eq!(activity.fired, activity.trials);
    let is_flooded = |projection: &Projection| {
        matches!(&projection.wiring, Wiring::Drawn { connect, .. } if connect == "All")
            && projection.from.1.len() > 255
    };
    let cases = (0..30).map(|seed| Dice::new(seed).dense());
    assert!(
        cases
            .filter(|case| case.projections.iter().any(is_flooded))
            .count()
            >= 2
    );
}
