//! What neuron models share around a spike: a bit for each neuron, and the refractory period.

use std::collections::VecDeque;

use super::model::PopulationBuilder;
use crate::world::{Column, Context};

crate::number_component! {
    /// The last step of a neuron's latest refractory period.
    pub struct RefractoryUntil(u64) as "RefractoryUntil";
}

/// The places of the bits that are set, the lowest first.
fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Visits the rows whose bits are set, where a kernel has written the words sixteen bits at a time.
#[inline(always)]
pub fn for_each_set_row(words: &[u64], mut visit: impl FnMut(usize)) {
    for (group, words) in words.chunks(64).enumerate() {
        // Finding the words with a bit first saves a branch on each that cannot be predicted.
        let has_bits = words.iter().zip(0..).fold(0, |found, (&word, place)| {
            found | u64::from(word != 0) << place
        });
        for word in set_bits(has_bits) {
            let parts: [u16; 4] = bytemuck::cast(words[word]);
            for bit in set_bits(
                parts
                    .iter()
                    .rev()
                    .fold(0, |bits, &part| bits << 16 | u64::from(part)),
            ) {
                visit(64 * (64 * group + word) + bit);
            }
        }
    }
}

/// An index of the neurons that are refractory, which a kernel reads as masks.
pub struct Refractory {
    until: Column<u64>,
    steps: u64,
    held: Vec<u16>,
    /// The ends and rows of the periods that are running, the earliest first.
    running: VecDeque<(u64, usize)>,
    /// The last reset that the index has taken up.
    last_reset: u64,
}

impl Refractory {
    /// For periods of so many steps.
    pub fn new(population: &mut PopulationBuilder<'_>, steps: u64) -> Self {
        let held = vec![0; population.neurons().rows() / 16 + 1];
        Self {
            until: population.add_component::<RefractoryUntil>(),
            steps,
            held,
            running: VecDeque::new(),
            // None at first, since a resumed run starts with periods that are running.
            last_reset: u64::MAX,
        }
    }

    /// Works the index out from the component, at the start of a step.
    #[cold]
    fn follow_reset(&mut self, context: &Context) {
        self.last_reset = context.last_reset();
        self.held.fill(0);
        self.running.clear();
        for (row, &until) in context.read(self.until).iter().enumerate() {
            if until >= context.now() {
                self.held[row / 16] |= 1 << (row % 16);
                self.running.push_back((until, row));
            }
        }
        self.running.make_contiguous().sort_unstable();
    }

    /// A bit for each row that is refractory in the present step.
    #[inline(always)]
    pub fn held(&mut self, context: &Context) -> &[u16] {
        if self.last_reset != context.last_reset() {
            self.follow_reset(context);
        }
        while let Some((_, row)) = self
            .running
            .pop_front_if(|(until, _)| *until < context.now())
        {
            self.held[row / 16] &= !(1 << (row % 16));
        }
        &self.held
    }

    /// The bits of [`Self::held`], and for how many steps, the present one included, no period ends.
    #[inline(always)]
    pub fn held_for(&mut self, context: &Context) -> (&[u16], u64) {
        self.held(context);
        let next = self.running.front();
        let steps = next.map_or(u64::MAX, |(until, _)| until + 1 - context.now());
        (&self.held, steps)
    }

    /// A function that starts a row's refractory period, or says that it is already in one.
    #[inline(always)]
    pub fn holder<'a>(&'a mut self, context: &'a Context) -> impl FnMut(usize) -> bool {
        let (mut until, end) = (context.write(self.until), context.now() + self.steps);
        move |row| {
            let (word, bit) = (&mut self.held[row / 16], 1 << (row % 16));
            let is_free = *word & bit == 0;
            if is_free {
                (*word, until[row]) = (*word | bit, end);
                self.running.push_back((end, row));
            }
            is_free
        }
    }
}
