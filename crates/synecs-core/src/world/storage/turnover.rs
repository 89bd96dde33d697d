//! Groups whose entities come and go.
//!
//! Such a group has a table of its own, so that `bevy_ecs` moves no other group's rows for it. Its
//! values are kept in order by copying whole columns, which is far faster than moving entities.
//! The entities follow their values only when the world is next lent out.

use std::collections::BTreeMap;

use bevy_ecs::component::Component;
use bevy_ecs::entity::Entity;

use super::{Group, Storage, moved};
use crate::error::Error;

/// The entities of a group that can change.
#[derive(Default)]
pub(super) struct Owners {
    /// Whose values each row holds.
    pub entities: Vec<Entity>,
    /// Whether the world has them in other rows.
    pub is_shuffled: bool,
}

/// Takes an entity out of its table for a moment.
#[derive(Component)]
struct Aside;

/// The bytes of some columns, by their places.
pub(crate) struct Snapshot(pub BTreeMap<usize, Vec<u8>>);

impl Storage {
    /// Lets a group, which is not yet spawned, gain and lose entities. Its name must be unique.
    pub fn allow_turnover(&mut self, group: Group, name: &str) {
        let marker = self.add_variable::<u8>(group, format!("{name} (rewired)"));
        let marker = self.keep(marker);
        self.leave_unsaved(marker);
        self.groups[group.0].owners = Some(Owners::default());
    }

    /// Whether the column at a place lasts through a reset.
    pub fn lasts(&self, place: usize) -> bool {
        self.slots[place].is_lasting.get()
    }

    /// The places and widths of a group's columns.
    pub fn places(&self, group: Group) -> impl Iterator<Item = (usize, usize)> {
        self.slots_of(group)
            .map(|(place, slot)| (place, slot.layout.size()))
    }

    pub fn snapshot(&self, groups: impl IntoIterator<Item = Group>) -> Snapshot {
        let places = groups.into_iter().flat_map(|group| self.places(group));
        Snapshot(
            places
                .map(|(place, _)| (place, self.bytes(place).to_vec()))
                .collect(),
        )
    }

    pub fn restore(&self, snapshot: &Snapshot) {
        for (&place, bytes) in &snapshot.0 {
            self.bytes(place).copy_from_slice(bytes);
        }
    }

    /// Gives a group new rows: for each, the old row that it continues, or `None` for a new entity,
    /// all zeros. The old rows rise, and the entities of those left out are despawned.
    pub fn turn_over(&mut self, group: Group, origins: &[Option<u32>]) -> Result<(), Error> {
        let runs = || origins.chunk_by(|a, b| a.map(|row| row + 1) == *b);
        let rearranged = |(place, width): (usize, usize)| {
            let (old, mut new) = (self.bytes(place), Vec::with_capacity(origins.len() * width));
            for run in runs() {
                match run[0] {
                    Some(row) => {
                        new.extend_from_slice(&old[row as usize * width..][..run.len() * width])
                    }
                    None => new.resize(new.len() + run.len() * width, 0),
                }
            }
            (place, new)
        };
        let values = Snapshot(self.places(group).map(rearranged).collect());
        self.forget();
        let old = self.groups[group.0]
            .owners
            .take()
            .expect("the group allows turnover")
            .entities;
        let (mut entities, mut next) = (Vec::with_capacity(origins.len()), 0);
        for run in runs() {
            let Some(row) = run[0].map(|row| row as usize) else {
                self.spawn_zeros(group, run.len(), |entity| entities.push(entity));
                continue;
            };
            self.despawn(&old[next..row]);
            next = row + run.len();
            entities.extend_from_slice(&old[row..next]);
        }
        self.despawn(&old[next..]);
        let members = &mut self.groups[group.0];
        (members.len, members.first) = (entities.len(), entities.first().copied());
        members.owners = Some(Owners {
            entities,
            is_shuffled: true,
        });
        // The world keeps a message for each despawned component until it is told to drop them.
        self.world.clear_trackers();
        self.locate()?;
        self.restore(&values);
        Ok(())
    }

    fn despawn(&mut self, entities: &[Entity]) {
        for &entity in entities {
            self.world.despawn(entity);
        }
    }

    /// Moves each entity to the row that holds its values.
    pub(super) fn unshuffle(&mut self) -> Result<(), Error> {
        for group in self.groups() {
            let Some(owners) = self.groups[group.0]
                .owners
                .as_mut()
                .filter(|owners| owners.is_shuffled)
            else {
                continue;
            };
            owners.is_shuffled = false;
            let (entities, values) = (owners.entities.clone(), self.snapshot([group]));
            self.forget();
            for &entity in &entities {
                self.world
                    .get_entity_mut(entity)
                    .map_err(|_| moved())?
                    .insert(Aside);
            }
            for &entity in &entities {
                self.world
                    .get_entity_mut(entity)
                    .map_err(|_| moved())?
                    .remove::<Aside>();
            }
            self.world.clear_trackers();
            self.locate()?;
            self.pass_over_new_tables();
            self.restore(&values);
        }
        Ok(())
    }
}
