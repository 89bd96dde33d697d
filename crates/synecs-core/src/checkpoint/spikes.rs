//! Spikes that are on their way: to synapses, to neurons, and to whoever watches the run.

use std::collections::BTreeMap;
use std::io;

use super::{PutBlock, SavedTrial, overlap};
use crate::error::Error;
use crate::saved::{Saved, load_new};
use crate::step::Partition;

/// Steps and ids.
type Spikes = Vec<(u64, u32)>;

impl Partition {
    /// Saves a population's log as far back as this partition reads it, and its tap.
    pub(super) fn save_spikes(
        &self,
        population: usize,
        place: usize,
        put: &mut PutBlock<'_>,
    ) -> io::Result<()> {
        let neurons = &self.systems.cells[population].neurons;
        let (log, now) = (&self.systems.logs[population], self.context.now);
        let of_trial = |(step, slot)| {
            let (trial, id) = neurons.split(slot);
            (trial == place).then_some((step, id))
        };
        let logged = (now.saturating_sub(log.memory())..=now)
            .flat_map(|step| log.before(step, 0).iter().map(move |&slot| (step, slot)));
        let logged: Spikes = logged.filter_map(of_trial).collect();
        let tapped = self.taps[population].spikes.iter().copied();
        let tapped: Spikes = tapped.filter_map(of_trial).collect();
        let section = format!("spikes/{}", neurons.name);
        put(&section, 0..neurons.size, &(logged, tapped).to_saved())
    }

    /// It is called for the trials in their order.
    pub(super) fn load_spikes(
        &mut self,
        population: usize,
        saved: SavedTrial<'_>,
    ) -> Result<(), Error> {
        let (cells, now) = (&self.systems.cells[population], self.context.now);
        let (neurons, log) = (&cells.neurons, &mut self.systems.logs[population]);
        let (first_slot, tap) = (
            saved.place as u32 * neurons.size,
            &mut self.taps[population],
        );
        let mut steps: BTreeMap<u64, Vec<u32>> = BTreeMap::new();
        let section = format!("spikes/{}", neurons.name);
        saved.read(&section, &(0..neurons.size), |_, mut bytes| {
            let (logged, tapped): (Spikes, Spikes) = load_new(&mut bytes)?;
            let is_sound = |&(step, id): &(u64, u32)| step <= now && id < neurons.size;
            logged.iter().chain(&tapped).all(is_sound).then_some(())?;
            for spikes in logged.chunk_by(|a, b| a.0 == b.0) {
                // Each partition has all of a step's spikes of sources, in an order that matters.
                // Of neurons it may have only its own, and they fire by rising id.
                let ids = steps.entry(spikes[0].0).or_default();
                if ids.is_empty() || !cells.is_source {
                    ids.extend(spikes.iter().map(|spike| spike.1));
                }
                if !cells.is_source {
                    ids.sort_unstable();
                    ids.dedup();
                }
            }
            let own = tapped
                .into_iter()
                .filter(|(_, id)| neurons.owned.contains(id));
            tap.spikes
                .extend(own.map(|(step, id)| (step, first_slot + id)));
            Some(())
        })?;
        for (&step, ids) in steps.range(now.saturating_sub(log.memory())..) {
            log.at(step).extend(ids.iter().map(|id| first_slot + id));
        }
        Ok(())
    }

    fn dendrites_section(&self, projection: usize) -> String {
        format!("dendrites/{}", self.network.projections[projection].name)
    }

    /// Saves the input of each step of the dendritic delay, in the order of the ring.
    pub(super) fn save_dendrites(
        &self,
        projection: usize,
        place: usize,
        put: &mut PutBlock<'_>,
    ) -> io::Result<()> {
        let pathway = &self.systems.pathways[projection];
        let to = &self.network.projections[projection].to.ids;
        let (ids, rows) = pathway.synapses.targets.owned_part(place, to);
        let mut bytes = Vec::new();
        for input in pathway.terminals.in_dendrites() {
            input[rows.clone()].save(&mut bytes);
        }
        if bytes.is_empty() {
            return Ok(());
        }
        put(&self.dendrites_section(projection), ids, &bytes)
    }

    pub(super) fn load_dendrites(
        &mut self,
        projection: usize,
        saved: SavedTrial<'_>,
    ) -> Result<(), Error> {
        let section = self.dendrites_section(projection);
        let pathway = &mut self.systems.pathways[projection];
        let (targets, terminals) = (&pathway.synapses.targets, &mut pathway.terminals);
        let owned = targets
            .owned_part(saved.place, &self.network.projections[projection].to.ids)
            .0;
        if !terminals.has_dendrites() {
            return Ok(());
        }
        saved.read_rows(&section, &owned, owned.len(), |ids, mut bytes| {
            let (wanted, rows) = targets.owned_part(saved.place, &overlap(&ids, &owned));
            let skipped = size_of::<f32>() * wanted.start.checked_sub(ids.start)? as usize;
            for input in terminals.fill_dendrites() {
                let values = super::columns::take(&mut bytes, ids.len(), size_of::<f32>())?;
                input[rows.clone()].load(&mut values.get(skipped..)?)?;
            }
            bytes.is_empty().then_some(wanted.len())
        })
    }
}
