//! A learning window at every lag in steps, as far as it reaches.

use super::Window;

/// A window ends where it stays below this share of its peak.
const NEGLIGIBLE: f32 = 1e-5;
/// It is looked at in every step up to this lag, and further while it has not ended by half of it.
const SHORTEST_LOOK: usize = 1 << 15;
const LONGEST_LOOK: usize = 1 << 21;

pub struct Table {
    /// For a pre spike so many steps before a post spike.
    pub causal: Vec<f32>,
    /// For one so many steps after. Within a step pre spikes come first, so the first is not used.
    pub acausal: Vec<f32>,
}

impl Table {
    pub fn new(window: &Window<'_>) -> Option<Self> {
        let dt = window.written.reader().dt();
        // Without its rounding error, a lag such as 3 steps of 0.1 ms meets a written 0.3 ms.
        let lag = |steps: usize, sign: f64| sign * (steps as f64 * dt * 1e9).round() / 1e9;
        let (mut sides, mut look) = ([(1.0, Vec::new()), (-1.0, Vec::new())], SHORTEST_LOOK);
        loop {
            for (sign, values) in &mut sides {
                for steps in values.len()..look {
                    let value = window.at(lag(steps, *sign))?;
                    if value.is_infinite() {
                        return match window.at(lag(LONGEST_LOOK, *sign))?.is_finite() {
                            true => window.finite_at(lag(steps, *sign)).and(None),
                            false => never_decays(window, lag(steps, *sign)),
                        };
                    }
                    values.push(value);
                }
            }
            let all = sides.iter().flat_map(|side| &side.1);
            let floor = NEGLIGIBLE * all.fold(0.0, |peak, value| value.abs().max(peak));
            let mut lasting = None;
            for (sign, values) in &sides {
                let far = lag(LONGEST_LOOK, *sign);
                if window.at(far)?.abs() > floor {
                    return never_decays(window, far);
                }
                if reach(values, floor) > look / 2 {
                    lasting = Some(lag(reach(values, floor) - 1, *sign));
                }
            }
            match lasting {
                Some(lag) if look == LONGEST_LOOK => return never_decays(window, lag),
                Some(_) => look *= 4,
                None => {
                    let [causal, acausal] =
                        sides.map(|(_, values)| values[..reach(&values, floor)].to_vec());
                    return Some(Self { causal, acausal });
                }
            }
        }
    }
}

/// How many of the values it takes to hold all that are above the floor.
fn reach(values: &[f32], floor: f32) -> usize {
    let last = values.iter().rposition(|value| value.abs() > floor);
    last.map_or(0, |last| last + 1)
}

fn never_decays<T>(window: &Window<'_>, lag: f64) -> Option<T> {
    window.fail(
        "the window never decays: it has not fallen to 1e-5 of its peak",
        lag,
        "it must on both sides, within a million steps; check the signs of its exponents, or end it with `if(abs(lag) < 100 ms, …, 0)`",
    )
}
