//! Colours that colour-blind readers can tell apart.

use plotters::style::RGBColor;

pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub const GREY: RGBColor = RGBColor(0x66, 0x66, 0x66);
pub const FAINT: RGBColor = RGBColor(0xB8, 0xB8, 0xB8);
pub const PALE: RGBColor = RGBColor(0xEE, 0xEE, 0xEE);
pub const WHITE: RGBColor = RGBColor(0xFF, 0xFF, 0xFF);
pub const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xB2);
pub const VERMILION: RGBColor = RGBColor(0xD5, 0x5E, 0x00);

/// Okabe and Ito's palette, with the yellow, which is weak on white, last.
const OKABE_ITO: [RGBColor; 8] = [
    BLUE,
    VERMILION,
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xF0, 0xE4, 0x42),
];

/// Viridis at every eighth of its length.
const VIRIDIS: [[u8; 3]; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];

/// The colour at `fraction`, from 0 to 1.
pub fn viridis(fraction: f64) -> RGBColor {
    let place = fraction.clamp(0.0, 1.0) * 8.0;
    let below = (place as usize).min(7);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let [from, to] = [below, below + 1].map(|stop| f64::from(VIRIDIS[stop][channel]));
        (from + (to - from) * (place - below as f64)).round() as u8
    });
    RGBColor(red, green, blue)
}

/// The colour of one of `total` series. No colour is used twice: many series run through viridis.
pub fn of_series(index: usize, total: usize) -> RGBColor {
    if total <= OKABE_ITO.len() {
        OKABE_ITO[index % OKABE_ITO.len()]
    } else {
        viridis(0.92 * index as f64 / (total - 1) as f64)
    }
}
