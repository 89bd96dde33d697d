//! Synapses, which a block names by source, delay and target, and by their order among twins.
//!
//! Branches are how the saving partition happened to group them. The loading one may group them
//! otherwise, and keep on each synapse what the other kept on a branch.

use std::io;
use std::ops::Range;

use super::columns::{Columns, SavedRows};
use super::{BLOCK_ROWS, PutBlock, SavedTrial};
use crate::error::Error;
use crate::mechanism::Body;
use crate::saved::{Saved, load_new};
use crate::step::Partition;
use crate::world::Synapses;

/// Which synapses a block holds.
#[derive(Default)]
struct Keys {
    /// Each branch's source id, delay and number of synapses.
    branches: Vec<(u32, u32, u32)>,
    /// Each synapse's target id.
    posts: Vec<u32>,
}
crate::saved!(Keys { branches, posts });

/// The synapses of a saved branch that end on some neurons.
struct Run {
    branch: usize,
    pre: u32,
    delay: u32,
    rows: Range<usize>,
}

impl Keys {
    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let keys: Self = load_new(bytes)?;
        let counted: u64 = keys.branches.iter().map(|branch| u64::from(branch.2)).sum();
        (counted == keys.posts.len() as u64).then_some(keys)
    }

    fn runs(&self, posts: &Range<u32>) -> impl Iterator<Item = Run> {
        let mut end = 0;
        let run = move |(branch, &(pre, delay, count)): (usize, &(u32, u32, u32))| {
            let start = end;
            end += count as usize;
            let below = |id| start + self.posts[start..end].partition_point(|&post| post < id);
            Run {
                branch,
                pre,
                delay,
                rows: below(posts.start)..below(posts.end),
            }
        };
        let runs = self.branches.iter().enumerate().map(run);
        runs.filter(|run| !run.rows.is_empty())
    }
}

fn section(projection: &str) -> String {
    format!("synapses/{projection}")
}

impl SavedTrial<'_> {
    /// The source, delay and target of each of a projection's synapses onto some neurons, sorted.
    pub(crate) fn synapses(
        &self,
        projection: &crate::plan::Projection,
        posts: &Range<u32>,
    ) -> Result<Vec<(u32, u32, u32)>, Error> {
        let mut synapses = Vec::new();
        let delays = projection.shortest_delay..=crate::plan::LONGEST_DELAY;
        self.read(&section(&projection.name), posts, |_, mut bytes| {
            let keys = Keys::read(&mut bytes)?;
            for run in keys.runs(posts) {
                let ends = &keys.posts[run.rows];
                let is_sound = projection.from.ids.contains(&run.pre)
                    && delays.contains(&run.delay.into())
                    && ends.iter().all(|post| posts.contains(post));
                is_sound.then_some(())?;
                synapses.extend(ends.iter().map(|&post| (run.pre, run.delay, post)));
            }
            Some(())
        })?;
        synapses.sort_unstable();
        Ok(synapses)
    }
}

impl Partition {
    /// The columns of a projection's synapses and of its branches, unless nothing can change them.
    fn synapse_columns(&self, synapses: &Synapses) -> Option<[Columns; 2]> {
        let storage = &self.context.storage;
        let apart = Some(synapses.branch_group).filter(|&group| group != synapses.group);
        let columns = [Some(synapses.group), apart].map(|group| Columns::of(storage, group));
        let mut rules = self.systems.rules.iter();
        let may_change = self.network.is_plastic(synapses.projection)
            || self.has_edited_weights
            || rules.any(|rule| matches!(rule.body, Body::Ordinary(..)))
            || columns[0].0.len() + columns[1].0.len() > 1;
        may_change.then_some(columns)
    }

    pub(super) fn save_synapses(
        &self,
        projection: usize,
        place: usize,
        put: &mut PutBlock<'_>,
    ) -> io::Result<()> {
        let (synapses, context) = (&self.systems.pathways[projection].synapses, &self.context);
        let Some([of_synapses, of_branches]) = self.synapse_columns(synapses) else {
            return Ok(());
        };
        let plan = &self.network.projections[projection];
        let (wiring, targets) = (context.wiring(synapses), synapses.target_rows(context));
        let (delays, first_slot) = (
            context.read(synapses.delays),
            place as u32 * synapses.source_size,
        );
        let (ids, rows) = synapses.targets.owned_part(place, &plan.to.ids);
        let (mut keys, mut first) = (Keys::default(), plan.from.ids.start);
        for pre in plan.from.ids.clone() {
            for branch in wiring.branches(first_slot + pre) {
                let ends = &targets[wiring.synapses(branch)];
                keys.branches.push((pre, delays[branch], ends.len() as u32));
                let post = |&row: &u32| row - rows.start as u32 + ids.start;
                keys.posts.extend(ends.iter().map(post));
            }
            let is_last = pre + 1 == plan.from.ids.end;
            if keys.posts.len() >= if is_last { 1 } else { BLOCK_ROWS } {
                let (start, last) = (first_slot + first, first_slot + pre);
                let branches = wiring.branches(start).start..wiring.branches(last).end;
                let bytes = [
                    std::mem::take(&mut keys).to_saved(),
                    of_synapses.save(&context.storage, wiring.synapses_from(start..last + 1)),
                    of_branches.save(&context.storage, branches),
                ];
                put(&section(&plan.name), ids.clone(), &bytes.concat())?;
                first = pre + 1;
            }
        }
        Ok(())
    }

