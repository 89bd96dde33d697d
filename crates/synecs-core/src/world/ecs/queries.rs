//! Query data that is worked out from an entity's row, in place of being stored.
#![allow(unsafe_code, reason = "bevy_ecs has no safe way to define query data")]

use std::marker::PhantomData;

use bevy_ecs::archetype::Archetype;
use bevy_ecs::change_detection::Tick;
use bevy_ecs::component::{Component, ComponentId, Components};
use bevy_ecs::entity::Entity;
use bevy_ecs::query::{
    EcsAccessType, FilteredAccess, FilteredAccessSet, IterQueryData, QueryData, ReadOnlyQueryData,
    WorldQuery,
};
use bevy_ecs::storage::{Table, TableId, TableRow};
use bevy_ecs::world::World;
use bevy_ecs::world::unsafe_world_cell::UnsafeWorldCell;

use super::Topology;

/// Something that follows from an entity's row.
pub trait Locate: Sized + 'static {
    /// A component that all entities which it applies to have.
    type Key: Component;

    /// Gives `None` for an entity that has the key, but is no part of the network.
    fn locate(topology: &Topology, table: TableId, row: usize, key: &Self::Key) -> Option<Self>;
}

/// Query data that gives a `T` for each entity. It is used under the names
/// [`InPopulation`](super::InPopulation) and [`WithEnds`](super::WithEnds).
pub struct Located<T>(PhantomData<T>);

/// What a query keeps while it runs.
pub struct Fetch<'w, T: Locate> {
    world: UnsafeWorldCell<'w>,
    topology: Option<&'w Topology>,
    key: <&'static T::Key as WorldQuery>::Fetch<'w>,
}

impl<T: Locate> Clone for Fetch<'_, T> {
    fn clone(&self) -> Self {
        Self {
            key: self.key,
            ..*self
        }
    }
}

// SAFETY: every method passes on to `&T::Key`, which is all that is read of an entity. The only
// other access is to `Topology`, which `init_nested_access` declares. That resource is immutable,
// so nobody can hold a mutable reference to it.
unsafe impl<T: Locate> WorldQuery for Located<T> {
    type Fetch<'w> = Fetch<'w, T>;
    /// The ids of the key and of `Topology`.
    type State = (ComponentId, ComponentId);

    const IS_DENSE: bool = <&T::Key>::IS_DENSE;

    fn shrink_fetch<'long: 'short, 'short>(fetch: Fetch<'long, T>) -> Fetch<'short, T> {
        Fetch {
            world: fetch.world,
            topology: fetch.topology,
            key: <&T::Key>::shrink_fetch(fetch.key),
        }
    }

    unsafe fn init_fetch<'w>(
        world: UnsafeWorldCell<'w>,
        state: &Self::State,
        last_run: Tick,
        this_run: Tick,
    ) -> Fetch<'w, T> {
        // SAFETY: the caller grants the access that this query has declared.
        unsafe {
            Fetch {
                world,
                topology: world.get_resource(),
                key: <&T::Key>::init_fetch(world, &state.0, last_run, this_run),
            }
        }
    }

    unsafe fn set_archetype<'w>(
        fetch: &mut Fetch<'w, T>,
        state: &Self::State,
        archetype: &'w Archetype,
        table: &'w Table,
    ) {
        // SAFETY: the caller's promises are passed on.
        unsafe { <&T::Key>::set_archetype(&mut fetch.key, &state.0, archetype, table) }
    }

    unsafe fn set_table<'w>(fetch: &mut Fetch<'w, T>, state: &Self::State, table: &'w Table) {
        // SAFETY: the caller's promises are passed on.
        unsafe { <&T::Key>::set_table(&mut fetch.key, &state.0, table) }
    }

    fn update_component_access(state: &Self::State, access: &mut FilteredAccess) {
        <&T::Key>::update_component_access(&state.0, access);
    }

    fn init_nested_access(
        state: &Self::State,
        _: Option<&str>,
        access: &mut FilteredAccessSet,
        _: UnsafeWorldCell<'_>,
    ) {
        access.add_resource_read(state.1);
    }

    fn init_state(world: &mut World) -> Self::State {
        (
            world.register_component::<T::Key>(),
            world.register_component::<Topology>(),
        )
    }

    fn get_state(components: &Components) -> Option<Self::State> {
        components
            .component_id::<T::Key>()
            .zip(components.component_id::<Topology>())
    }

    fn matches_component_set(state: &Self::State, has: &impl Fn(ComponentId) -> bool) -> bool {
        has(state.0)
    }

    fn update_archetypes(_: &mut Self::State, _: UnsafeWorldCell<'_>) {}
}

// SAFETY: it only reads, so it is its own read-only form.
unsafe impl<T: Locate> QueryData for Located<T> {
    const IS_READ_ONLY: bool = true;
    const IS_ARCHETYPAL: bool = false;

    type ReadOnly = Self;
    type Item<'w, 's> = T;

    fn shrink<'long: 'short, 'short, 's>(item: Self::Item<'long, 's>) -> Self::Item<'short, 's> {
        item
    }

    unsafe fn fetch<'w, 's>(
        state: &'s Self::State,
        fetch: &mut Self::Fetch<'w>,
        entity: Entity,
        row: TableRow,
    ) -> Option<Self::Item<'w, 's>> {
        // SAFETY: the caller's promises are passed on.
        let key = unsafe { <&T::Key>::fetch(&state.0, &mut fetch.key, entity, row) }?;
        let table = fetch.world.entities().get_spawned(entity).ok()?.table_id;
        T::locate(fetch.topology?, table, row.index(), key)
    }

    fn iter_access(state: &Self::State) -> impl Iterator<Item = EcsAccessType<'_>> {
        <&T::Key>::iter_access(&state.0)
    }
}

// SAFETY: it only reads, so the items of several entities can be alive at once.
unsafe impl<T: Locate> IterQueryData for Located<T> {}

// SAFETY: it only reads.
unsafe impl<T: Locate> ReadOnlyQueryData for Located<T> {}
