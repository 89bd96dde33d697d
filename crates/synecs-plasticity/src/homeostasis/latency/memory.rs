//! Each synapse's memory of its early and late signals.

use std::cell::RefMut;

use bytemuck::{Pod, Zeroable};
use synecs_core::{Column, Context, RuleBuilder, Synapses, number_component};
use synecs_scene::Declare;

number_component! {
    /// A synapse's memory of its early and late spikes under `LatencyNormalization`.
    ///
    /// Where several such systems share a projection, it is that of the last.
    pub struct MemoryTrace(f32) as "MemoryTrace";
}

const LARGEST_WINDOW: u64 = 4096;

#[derive(Clone, Copy, Declare)]
pub enum Memory {
    /// Each signal adds 1 or -1 to a trace that fades.
    Decaying {
        /// The share of the trace that each signal keeps.
        #[field(probability, tunable)]
        gamma: f64,
    },
    /// The share of early signals among the latest.
    Window {
        /// How many signals are remembered.
        #[field(positive, at_most = LARGEST_WINDOW)]
        size: u32,
        /// The signals from one weight update to the next; `size` by default.
        #[field(positive, or = size)]
        stride: u32,
    },
}

impl Memory {
    /// The bounds of the trace.
    pub fn range(self) -> (f64, f64) {
        match self {
            Self::Decaying { gamma } => (-1.0 / (1.0 - gamma), 1.0 / (1.0 - gamma)),
            Self::Window { .. } => (0.0, 1.0),
        }
    }
}

/// A synapse's window of signals.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Window {
    /// The latest 64 signals, newest lowest; 1 is early.
    bits: u64,
    /// How many signals it holds, and how many of them are early.
    held: u16,
    early: u16,
    since_update: u32,
}

/// The components that hold the memories of a projection's synapses.
pub struct Memories {
    traces: Column<f32>,
    /// The [`MemoryTrace`], where another system may share it and so it is only a copy.
    copies: Option<Column<f32>>,
    windows: Option<Column<Window>>,
    /// The bits of a window of more than 64 signals.
    older_bits: Vec<Column<u64>>,
}

impl Memories {
    pub fn new(memory: Memory, synapses: &Synapses, rule: &mut RuleBuilder<'_>) -> Self {
        let component = rule.add_component::<MemoryTrace>(synapses);
        let own = (!rule.is_alone(synapses)).then(|| rule.add_to_synapses(synapses, "m"));
        let traces = own.unwrap_or(component);
        rule.expose_on_synapses(synapses, "m", traces);
        let words = match memory {
            Memory::Decaying { .. } => 0,
            Memory::Window { size, .. } => size.div_ceil(u64::BITS),
        };
        Self {
            traces,
            copies: own.map(|_| component),
            windows: (words > 0).then(|| rule.add_to_synapses(synapses, "window")),
            older_bits: (1..words)
                .map(|word| rule.add_to_synapses(synapses, &format!("window.{word}")))
                .collect(),
        }
    }

    /// Brings the [`MemoryTrace`] up to date.
    pub fn settle(&self, context: &Context) {
        if let Some(copies) = self.copies {
            context
                .write(copies)
                .copy_from_slice(&context.read(self.traces));
        }
    }

    #[inline]
    pub fn borrow<'c>(&'c self, context: &'c Context, memory: Memory) -> Traces<'c> {
        Traces {
            context,
            memory,
            traces: context.write(self.traces),
            windows: self.windows.map(|windows| context.write(windows)),
            older_bits: &self.older_bits,
        }
    }
}

/// [`Memories`], ready for use.
pub struct Traces<'c> {
    context: &'c Context,
    memory: Memory,
    traces: RefMut<'c, [f32]>,
    windows: Option<RefMut<'c, [Window]>>,
    older_bits: &'c [Column<u64>],
}

impl Traces<'_> {
    /// Remembers a signal, and gives the trace if a weight update follows.
    #[inline(always)]
    pub fn remember(&mut self, synapse: usize, is_early: bool) -> Option<f32> {
        let m = &mut self.traces[synapse];
        let (size, stride) = match self.memory {
            Memory::Decaying { gamma } => {
                *m = gamma as f32 * *m + if is_early { 1.0 } else { -1.0 };
                return Some(*m);
            }
            Memory::Window { size, stride } => (size, stride),
        };
        let window = &mut self.windows.as_mut()?[synapse];
        let mut last_word = window.bits;
        window.bits = last_word << 1 | u64::from(is_early);
        for &column in self.older_bits {
            let word = &mut self.context.write(column)[synapse];
            last_word = std::mem::replace(word, *word << 1 | last_word >> 63);
        }
        let forgotten = (last_word >> ((size - 1) % u64::BITS)) & 1;
        window.early = window.early + u16::from(is_early) - forgotten as u16;
        window.held = (window.held + 1).min(size as u16);
        *m = f32::from(window.early) / f32::from(window.held);
        window.since_update += 1;
        if window.since_update < stride {
            return None;
        }
        window.since_update = 0;
        (u32::from(window.held) == size).then_some(*m)
    }
}
