//! What a system sees of its partition.

use std::any::Any;
use std::cell::{Ref, RefCell, RefMut};
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::ecs::Settings;
use super::storage::{Column, Storage};
use super::synapses::{Synapses, Wiring};
use crate::simd::Width;
use crate::world::ecs::Setting;

/// Why a trial cannot go on.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Fault {
    /// The step at which it was found.
    pub step: u64,
    /// The trial.
    pub trial: u32,
    /// What went wrong, and where.
    pub cause: String,
}
crate::saved!(Fault { step, trial, cause });

/// The clock, the columns and the wiring of one partition.
pub struct Context {
    pub(crate) storage: Storage,
    pub(crate) now: u64,
    pub(crate) last_reset: u64,
    pub(crate) dt: f64,
    pub(crate) width: Width,
    pub(crate) trials: Range<u32>,
    pub(crate) settings: Settings,
    pub(crate) wirings: Vec<Arc<Wiring>>,
    /// The first fault of each trial in this world.
    pub(crate) faults: RefCell<Vec<Option<Fault>>>,
}

impl Context {
    /// The present step.
    #[inline]
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The step after which the network was last reset, or else 0.
    #[inline]
    pub fn last_reset(&self) -> u64 {
        self.last_reset
    }

    /// Whether a column lasts through a reset.
    #[doc(hidden)]
    pub fn is_lasting<T>(&self, column: Column<T>) -> bool {
        self.storage.is_lasting(column)
    }

    /// The length of a step, in ms.
    #[inline]
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The instruction set for vector kernels.
    #[doc(hidden)]
    #[inline]
    pub fn width(&self) -> Width {
        self.width
    }

    /// Borrows a column. Panics while it is borrowed for writing.
    #[inline]
    pub fn read<T: Pod>(&self, column: Column<T>) -> Ref<'_, [T]> {
        self.storage.read(column)
    }

    /// Borrows a column for writing. Panics while it is borrowed at all.
    #[inline]
    pub fn write<T: Pod>(&self, column: Column<T>) -> RefMut<'_, [T]> {
        self.storage.write(column)
    }

    /// The fields of a model or rule, with every `Set` so far applied.
    pub fn setting<T: 'static>(&self, setting: Setting<T>) -> &T {
        self.settings.get(setting)
    }

    /// Whether a rule's system is switched on. While it is not, it must change no weight.
    pub fn is_enabled<T>(&self, setting: Setting<T>) -> bool {
        self.settings.is_enabled(setting)
    }

    /// The index of a projection's synapses.
    #[inline]
    pub fn wiring(&self, synapses: &Synapses) -> &Wiring {
        &self.wirings[synapses.projection]
    }

    /// The present fields and switch of a population or, counting on after them, of a system.
    #[doc(hidden)]
    pub fn fields_at(&self, place: usize) -> (&dyn Any, bool) {
        let entry = &self.settings.0[place];
        (&*entry.fields, entry.enabled)
    }

    /// Whether a trial, given by its place in this world, has ended.
    #[doc(hidden)]
    pub fn has_ended(&self, trial: usize) -> bool {
        self.faults.borrow()[trial].is_some()
    }

    /// Ends a trial, given by its place in this world. Only its first cause is kept.
    #[cold]
    pub fn fail(&self, trial: usize, cause: impl FnOnce() -> String) {
        let number = self.trials.start + trial as u32;
        self.faults.borrow_mut()[trial].get_or_insert_with(|| Fault {
            step: self.now,
            trial: number,
            cause: cause(),
        });
    }
}
