//! Lending the world out, and finding out cheaply what the borrower has done with it.
//!
//! Looking at every entity would make each loan cost as much as the network is large. An entity
//! can leave its row in only three ways, though, and each leaves a mark that is quick to see:
//!
//! | it | mark |
//! |---|---|
//! | is despawned or loses a component | the world's count of removed components |
//! | gains a component and joins another group's table | the length of that table |
//! | gains any other component | a new table that has all of a group's components |
//!
//! Only after such a mark is the order of all entities checked.

use bevy_ecs::change_detection::Tick;
use bevy_ecs::entity::Entity;
use bevy_ecs::storage::TableId;
use bevy_ecs::world::World;

use super::{Group, Slot, Storage, moved};
use crate::error::Error;

/// What is known of the world from before it was lent out.
#[derive(Default)]
pub(super) struct Loan {
    /// The storage's slots, while the world is out.
    slots: Option<Vec<Slot>>,
    /// The world's change tick when it was lent.
    tick: Tick,
    /// The length and capacity of each table that holds a group.
    tables: Vec<(TableId, usize, usize)>,
    /// How many of the groups' components had ever been removed.
    removals: usize,
    /// How many of the world's tables have been looked at.
    tables_seen: usize,
    /// Whether one of those could hold an entity that has left a group. It may have come back unseen.
    has_side_table: bool,
    /// What takes the world's place while that is away.
    spare: Option<Box<World>>,
}

impl Storage {
    /// Notes the tables as they are when every column has just been found.
    pub(super) fn note_tables(&mut self) {
        let all = &self.world.storages().tables;
        let homes = self.groups.iter().filter_map(|members| members.home);
        let mut tables: Vec<_> = homes
            .map(|(id, _)| (id, all[id].entities().len(), all[id].capacity()))
            .collect();
        tables.sort_unstable_by_key(|table| table.0.as_usize());
        tables.dedup();
        (self.loan.tables, self.loan.removals) = (tables, self.removals());
    }

    /// Takes the tables that are new to be the storage's own doing.
    pub(super) fn pass_over_new_tables(&mut self) {
        self.loan.tables_seen = self.world.storages().tables.len();
    }

    fn removals(&self) -> usize {
        let messages = self.world.removed_components().iter();
        messages
            .filter(|(component, _)| self.names.contains_key(component))
            .map(|(_, messages)| messages.oldest_message_count() + messages.len())
            .sum()
    }

    /// Whether the world is the storage's own, and no table of a group has grown or shrunk.
    /// A table's columns move in memory only when its capacity changes, and that never falls.
    fn are_tables_unchanged(&self) -> bool {
        let all = &self.world.storages().tables;
        let is_unchanged = |&(id, length, capacity): &(TableId, usize, usize)| {
            (all[id].entities().len(), all[id].capacity()) == (length, capacity)
        };
        self.world.id() == self.id && self.loan.tables.iter().all(is_unchanged)
    }

    fn look_for_side_tables(&mut self, slots: &[Slot]) {
        let tables = self.world.storages().tables.iter().enumerate();
        for (id, table) in tables.skip(self.loan.tables_seen) {
            let could_hold = |members: &super::Members| {
                let has = |&place: &usize| table.has_column(slots[place].component);
                members.len > 0 && members.places.iter().all(has)
            };
            let own = (self.loan.tables).binary_search_by_key(&id, |own| own.0.as_usize());
            self.loan.has_side_table |= own.is_err() && self.groups.iter().any(could_hold);
        }
        self.pass_over_new_tables();
    }

    /// Checks that every entity is in its row.
    pub(super) fn check_order(&self) -> Result<(), Error> {
        for group in self.groups() {
            let (members, entities) = (&self.groups[group.0], self.entities_in_table(group)?);
            let first = members.first.map_or(0, |entity| entity.index_u32());
            let is_in_order = match &members.owners {
                Some(owners) => owners.entities == entities,
                None => (entities.iter().zip(first..))
                    .all(|(entity, index)| Some(*entity) == Entity::from_raw_u32(index)),
            };
            is_in_order.then_some(()).ok_or_else(moved)?;
        }
        Ok(())
    }

    /// Puts the columns out of reach, so that the world may be touched.
    fn put_columns_away(&mut self) -> &mut Box<World> {
        if self.loan.slots.is_none() {
            self.loan.slots = Some(std::mem::take(&mut self.slots));
        }
        &mut self.world
    }

    /// Brings the columns back. If they cannot all be found, they stay away.
    fn bring_columns_back(&mut self) -> Result<(), Error> {
        let Some(slots) = self.loan.slots.take() else {
            return Ok(());
        };
        self.slots = slots;
        if self.are_tables_unchanged() {
            return Ok(());
        }
        self.locate().inspect_err(|_| {
            // No table has this length, so the columns are looked for again next time.
            self.loan.tables = vec![(TableId::empty(), usize::MAX, 0)];
            self.put_columns_away();
        })
    }

    /// Whether the world is lent out.
    pub fn is_lent(&self) -> bool {
        self.loan.slots.is_some()
    }

    /// Lends the world out, with every entity in the row of its values. No column can be reached
    /// until [`Self::reclaim`].
    pub fn lend(&mut self) -> &mut World {
        if !self.is_lent() {
            if self.unshuffle().is_err() {
                // An observer has interfered, which `reclaim` will find.
                self.loan.tables = vec![(TableId::empty(), usize::MAX, 0)];
            }
            self.loan.tick = self.world.increment_change_tick();
        }
        self.put_columns_away()
    }

