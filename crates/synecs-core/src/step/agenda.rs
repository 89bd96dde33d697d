//! Which of a window's steps each task has work in.
//!
//! In a small scene most steps bring no spike. Knowing them beforehand spares the calls that would
//! find nothing, and lets a lone population cross a run of them at once.

use super::task::Work;
use crate::world::{SpikeLog, Steps, WINDOW};

/// When a task has work.
#[derive(Clone, Copy)]
pub(crate) enum Cue {
    /// In every step.
    Always,
    /// So many steps after each spike of a population.
    Spike { population: usize, delay: u64 },
}

pub(crate) struct Entry {
    pub work: Work,
    cue: Cue,
    pub due: Steps,
}

/// Tasks that run one after another within a step.
#[derive(Default)]
pub(crate) struct Agenda {
    pub entries: Vec<Entry>,
    /// The steps in which any is due.
    pub due: Steps,
}

impl Agenda {
    pub fn push(&mut self, work: Work, cue: Cue) {
        self.entries.push(Entry { work, cue, due: 0 });
    }

    /// Starts a window at the step `first`, from the spikes before it.
    pub fn open(&mut self, logs: &[SpikeLog], first: u64) {
        self.due = 0;
        for entry in &mut self.entries {
            entry.due = match entry.cue {
                Cue::Always => Steps::MAX,
                Cue::Spike { population, delay } => (0..delay.min(WINDOW)).fold(0, |due, step| {
                    let spikes = logs[population].before(first + step, delay);
                    due | Steps::from(!spikes.is_empty()) << step
                }),
            };
            self.due |= entry.due;
        }
    }

    /// Notes that a population fires in these steps of the window.
    #[inline]
    pub fn hear(&mut self, fired: usize, steps: Steps) {
        for entry in &mut self.entries {
            if let Cue::Spike { population, delay } = entry.cue
                && population == fired
                && delay < WINDOW
            {
                entry.due |= steps << delay;
                self.due |= entry.due;
            }
        }
    }
}