    pub(super) fn load_synapses(
        &self,
        projection: usize,
        saved: SavedTrial<'_>,
    ) -> Result<(), Error> {
        let (synapses, context) = (&self.systems.pathways[projection].synapses, &self.context);
        let Some(columns) = self.synapse_columns(synapses) else {
            return Ok(());
        };
        let plan = &self.network.projections[projection];
        let owned = synapses.targets.owned_part(saved.place, &plan.to.ids).0;
        let first_slot = saved.place as u32 * synapses.source_size;
        let slots = first_slot..first_slot + synapses.source_size;
        let rows = context.wiring(synapses).synapses_from(slots).len();
        saved.read_rows(&section(&plan.name), &owned, rows, |_, mut bytes| {
            let keys = Keys::read(&mut bytes)?;
            let found = self.find_runs(synapses, saved.place, &keys, &owned)?;
            let of_synapses = SavedRows::read(&mut bytes, keys.posts.len())?;
            let of_branches = SavedRows::read(&mut bytes, keys.branches.len())?;
            for (is_of_branches, columns) in [false, true].into_iter().zip(&columns) {
                for column in &columns.0 {
                    let (values, was_of_branches) = match of_synapses.find(column) {
                        Some(values) => (values, false),
                        None => (of_branches.find(column)?, true),
                    };
                    let mut own = context.storage.bytes(column.place);
                    for (run, branch, first) in &found {
                        let from = match (was_of_branches, is_of_branches) {
                            (true, _) => run.branch..run.branch + 1,
                            (false, true) => run.rows.start..run.rows.start + 1,
                            (false, false) => run.rows.clone(),
                        };
                        let to = match is_of_branches {
                            true => *branch..branch + 1,
                            false => *first..first + run.rows.len(),
                        };
                        let values = &values[column.span(&from)];
                        for place in own[column.span(&to)].chunks_exact_mut(values.len()) {
                            place.copy_from_slice(values);
                        }
                    }
                }
            }
            let is_whole = of_synapses.columns() + of_branches.columns()
                == columns[0].0.len() + columns[1].0.len();
            is_whole.then(|| found.iter().map(|(run, ..)| run.rows.len()).sum())
        })
    }

    /// Each saved run, with the rows here of its first synapse's branch and of that synapse.
    fn find_runs(
        &self,
        synapses: &Synapses,
        place: usize,
        keys: &Keys,
        owned: &Range<u32>,
    ) -> Option<Vec<(Run, usize, usize)>> {
        let context = &self.context;
        let (wiring, targets) = (context.wiring(synapses), synapses.target_rows(context));
        let delays = context.read(synapses.delays);
        let row_of =
            |post: &u32| (owned.contains(post)).then(|| synapses.targets.row(place, *post) as u32);
        // The source of the run before, and the rows of its last synapse's branch and past it.
        let (mut last_pre, mut branch, mut next) = (None, 0, 0);
        let find = |run: Run| {
            let slot = place as u32 * synapses.source_size;
            let branches =
                wiring.branches(slot + Some(run.pre).filter(|&pre| pre < synapses.source_size)?);
            if last_pre.replace(run.pre) != Some(run.pre) {
                (branch, next) = (branches.start, 0);
            }
            // Both lists are sorted, so twins pair up in their order.
            let posts = &keys.posts[run.rows.clone()];
            let first_row = row_of(&posts[0])?;
            let first = loop {
                let rows = wiring.synapses(branches.contains(&branch).then_some(branch)?);
                let rest = rows.start.max(next).min(rows.end)..rows.end;
                let first = rest.start + targets[rest].partition_point(|&row| row < first_row);
                if delays[branch] == run.delay && first < rows.end {
                    break first;
                }
                branch += 1;
            };
            next = first + posts.len();
            let own = targets.get(first..next)?.iter().copied().map(Some);
            own.eq(posts.iter().map(row_of))
                .then_some((run, branch, first))
        };
        keys.runs(owned).map(find).collect()
    }
}
