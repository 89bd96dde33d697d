//! Dimensions, units and quantities, in the base units ms, mV and pA.

use std::fmt;
use std::ops::{Div, Mul};

/// A physical dimension: powers of time, voltage and current.
#[derive(Clone, Copy, Debug)]
pub struct Dim([f64; 3]);

/// How a dimension is spoken of and written in results.
struct Named {
    dim: Dim,
    noun: &'static str,
    example: &'static str,
    unit: &'static str,
    /// A base value times ten to this power is in `unit`.
    shift: i32,
}

const NAMED: [Named; 8] = {
    const fn named(
        dim: Dim,
        noun: &'static str,
        example: &'static str,
        unit: &'static str,
        shift: i32,
    ) -> Named {
        Named {
            dim,
            noun,
            example,
            unit,
            shift,
        }
    }
    [
        named(Dim::NONE, "a plain number", "0.5", "", 0),
        named(Dim::TIME, "a time", "\"10 ms\"", "ms", 0),
        named(Dim::RATE, "a rate", "\"10 Hz\"", "Hz", 3),
        named(Dim::VOLTAGE, "a voltage", "\"-60 mV\"", "mV", 0),
        named(Dim::CURRENT, "a current", "\"100 pA\"", "pA", 0),
        named(Dim::CONDUCTANCE, "a conductance", "\"1 nS\"", "nS", 0),
        named(Dim::CAPACITANCE, "a capacitance", "\"200 pF\"", "pF", 0),
        named(Dim::RESISTANCE, "a resistance", "\"100 MOhm\"", "MOhm", 3),
    ]
};

impl Dim {
    /// A plain number.
    pub const NONE: Self = Self([0.0, 0.0, 0.0]);
    /// Held in ms.
    pub const TIME: Self = Self([1.0, 0.0, 0.0]);
    /// Held in kHz.
    pub const RATE: Self = Self([-1.0, 0.0, 0.0]);
    /// Held in mV.
    pub const VOLTAGE: Self = Self([0.0, 1.0, 0.0]);
    /// Held in pA.
    pub const CURRENT: Self = Self([0.0, 0.0, 1.0]);
    /// Held in nS.
    pub const CONDUCTANCE: Self = Self([0.0, -1.0, 1.0]);
    /// Held in pF.
    pub const CAPACITANCE: Self = Self([1.0, -1.0, 1.0]);
    /// Held in GOhm.
    pub const RESISTANCE: Self = Self([0.0, 1.0, -1.0]);

    fn named(self) -> Option<&'static Named> {
        NAMED.iter().find(|named| named.dim == self)
    }

    /// The unit of results. It is empty for a plain number, and for a dimension with no name.
    pub fn unit(self) -> &'static str {
        self.named().map_or("", |named| named.unit)
    }

    /// A base value times this is in [`Dim::unit`].
    pub fn scale(self) -> f64 {
        shifted("1", self.named().map_or(0, |named| named.shift)).unwrap_or(1.0)
    }

    /// Words for a message: `a time, such as "10 ms"`.
    pub fn describe(self) -> String {
        match self.named() {
            Some(named) => format!("{}, such as {}", named.noun, named.example),
            None => self.noun(),
        }
    }

    /// Words for a message, without an example: `a time`.
    pub fn noun(self) -> String {
        match self.named() {
            Some(named) => named.noun.to_owned(),
            None => format!("a quantity in {}", self.base_units()),
        }
    }

    /// The dimension of a power.
    #[must_use]
    pub fn pow(self, exponent: f64) -> Self {
        Self(
            self.0
                .map(|power| if power == 0.0 { 0.0 } else { power * exponent }),
        )
    }

    /// The dimension in base units, such as `ms^-1 * mV`, or `nS^0.4` for a power of one named dimension.
    fn base_units(self) -> String {
        let factor = |unit: &str, power: f64| match (power * 1e12).round() / 1e12 {
            0.0 => None,
            1.0 => Some(unit.to_owned()),
            power => Some(format!("{unit}^{power}")),
        };
        let [time, voltage, current] = self.0;
        let factors = match (voltage + current).abs() < 1e-9 {
            true => [factor("nS", current), None, factor("ms", time)],
            false => [
                factor("mV", voltage),
                factor("pA", current),
                factor("ms", time),
            ],
        };
        factors
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" * ")
    }
}

impl PartialEq for Dim {
    fn eq(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .all(|(a, b)| (a - b).abs() < 1e-9)
    }
}

impl Mul for Dim {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([a + x, b + y, c + z])
    }
}

impl Div for Dim {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self.mul(other.pow(-1.0))
    }
}

/// A unit: `factor` times ten to the `shift` of the base unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    shift: i32,
    factor: f64,
    /// What it measures.
    pub dim: Dim,
}

/// Units that a misspelt one is compared with.
pub(crate) const COMMON_UNITS: [&str; 21] = [
    "ms", "s", "us", "min", "h", "day", "Hz", "kHz", "mV", "V", "uV", "pA", "nA", "uA", "nS", "pS",
    "uS", "pF", "nF", "MOhm", "GOhm",
];

