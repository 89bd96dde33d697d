//! Component columns as plain slices.
//!
//! This is the one module that relies on how `bevy_ecs` lays out its tables. Entities that are
//! spawned one after another with the same components lie in consecutive rows of one table. That
//! is not promised, so it is checked whenever the world may have changed: see [`lending`].
//! Everything else sees only [`Column`] handles, which borrow like a `RefCell` and cost no look-up.
#![allow(
    unsafe_code,
    reason = "bevy_ecs gives run-time components and raw columns only unsafely"
)]

mod lending;
mod spawning;
mod turnover;

use std::alloc::Layout;
use std::cell::{Cell, Ref, RefCell, RefMut};
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use bevy_ecs::component::{
    ComponentCloneBehavior, ComponentDescriptor, ComponentId, ComponentMutability, StorageType,
};
use bevy_ecs::entity::Entity;
use bevy_ecs::storage::{Table, TableId, TableRow};
use bevy_ecs::world::{World, WorldId};
use bytemuck::Pod;

use super::components::Number;
use crate::error::{Error, ErrorKind};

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
    /// The places of its columns.
    places: Vec<usize>,
    /// Its table and first row there, as they were last found. A group without entities has none.
    home: Option<(TableId, usize)>,
}

struct Slot {
    group: Group,
    component: ComponentId,
    layout: Layout,
    /// Whether a reset leaves it alone.
    is_lasting: Cell<bool>,
    /// Whether checkpoints hold it.
    is_saved: bool,
    /// Where the group's rows of the component start, and their number, which is 0 until they are found.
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
pub(crate) struct Storage {
    world: Box<World>,
    /// Tells its own world from any that a borrower has put in its place.
    id: WorldId,
    groups: Vec<Members>,
    /// It is empty while the world is lent out, so that no column can be reached.
    slots: Vec<Slot>,
    loan: lending::Loan,
    named: BTreeMap<(String, usize, usize), ComponentId>,
    /// What checkpoints call each component.
    names: BTreeMap<ComponentId, String>,
}

impl Default for Storage {
    fn default() -> Self {
        let world = Box::<World>::default();
        Self {
            id: world.id(),
            world,
            groups: Vec::new(),
            slots: Vec::new(),
            loan: lending::Loan::default(),
            named: BTreeMap::new(),
            names: BTreeMap::new(),
        }
    }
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
            places: Vec::new(),
            home: None,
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
                    true,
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
        self.slots[column.slot].is_saved = false;
        column
    }

    pub fn groups(&self) -> impl Iterator<Item = Group> + use<> {
        (0..self.groups.len()).map(Group)
    }

    /// A group's columns, each with its place.
    fn slots_of(&self, group: Group) -> impl Iterator<Item = (usize, &Slot)> + Clone {
        let places = self.groups[group.0].places.iter();
        places.map(|&place| (place, &self.slots[place]))
    }

    fn place_of(&self, group: Group, component: ComponentId) -> Option<usize> {
        let found = self
            .slots_of(group)
            .find(|(_, slot)| slot.component == component);
        found.map(|(place, _)| place)
    }

