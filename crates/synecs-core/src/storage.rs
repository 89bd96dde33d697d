//! Component columns as plain slices.
//!
//! This is the one module that relies on how `bevy_ecs` lays out its tables. Entities that are
//! spawned one after another with the same components lie in consecutive rows of one table. That
//! is not promised, so it is checked whenever the world may have changed. Everything else sees
//! only [`Column`] handles, which borrow like a `RefCell` and cost no look-up.
#![allow(
    unsafe_code,
    reason = "bevy_ecs gives run-time components and raw columns only unsafely"
)]

mod turnover;

use std::alloc::Layout;
use std::cell::{Cell, Ref, RefCell, RefMut};
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ptr::NonNull;

use bevy_ecs::component::{
    ComponentCloneBehavior, ComponentDescriptor, ComponentId, ComponentMutability, StorageType,
};
use bevy_ecs::entity::Entity;
use bevy_ecs::ptr::OwningPtr;
use bevy_ecs::storage::{Table, TableRow};
use bevy_ecs::world::World;
use bytemuck::Pod;

use crate::components::{Number, Target, Weight};

/// Entities that are spawned together, such as a population's neurons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Group(usize);

/// One component of a group of entities, read and written through the
/// [`Context`](crate::Context). It starts out as zeros.
#[derive(Debug)]
pub struct Column<T> {
    slot: usize,
    value: PhantomData<fn() -> T>,
}

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Column<T> {}

struct Members {
    len: usize,
    first: Option<Entity>,
    /// Present where entities can come and go.
    owners: Option<turnover::Owners>,
}

struct Slot {
    group: Group,
    component: ComponentId,
    layout: Layout,
    /// Whether a reset leaves it alone.
    is_lasting: Cell<bool>,
    /// Where the group's rows of the component start, and their number, which is 0 while the world
    /// is lent out.
    rows: RefCell<NonNull<[u8]>>,
}

// SAFETY: `rows` points into tables that the same `Storage` owns, and which move with it.
unsafe impl Send for Slot {}

/// The strictest alignment of a column's values.
type Aligned = u128;

fn no_rows() -> NonNull<[u8]> {
    NonNull::slice_from_raw_parts(NonNull::<Aligned>::dangling().cast(), 0)
}

/// A world, and where each column lies in it.
#[derive(Default)]
pub(crate) struct Storage {
    world: World,
    groups: Vec<Members>,
    slots: Vec<Slot>,
    named: BTreeMap<(String, usize, usize), ComponentId>,
    /// What checkpoints call each component.
    names: BTreeMap<ComponentId, String>,
    /// The places of the columns that checkpoints leave out.
    unsaved: Vec<usize>,
}

/// A column that checkpoints hold.
pub(crate) struct SavedColumn {
    pub name: String,
    pub place: usize,
    /// The bytes in one of its rows.
    pub width: usize,
}

impl Storage {
    pub fn add_group(&mut self, len: usize) -> Group {
        self.groups.push(Members {
            len,
            first: None,
            owners: None,
        });
        Group(self.groups.len() - 1)
    }

    /// Gives a group, which is not yet spawned, a component that has a Rust type.
    pub fn add_component<C: Number>(&mut self, group: Group) -> Column<C::Value> {
        assert_eq!(Layout::new::<C>(), Layout::new::<C::Value>());
        let component = self.world.register_component::<C>();
        let name = C::NAME.or_else(|| std::any::type_name::<C>().rsplit("::").next());
        self.names
            .insert(component, name.unwrap_or_default().into());
        let column = self.add_column(group, component);
        // What cannot change says which entity a row is, and checkpoints have their own keys for that.
        if C::Mutability::MUTABLE {
            column
        } else {
            self.leave_unsaved(column)
        }
    }

    /// Gives a group, which is not yet spawned, a component that is known only by its name.
    pub fn add_variable<T: Pod>(&mut self, group: Group, name: String) -> Column<T> {
        let layout = Layout::new::<T>();
        let key = (name.clone(), layout.size(), layout.align());
        let component = *self.named.entry(key).or_insert_with(|| {
            // SAFETY: a `Pod` needs no drop, and may be sent and shared between threads.
            let descriptor = unsafe {
                ComponentDescriptor::new_with_layout(
                    name.clone(),
                    StorageType::Table,
                    layout,
                    None,
                    true,
                    false,
                    ComponentCloneBehavior::Default,
                    None,
                )
            };
            self.world.register_component_with_descriptor(descriptor)
        });
        self.names.insert(component, name);
        self.add_column(group, component)
    }