impl Unit {
    /// The unit of a pure number.
    pub const ONE: Self = Self {
        shift: 0,
        factor: 1.0,
        dim: Dim::NONE,
    };

    /// The unit of a name such as `nA`.
    pub fn parse(name: &str) -> Option<Self> {
        let symbol = |symbol: &str| match symbol {
            "s" => Some((3, Dim::TIME)),
            "Hz" => Some((-3, Dim::RATE)),
            "V" => Some((3, Dim::VOLTAGE)),
            "A" => Some((12, Dim::CURRENT)),
            "S" => Some((9, Dim::CONDUCTANCE)),
            "F" => Some((12, Dim::CAPACITANCE)),
            "Ohm" | "ohm" | "\u{3a9}" | "\u{2126}" => Some((-9, Dim::RESISTANCE)),
            _ => None,
        };
        let seconds = |factor| {
            Some(Self {
                shift: 3,
                factor,
                dim: Dim::TIME,
            })
        };
        match name {
            "min" => return seconds(60.0),
            "h" => return seconds(3600.0),
            "day" | "days" => return seconds(86400.0),
            _ => {}
        }
        if let Some((shift, dim)) = symbol(name) {
            return Some(Self {
                shift,
                factor: 1.0,
                dim,
            });
        }
        let mut letters = name.chars();
        let prefix = match letters.next()? {
            'a' => -18,
            'f' => -15,
            'p' => -12,
            'n' => -9,
            'u' | '\u{b5}' | '\u{3bc}' => -6,
            'm' => -3,
            'k' => 3,
            'M' => 6,
            'G' => 9,
            'T' => 12,
            _ => return None,
        };
        let (shift, dim) = symbol(letters.as_str())?;
        Some(Self {
            shift: shift + prefix,
            factor: 1.0,
            dim,
        })
    }

    /// The base value of a decimal number in this unit. A prefix adds no rounding.
    pub fn convert(self, number: &str) -> Option<f64> {
        Some(shifted(number, self.shift)? * self.factor)
    }

    /// The base value of a number in this unit. A prefix moves the point of the number's shortest
    /// decimal, so 0.0003 s is the same time as 0.3 ms.
    pub fn convert_number(self, number: f64) -> Option<f64> {
        match self.shift {
            0 => Some(number * self.factor),
            _ => self.convert(&format!("{number:e}")),
        }
    }

    /// The base value of one of this unit.
    pub fn size(self) -> f64 {
        self.convert("1").unwrap_or(f64::NAN)
    }
}

/// A decimal number times ten to the `shift`, rounded once.
fn shifted(number: &str, shift: i32) -> Option<f64> {
    if shift == 0 {
        return number.parse().ok();
    }
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent = exponent.parse::<i64>().ok()?.saturating_add(shift.into());
    format!("{digits}e{exponent}").parse().ok()
}

/// The size in base units and the dimension of a unit such as `nA`.
pub fn parse_unit(name: &str) -> Option<(f64, Dim)> {
    Unit::parse(name).map(|unit| (unit.size(), unit.dim))
}

/// A value in base units with its dimension. It prints as text that reads back exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    /// The value in base units.
    pub value: f64,
    /// The dimension.
    pub dim: Dim,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.dim.named() {
            Some(named) => format!("{} {}", decimal(self.value, named.shift), named.unit),
            None => format!("{} {}", decimal(self.value, 0), self.dim.base_units()),
        };
        f.pad(text.trim_end())
    }
}

/// The shortest digits of `value`, with the point moved `shift` places to the right.
fn decimal(value: f64, shift: i32) -> String {
    let scientific = format!("{:e}", value.abs());
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return value.to_string();
    };
    let exponent = if value == 0.0 {
        0
    } else {
        exponent.parse().unwrap_or(0) + shift
    };
    let sign = if value < 0.0 { "-" } else { "" };
    let digits = mantissa.replace('.', "");
    let whole = exponent.unsigned_abs() as usize + 1;
    match exponent {
        -5..0 => format!("{sign}0.{}{digits}", "0".repeat(whole - 2)),
        0..16 if digits.len() <= whole => format!("{sign}{digits:0<whole$}"),
        0..16 => format!("{sign}{}.{}", &digits[..whole], &digits[whole..]),
        _ => format!("{sign}{mantissa}e{exponent}"),
    }
}

/// The nearest whole number of steps. A tie goes upward, whatever the float error.
pub fn to_steps(time_ms: f64, dt_ms: f64) -> u64 {
    let steps = time_ms / dt_ms;
    // The time, the step and the division each bring at most a few roundings.
    let slack = (steps * 4.0 * f64::EPSILON).clamp(1e-9, 0.25);
    (steps as u64).saturating_add(u64::from(steps.fract() >= 0.5 - slack))
}