    /// Takes the world back after [`Self::lend`], unless it was replaced or its entities have moved.
    /// Gives the groups whose values the borrower may have changed.
    pub fn reclaim(&mut self) -> Result<Vec<Group>, Error> {
        let Some(slots) = self.loan.slots.take() else {
            return Ok(Vec::new());
        };
        if self.world.id() == self.id {
            self.look_for_side_tables(&slots);
        }
        self.loan.slots = Some(slots);
        let is_unmarked = self.are_tables_unchanged()
            && self.removals() == self.loan.removals
            && !self.loan.has_side_table;
        if !is_unmarked {
            self.check_order()?;
            self.loan.removals = self.removals();
        }
        self.bring_columns_back()?;
        let (tables, now) = (&self.world.storages().tables, self.world.read_change_tick());
        let was_written = |&group: &Group| {
            let Some((table, _)) = self.groups[group.0].home else {
                return false;
            };
            self.slots_of(group).any(|(_, slot)| {
                let tick = tables[table].get_summary_tick(slot.component);
                tick.map_or(slot.is_saved, |tick| {
                    tick.get().is_newer_than(self.loan.tick, now)
                })
            })
        };
        Ok(self.groups().filter(was_written).collect())
    }

    /// Gives the world away, to a schedule that will bring it back by [`Self::swap_in`].
    pub fn give_world(&mut self) -> Box<World> {
        let spare = self.loan.spare.take().unwrap_or_default();
        std::mem::replace(self.put_columns_away(), spare)
    }

    /// Takes back what [`Self::give_world`] gave.
    pub fn take_world(&mut self, world: Box<World>) -> Result<(), Error> {
        self.loan.spare = Some(std::mem::replace(self.put_columns_away(), world));
        self.bring_columns_back()
    }

    /// Takes the world from where a schedule has it, and leaves an empty one there.
    pub fn swap_in(&mut self, world: &mut World) -> Result<(), Error> {
        self.swap_out(world);
        self.bring_columns_back()
    }

    /// Undoes [`Self::swap_in`].
    pub fn swap_out(&mut self, world: &mut World) {
        std::mem::swap(&mut **self.put_columns_away(), world);
    }
}

#[cfg(test)]
mod tests {
    use bevy_ecs::component::Component;

    use super::*;
    use crate::error::ErrorKind;
    use crate::world::{Column, Id, Membrane, Weight};

    #[derive(Component)]
    struct Marker;

    /// Two groups that share a table, and a third that has one more component.
    fn groups() -> (Storage, [Group; 3], [Column<f32>; 3]) {
        let mut storage = Storage::default();
        let groups = [4, 2, 2].map(|length| storage.add_group(length));
        let columns = groups.map(|group| storage.add_component::<Weight>(group));
        storage.add_component::<Membrane>(groups[2]);
        storage.spawn(|_, _| ()).unwrap();
        (storage, groups, columns)
    }

    #[test]
    fn columns_are_the_worlds_components() {
        let (mut storage, groups, columns) = groups();
        storage.write(columns[2])[1] = 7.0;
        let entity = storage.entities(groups[2])[1];
        storage.lend().get_mut::<Weight>(entity).unwrap().0 += 1.0;
        assert_eq!(storage.reclaim().unwrap(), [groups[2]]);
        assert_eq!(*storage.read(columns[0]), [0.0; 4]);
        assert_eq!(*storage.read(columns[2]), [0.0, 8.0]);
        storage.lend().get::<Weight>(entity).unwrap();
        assert_eq!(storage.reclaim().unwrap(), []);
    }

    #[test]
    fn every_way_of_moving_an_entity_is_noticed() {
        let ways: [fn(&mut World, Entity); 6] = [
            |world, entity| _ = world.despawn(entity),
            |world, entity| _ = world.entity_mut(entity).insert(Id(1)),
            |world, entity| _ = world.entity_mut(entity).insert(Marker).remove::<Marker>(),
            |world, entity| {
                _ = world
                    .entity_mut(entity)
                    .remove::<Weight>()
                    .insert(Weight(0.0))
            },
            |world, entity| {
                world.spawn(Weight(0.0));
                world.entity_mut(entity).insert(Membrane(0.0));
            },
            |world, entity| {
                let mut entity = world.entity_mut(entity);
                entity.insert(Membrane(0.0)).remove::<Membrane>();
                (0..3).for_each(|_| world.clear_trackers());
            },
        ];
        for (way, disturb) in ways.into_iter().enumerate() {
            let (mut storage, groups, _) = groups();
            let entity = storage.entities(groups[0])[1];
            disturb(storage.lend(), entity);
            assert_eq!(
                storage.reclaim().map_err(|e| e.kind()),
                Err(ErrorKind::World),
                "{way}"
            );
            assert!(storage.is_lent());
        }
    }

    #[test]
    fn columns_follow_a_table_that_has_grown() {
        let (mut storage, groups, columns) = groups();
        storage.lend().spawn_batch((0..1000).map(|_| Weight(1.0)));
        storage.reclaim().unwrap();
        storage.write(columns[1])[1] = 7.0;
        let entity = storage.entities(groups[1])[1];
        assert_eq!(storage.lend().get::<Weight>(entity), Some(&Weight(7.0)));
    }

    #[test]
    fn another_world_is_refused_until_the_own_one_is_back() {
        let ((mut storage, _, columns), (mut twin, ..)) = (groups(), groups());
        std::mem::swap(storage.lend(), twin.lend());
        assert!(
            storage
                .reclaim()
                .unwrap_err()
                .to_string()
                .contains("replaced")
        );
        std::mem::swap(storage.lend(), twin.lend());
        storage.reclaim().unwrap();
        assert_eq!(storage.read(columns[0]).len(), 4);
    }
}
