//! What the first rank asks of the others.

use std::ops::Range;

use crate::plan::Part;
use crate::saved::{Saved, load_new};

/// Asks a rank to build its partitions of a trial.
#[derive(Default)]
pub(crate) struct Invitation {
    pub note: Vec<u8>,
    pub trial: u32,
    pub partitions: usize,
    pub profile: bool,
    pub taps: Vec<Range<u32>>,
    /// The step of the checkpoint, if the trial goes on from one.
    pub step: Option<u64>,
}
crate::saved!(Invitation {
    note,
    trial,
    partitions,
    profile,
    taps,
    step
});

/// A call of the method of [`Simulation`](crate::Simulation) with that name.
pub(crate) enum Request {
    Start,
    RunUntil(u64),
    Check,
    TakeSpikes(usize),
    SpikeCount(Part),
    NeuronValues(Part, String),
    SynapseValues(usize, String),
    Profile,
    Save,
    Drop,
}

impl Request {
    pub(crate) fn into_bytes(self) -> Vec<u8> {
        let plain = |kind, number| (kind, number, 0..0, String::new());
        match self {
            Self::RunUntil(step) => plain(0u8, step),
            Self::Check => plain(1, 0),
            Self::TakeSpikes(population) => plain(2, population as u64),
            Self::SpikeCount(part) => (3, part.population as u64, part.ids, String::new()),
            Self::NeuronValues(part, name) => (4, part.population as u64, part.ids, name),
            Self::SynapseValues(projection, name) => (5, projection as u64, 0..0, name),
            Self::Profile => plain(6, 0),
            Self::Save => plain(7, 0),
            Self::Drop => plain(8, 0),
            Self::Start => plain(9, 0),
        }
        .to_saved()
    }

    pub(crate) fn read(mut bytes: &[u8]) -> Option<Self> {
        let (kind, number, ids, name): (u8, u64, _, _) = load_new(&mut bytes)?;
        Some(match kind {
            0 => Self::RunUntil(number),
            1 => Self::Check,
            2 => Self::TakeSpikes(number as usize),
            3 => Self::SpikeCount(Part::new(number as usize, ids)),
            4 => Self::NeuronValues(Part::new(number as usize, ids), name),
            5 => Self::SynapseValues(number as usize, name),
            6 => Self::Profile,
            7 => Self::Save,
            8 => Self::Drop,
            9 => Self::Start,
            _ => return None,
        })
    }
}
