//! Spawning the groups.

use std::ptr::NonNull;

use bevy_ecs::entity::Entity;
use bevy_ecs::ptr::OwningPtr;
use bevy_ecs::world::World;

use super::{Aligned, Group, Storage, no_rows};
use crate::error::{Error, ErrorKind};
use crate::world::components::{Target, Weight};

const TOO_MANY: &str = "one partition holds at most 4 billion entities: use more threads";

impl Storage {
    /// The world before any group is spawned, when no column points into it.
    pub fn unspawned_world(&mut self) -> &mut World {
        assert!(self.groups.iter().all(|members| members.first.is_none()));
        &mut self.world
    }

    /// Spawns every group, with its components all zero.
    ///
    /// `fill` is called after each group, so that what it was drafted from can be freed before the
    /// next one takes memory. It can reach the columns of that group and of the one before it.
    pub fn spawn(&mut self, mut fill: impl FnMut(&Self, Group)) -> Result<(), Error> {
        if self.world.id() != self.id {
            return Err(ErrorKind::World.because(super::REPLACED));
        }
        // The world's entity records grow by doubling, which would cost up to 24 spare bytes per
        // synapse. Spawning an entity just past the last one first sizes them exactly.
        let before = self.world.spawn_empty().id();
        let total: usize = self.groups.iter().map(|group| group.len).sum();
        let past = u32::try_from(before.index_u32() as usize + total + 1)
            .ok()
            .and_then(Entity::from_raw_u32)
            .and_then(|past| self.world.spawn_empty_at(past).is_ok().then_some(past))
            .ok_or_else(|| ErrorKind::TooLarge.because(TOO_MANY))?;
        for group in self.groups() {
            self.spawn_group(group);
            // Nobody else has had the world yet, so each group has rows of its own.
            let reached = (group.0.saturating_sub(1)..=group.0).map(Group);
            let found = reached
                .clone()
                .try_for_each(|group| self.locate_group(group));
            let filled = found.map(|()| fill(self, group));
            for (_, slot) in reached.flat_map(|group| self.slots_of(group)) {
                slot.rows.replace(no_rows());
            }
            filled?;
        }
        assert_eq!(self.world.entity_allocator().alloc(), past);
        self.check_order()?;
        self.locate()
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
        let members = &mut self.groups[group.0];
        (members.first, members.owners) = (first, owners);
    }

    /// Spawns so many entities with a group's components.
    pub(super) fn spawn_zeros(
        &mut self,
        group: Group,
        count: usize,
        mut spawned: impl FnMut(Entity),
    ) {
        let slots = || self.slots_of(group).map(|(_, slot)| slot);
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
}
