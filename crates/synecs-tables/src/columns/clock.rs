//! Whole steps as times in ms without any rounding error: 3 steps of 0.1 ms are `0.3`.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    dt: f64,
    /// The step as a whole number and its decimal places, if it has few enough.
    decimal: Option<(u64, u32)>,
}

impl Clock {
    pub fn new(dt: f64) -> Self {
        let decimal = (0..=12).find_map(|places| {
            let scaled = dt * 10u64.pow(places) as f64;
            (scaled < 1e9 && (scaled - scaled.round()).abs() < 1e-13 * scaled)
                .then(|| (scaled.round() as u64, places))
        });
        Self { dt, decimal }
    }

    /// The time as a whole number and its decimal places, unless the step is no short decimal.
    #[inline]
    pub fn decimal(self, steps: u64) -> Option<(u128, u32)> {
        let (digits, places) = self.decimal?;
        Some((u128::from(steps) * u128::from(digits), places))
    }

    /// The number that is nearest to the time.
    pub fn ms(self, steps: u64) -> f64 {
        match self.decimal(steps) {
            None => steps as f64 * self.dt,
            // Both numbers are exact, so the quotient is rounded once.
            Some((digits, places)) if digits < 1 << 53 => {
                digits as u64 as f64 / 10u64.pow(places) as f64
            }
            Some((digits, places)) => format!("{digits}e-{places}").parse().unwrap_or(f64::NAN),
        }
    }
}