    /// Leaves a column out of checkpoints.
    pub fn leave_unsaved<T>(&mut self, column: Column<T>) -> Column<T> {
        self.unsaved.push(column.slot);
        column
    }

    pub fn groups(&self) -> impl Iterator<Item = Group> + use<> {
        (0..self.groups.len()).map(Group)
    }

    /// The columns of a group that checkpoints hold. Those of one name are told apart by their order.
    pub fn saved_columns(&self, group: Group) -> Vec<SavedColumn> {
        let mut columns: Vec<SavedColumn> = Vec::new();
        for (place, slot) in self.slots.iter().enumerate() {
            if slot.group == group && !self.unsaved.contains(&place) {
                let (mut name, width) = (self.names[&slot.component].clone(), slot.layout.size());
                while columns.iter().any(|column| column.name == name) {
                    name.push('\'');
                }
                columns.push(SavedColumn { name, place, width });
            }
        }
        columns
    }

    /// The bytes of the column at a place.
    pub fn bytes(&self, place: usize) -> RefMut<'_, [u8]> {
        let slot = &self.slots[place];
        RefMut::map(slot.rows.borrow_mut(), |rows| {
            let bytes = rows.len() * slot.layout.size();
            // SAFETY: as in `write`. A `Pod` has no padding, and any bytes are one of its values.
            unsafe { NonNull::slice_from_raw_parts(rows.cast(), bytes).as_mut() }
        })
    }

    /// A group's column of a component, if it has that component.
    pub fn find<C: Number>(&self, group: Group) -> Option<Column<C::Value>> {
        let component = self.world.component_id::<C>()?;
        let slot = self
            .slots
            .iter()
            .position(|slot| slot.group == group && slot.component == component)?;
        Some(Column {
            slot,
            value: PhantomData,
        })
    }

    fn add_column<T: Pod>(&mut self, group: Group, component: ComponentId) -> Column<T> {
        let layout = Layout::new::<T>();
        assert!(layout.size() > 0 && layout.align() <= align_of::<Aligned>());
        assert!(
            self.groups[group.0].first.is_none(),
            "the group is already spawned"
        );
        // One slot per component and group, so that its `RefCell` guards all access.
        let known = self
            .slots
            .iter()
            .position(|s| s.group == group && s.component == component);
        let slot = known.unwrap_or_else(|| {
            let rows = RefCell::new(no_rows());
            self.slots.push(Slot {
                group,
                component,
                layout,
                is_lasting: Cell::new(false),
                rows,
            });
            self.slots.len() - 1
        });
        Column {
            slot,
            value: PhantomData,
        }
    }

    /// Spawns every group, with its components all zero. `fill` is called after each group, so
    /// that what it was drafted from can be freed before the next one takes memory.
    pub fn spawn(&mut self, mut fill: impl FnMut(&Self, Group)) -> Result<(), String> {
        // The world's entity records grow by doubling, which would cost up to 24 spare bytes per
        // synapse. Spawning an entity just past the last one first sizes them exactly.
        let before = self.world.spawn_empty().id();
        let total: usize = self.groups.iter().map(|group| group.len).sum();
        let past = u32::try_from(before.index_u32() as usize + total + 1)
            .ok()
            .and_then(Entity::from_raw_u32)
            .ok_or("one partition holds at most 4 billion entities: use more threads")?;
        self.world
            .spawn_empty_at(past)
            .map_err(|error| error.to_string())?;
        for group in (0..self.groups.len()).map(Group) {
            self.spawn_group(group);
            self.locate(false)?;
            fill(self, group);
        }
        assert_eq!(self.world.entity_allocator().alloc(), past);
        self.locate(true)
    }

    fn spawn_group(&mut self, group: Group) {
        let members = &mut self.groups[group.0];
        let (len, mut owners, mut first) = (members.len, members.owners.take(), None);
        self.spawn_zeros(group, len, |entity| {
            first.get_or_insert(entity);
            owners
                .iter_mut()
                .for_each(|owners| owners.entities.push(entity));
        });
        self.groups[group.0] = Members { len, first, owners };
    }

    /// Spawns so many entities with a group's components.
    fn spawn_zeros(&mut self, group: Group, count: usize, mut spawned: impl FnMut(Entity)) {
        let slots = || self.slots.iter().filter(|slot| slot.group == group);
        let components: Vec<_> = slots().map(|slot| slot.component).collect();
        let widest = slots().map(|slot| slot.layout.size()).max().unwrap_or(0);
        let world = &mut self.world;
        let plain = [
            world.register_component::<Weight>(),
            world.register_component::<Target>(),
        ];
        if components == plain {
            // Nearly all entities of a large network are these, and a typed batch is much faster.
            let batch = std::iter::repeat_n((Weight(0.0), Target(0)), count);
            return world.spawn_batch(batch).for_each(spawned);
        }
        let mut zeros = vec![0 as Aligned; widest.div_ceil(size_of::<Aligned>())];
        let zeros = NonNull::from(zeros.as_mut_slice()).cast::<u8>();
        for _ in 0..count {
            let mut entity = world.spawn_empty();
            // SAFETY: every component is this world's and is a `Pod`, for which zeros are a value
            // and which may be copied from the same bytes. `zeros` is large enough and aligned
            // for each.
            unsafe {
                entity.insert_by_ids(
                    &components,
                    components.iter().map(|_| OwningPtr::new(zeros)),
                );
            }
            spawned(entity.id());
        }
    }

    /// The table and first row of a group that has entities.
    fn place(&self, members: &Members) -> Result<Option<(&Table, TableRow)>, String> {
        let Some(first) = members.first else {
            return Ok(None);
        };
        let location = self
            .world
            .entities()
            .get_spawned(first)
            .map_err(|_| MOVED)?;
        let table = self
            .world
            .storages()
            .tables
            .get(location.table_id)
            .ok_or(MOVED)?;
        let (row, fits) = match (&members.owners, table.entities().len()) {
            (None, rows) => (
                location.table_row,
                location.table_row.index() + members.len <= rows,
            ),
            // It has the table to itself.
            (Some(_), rows) => (TableRow::new(Default::default()), members.len == rows),
        };
        fits.then_some(Some((table, row))).ok_or(MOVED.into())
    }

    /// Finds every column again. With `verify`, checks that each entity is in its row.
    fn locate(&mut self, verify: bool) -> Result<(), String> {
        self.forget();
        for group in (0..self.groups.len()).map(Group).filter(|_| verify) {
            let (members, entities) = (&self.groups[group.0], self.try_entities(group)?);
            let first = members.first.map_or(0, |entity| entity.index_u32());
            let is_in_order = match &members.owners {
                Some(owners) => owners.entities == entities,
                None => (entities.iter().zip(first..))
                    .all(|(entity, index)| Some(*entity) == Entity::from_raw_u32(index)),
            };
            if !is_in_order {
                return Err(MOVED.into());
            }
        }
        for slot in &self.slots {
            let members = &self.groups[slot.group.0];
            let Some((table, row)) = self.place(members)? else {
                continue;
            };
            // SAFETY: `row` is the row of a live entity of this table.
            let start = unsafe { table.get_component(slot.component, row) }.ok_or(MOVED)?;
            let start = NonNull::new(start.as_ptr().cast_mut()).ok_or(MOVED)?;
            slot.rows
                .replace(NonNull::slice_from_raw_parts(start, members.len));
        }
        Ok(())
    }

    fn forget(&mut self) {
        self.slots
            .iter_mut()
            .for_each(|slot| *slot.rows.get_mut() = no_rows());
    }

    fn try_entities(&self, group: Group) -> Result<&[Entity], String> {
        let members = &self.groups[group.0];
        let place = self.place(members)?;
        Ok(place.map_or(&[], |(table, row)| {
            &table.entities()[row.index()..][..members.len]
        }))
    }

    /// A group's entities, in the order of its columns.
    pub fn entities(&self, group: Group) -> &[Entity] {
        match &self.groups[group.0].owners {
            Some(owners) => &owners.entities,
            None => self.try_entities(group).unwrap_or_default(),
        }
    }

    /// Lends the world out. Every column is empty until [`Self::reclaim`].
    pub fn lend(&mut self) -> &mut World {
        self.unshuffle();
        self.forget();
        &mut self.world
    }

    /// Takes the world back after [`Self::lend`], unless its entities have moved.
    pub fn reclaim(&mut self) -> Result<(), String> {
        self.locate(true)
    }

    /// Makes a column last through a reset.
    pub fn keep<T>(&self, column: Column<T>) -> Column<T> {
        self.slots[column.slot].is_lasting.set(true);
        column
    }

    /// The bytes of each of a group's components.
    pub fn widths(&self, group: Group) -> impl Iterator<Item = usize> {
        let own = self.slots.iter().filter(move |slot| slot.group == group);
        own.map(|slot| slot.layout.size())
    }

    /// The number of columns so far.
    pub fn columns_added(&self) -> usize {
        self.slots.len()
    }

    /// Makes every column but the first so many last through a reset.
    pub fn keep_all_after(&self, columns: usize) {
        self.slots[columns..]
            .iter()
            .for_each(|slot| slot.is_lasting.set(true));
    }

    /// Whether a column lasts through a reset.
    pub fn is_lasting<T>(&self, column: Column<T>) -> bool {
        self.slots[column.slot].is_lasting.get()
    }

    /// The place of each column that a reset restores row by row, and the bytes in one of its rows.
    pub fn transient_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let slots = self.slots.iter().enumerate();
        slots
            .filter(|(_, slot)| {
                !slot.is_lasting.get() && self.groups[slot.group.0].owners.is_none()
            })
            .map(|(place, slot)| (place, slot.layout.size()))
    }

    /// A column's slot. A handle from another storage may name one with other values in it.
    #[inline(always)]
    fn slot<T>(&self, column: Column<T>) -> &RefCell<NonNull<[u8]>> {
        let slot = &self.slots[column.slot];
        assert!(
            slot.layout == Layout::new::<T>(),
            "the column is not of this partition"
        );
        &slot.rows
    }

    #[inline(always)]
    pub fn read<T: Pod>(&self, column: Column<T>) -> Ref<'_, [T]> {
        Ref::map(self.slot(column).borrow(), |rows| {
            // SAFETY: these are initialised rows of a table, with the layout of `T`, for which any
            // bytes are a value. They cannot move or be reached otherwise while `self` is
            // borrowed, and the `RefCell` excludes a writer.
            unsafe { NonNull::slice_from_raw_parts(rows.cast(), rows.len()).as_ref() }
        })
    }

    #[inline(always)]
    pub fn write<T: Pod>(&self, column: Column<T>) -> RefMut<'_, [T]> {
        RefMut::map(self.slot(column).borrow_mut(), |rows| {
            // SAFETY: as in `read`. Groups share no row, so the `RefCell` excludes all other access.
            unsafe { NonNull::slice_from_raw_parts(rows.cast(), rows.len()).as_mut() }
        })
    }
}