    /// The columns of a group that checkpoints hold. Those of one name are told apart by their order.
    pub fn saved_columns(&self, group: Group) -> Vec<SavedColumn> {
        let mut columns: Vec<SavedColumn> = Vec::new();
        for (place, slot) in self.slots_of(group) {
            if slot.is_saved {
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
        let slot = self.place_of(group, self.world.component_id::<C>()?)?;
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
        let slot = self.place_of(group, component).unwrap_or_else(|| {
            self.groups[group.0].places.push(self.slots.len());
            let rows = RefCell::new(no_rows());
            self.slots.push(Slot {
                group,
                component,
                layout,
                is_lasting: Cell::new(false),
                is_saved: true,
                rows,
            });
            self.slots.len() - 1
        });
        Column {
            slot,
            value: PhantomData,
        }
    }

    /// Where a group that has entities lies in the world now: its table, and its first row there.
    fn find_home(&self, members: &Members) -> Result<Option<(TableId, &Table, usize)>, Error> {
        if self.world.id() != self.id {
            return Err(ErrorKind::World.because(REPLACED));
        }
        let Some(first) = members.first else {
            return Ok(None);
        };
        let location = self
            .world
            .entities()
            .get_spawned(first)
            .map_err(|_| moved())?;
        let tables = &self.world.storages().tables;
        let table = tables.get(location.table_id).ok_or_else(moved)?;
        let (row, rows) = (location.table_row.index(), table.entities().len());
        match members.owners {
            None if row + members.len <= rows => Ok(Some((location.table_id, table, row))),
            // A group whose entities come and go has the table to itself.
            Some(_) if members.len == rows => Ok(Some((location.table_id, table, 0))),
            _ => Err(moved()),
        }
    }

    /// Points a group's columns at its rows. The caller makes sure that no other group has them.
    fn locate_group(&mut self, group: Group) -> Result<(), Error> {
        let members = &self.groups[group.0];
        let home = self.find_home(members)?;
        if let Some((_, table, row)) = home {
            let row = TableRow::new((row as u32).try_into().map_err(|_| moved())?);
            for (_, slot) in self.slots_of(group) {
                // SAFETY: `row` is the row of a live entity of this table.
                let start = unsafe { table.get_component(slot.component, row) };
                let start = start.and_then(|start| NonNull::new(start.as_ptr().cast_mut()));
                let rows = NonNull::slice_from_raw_parts(start.ok_or_else(moved)?, members.len);
                slot.rows.replace(rows);
            }
        }
        self.groups[group.0].home = home.map(|(id, _, row)| (id, row));
        Ok(())
    }

    /// Finds every column again. After an error all are empty.
    fn locate(&mut self) -> Result<(), Error> {
        self.forget();
        let found = self.groups().try_for_each(|group| self.locate_group(group));
        let rows = |members: &Members| {
            members
                .home
                .map(|(id, row)| (id.as_usize(), row, row + members.len))
        };
        let mut rows: Vec<_> = self.groups.iter().filter_map(rows).collect();
        rows.sort_unstable();
        let share_a_row = rows
            .windows(2)
            .any(|two| two[0].0 == two[1].0 && two[0].2 > two[1].1);
        let found = found.and_then(|()| if share_a_row { Err(moved()) } else { Ok(()) });
        match found {
            Ok(()) => self.note_tables(),
            Err(_) => self.forget(),
        }
        found
    }

    /// Empties every column, before something that may move rows.
    fn forget(&mut self) {
        for slot in &mut self.slots {
            *slot.rows.get_mut() = no_rows();
        }
    }

    /// A group's entities as its table has them.
    fn entities_in_table(&self, group: Group) -> Result<&[Entity], Error> {
        let members = &self.groups[group.0];
        let home = self.find_home(members)?;
        Ok(home.map_or(&[], |(_, table, row)| {
            &table.entities()[row..][..members.len]
        }))
    }

    /// A group's entities, in the order of its columns.
    pub fn entities(&self, group: Group) -> &[Entity] {
        match &self.groups[group.0].owners {
            Some(owners) => &owners.entities,
            None => self.entities_in_table(group).unwrap_or_default(),
        }
    }

    /// The table of a group that has entities, and its rows there.
    pub fn home(&self, group: Group) -> Option<(TableId, Range<usize>)> {
        let Members { home, len, .. } = self.groups[group.0];
        home.map(|(table, row)| (table, row..row + len))
    }

    /// Makes a column last through a reset.
    pub fn keep<T>(&self, column: Column<T>) -> Column<T> {
        self.slots[column.slot].is_lasting.set(true);
        column
    }

    /// The bytes of each of a group's components.
    pub fn widths(&self, group: Group) -> impl Iterator<Item = usize> {
        self.places(group).map(|(_, width)| width)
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

const REPLACED: &str = "the lent world was replaced by another; change values only";

fn moved() -> Error {
    ErrorKind::World.because(
        "a neuron or synapse was despawned, or gained or lost a component, \
         after the network was built; change values only",
    )
}
