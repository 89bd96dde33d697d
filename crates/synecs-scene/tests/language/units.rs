use proptest::prelude::*;
use synecs_scene::{Dim, Quantity, parse_unit, to_steps};

use crate::{good, seeded};

#[test]
fn quantities_are_exact_in_base_units() {
    for (text, value, dim) in [
        ("0.3 ms", 0.3, Dim::TIME),
        ("0.0003s", 0.3, Dim::TIME),
        ("100 us", 0.1, Dim::TIME),
        ("100 \u{b5}s", 0.1, Dim::TIME),
        ("100\u{a0}\u{3bc}s", 0.1, Dim::TIME),
        ("1.5 min", 90_000.0, Dim::TIME),
        ("2 h", 7.2e6, Dim::TIME),
        ("5 day", 4.32e8, Dim::TIME),
        ("10 Hz", 0.01, Dim::RATE),
        ("0.28 nA", 280.0, Dim::CURRENT),
        ("0.1 nS", 0.1, Dim::CONDUCTANCE),
        ("5e-10 nS", 5e-10, Dim::CONDUCTANCE),
        ("−0.065 V", -65.0, Dim::VOLTAGE),
        ("0.2 nF", 200.0, Dim::CAPACITANCE),
        ("100 MΩ", 0.1, Dim::RESISTANCE),
        ("250 pF / 12.5 nS", 20.0, Dim::TIME),
        ("100 MOhm * 50 pA", 5.0, Dim::VOLTAGE),
        ("0.5 ms^-1", 0.5, Dim::RATE),
        ("4 mV^2", 4.0, Dim::VOLTAGE * Dim::VOLTAGE),
    ] {
        assert_eq!(
            good(&format!("\"{text}\""), |x| x.any_quantity()),
            Quantity { value, dim },
            "{text}"
        );
    }
    assert_eq!(parse_unit("uS"), Some((1000.0, Dim::CONDUCTANCE)));
    assert_eq!(parse_unit("mv"), None);
}

#[test]
fn dimensions_name_their_result_units() {
    assert_eq!((Dim::RATE.unit(), Dim::RATE.scale()), ("Hz", 1000.0));
    assert_eq!(
        (Dim::RESISTANCE.unit(), Dim::RESISTANCE.scale()),
        ("MOhm", 1000.0)
    );
    assert_eq!(
        ((Dim::TIME * Dim::TIME).unit(), Dim::VOLTAGE.scale()),
        ("", 1.0)
    );
    assert_eq!(Dim::TIME.describe(), "a time, such as \"10 ms\"");
    let shown = [0.01, 0.0, -0.00007, 20.0, 1e-12].map(|value| {
        Quantity {
            value,
            dim: Dim::RATE,
        }
        .to_string()
    });
    assert_eq!(shown, ["10 Hz", "0 Hz", "-0.07 Hz", "20000 Hz", "1e-9 Hz"]);
}

#[test]
fn times_round_to_the_nearest_step() {
    let steps = [
        0.0,
        0.04,
        0.05,
        0.1499,
        0.15,
        0.3,
        0.35,
        4.32e8,
        432_000_000.049,
        432_000_000.05,
    ]
    .map(|time| to_steps(time, 0.1));
    assert_eq!(
        steps,
        [
            0,
            0,
            1,
            1,
            2,
            3,
            4,
            4_320_000_000,
            4_320_000_000,
            4_320_000_001
        ]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn steps_agree_with_whole_number_arithmetic(step in 0..5_000_000_000u64, dt_us in prop::sample::select(&[10u64, 50, 100, 300][..]), off in 0..3u64) {
        let time_us = step * dt_us + dt_us / 2 + off - 1;
        prop_assert_eq!(to_steps(time_us as f64 / 1000.0, dt_us as f64 / 1000.0), step + u64::from(off > 0));
    }

    #[test]
    fn printed_quantities_read_back(value in prop_oneof![prop::num::f64::NORMAL, -1e3..1e3], which in 0..6usize) {
        let dim = [Dim::NONE, Dim::RATE, Dim::RESISTANCE, Dim::TIME, Dim::CONDUCTANCE.pow(0.4), Dim::VOLTAGE / Dim::TIME][which];
        let quantity = Quantity { value, dim };
        prop_assert_eq!(good(&format!("\"{quantity}\""), |x| x.any_quantity()), quantity);
    }
}