const MOVED: &str = "a neuron or synapse was despawned, or gained or lost a component, \
    after the network was built; change values only";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::components::Id;

    fn two_groups() -> (Storage, [Group; 2], [Column<f32>; 2]) {
        let mut storage = Storage::default();
        let groups = [storage.add_group(3), storage.add_group(2)];
        let columns = groups.map(|group| storage.add_component::<Weight>(group));
        storage.spawn(|_, _| ()).unwrap();
        (storage, groups, columns)
    }

    #[test]
    fn columns_are_the_worlds_components() {
        let (mut storage, groups, columns) = two_groups();
        storage.write(columns[1])[1] = 7.0;
        let entity = storage.entities(groups[1])[1];
        storage.lend().get_mut::<Weight>(entity).unwrap().0 += 1.0;
        assert!(storage.read(columns[1]).is_empty());
        storage.reclaim().unwrap();
        assert_eq!(*storage.read(columns[0]), [0.0; 3]);
        assert_eq!(*storage.read(columns[1]), [0.0, 8.0]);
    }

    #[test]
    fn a_moved_entity_is_noticed() {
        for despawn in [true, false] {
            let (mut storage, groups, _) = two_groups();
            let entity = storage.entities(groups[0])[1];
            let mut entity = storage.lend().entity_mut(entity);
            if despawn {
                entity.despawn();
            } else {
                entity.insert(Id(1));
            }
            assert!(storage.reclaim().is_err());
        }
    }
}
