//! Which population a neuron is in, and which projection and neurons a synapse has.
//!
//! A component that said so would take more memory than a synapse's own data. But the entities of
//! a population or projection lie in consecutive rows of one table, so a row says it all.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::component::Component;
use bevy_ecs::entity::Entity;
use bevy_ecs::resource::Resource;
use bevy_ecs::storage::TableId;

use super::Located;
use super::queries::Locate;
use crate::world::{Id, Neurons, Target, Wiring};

/// The component of the entity that stands for a population.
#[derive(Component, Debug)]
#[component(immutable)]
pub struct Population {
    pub(crate) name: Arc<str>,
    pub(crate) size: u32,
}

impl Population {
    /// Its name in the scene.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of its neurons in one trial.
    pub fn size(&self) -> u32 {
        self.size
    }
}

/// The component of the entity that stands for a projection.
#[derive(Component, Debug)]
#[component(immutable)]
pub struct Projection {
    pub(crate) name: Arc<str>,
    pub(crate) ends: [Entity; 2],
}

impl Projection {
    /// Its name in the scene.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entity of the [`Population`] that it starts from.
    pub fn from(&self) -> Entity {
        self.ends[0]
    }

    /// The entity of the [`Population`] that it ends on.
    pub fn to(&self) -> Entity {
        self.ends[1]
    }
}

/// Query data that matches neurons and sources, and gives their [`Membership`].
pub type InPopulation = Located<Membership>;

/// Query data that matches synapses, and gives their [`Ends`].
pub type WithEnds = Located<Ends>;

/// Where a neuron or source belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Membership {
    /// The entity that has its [`Population`].
    pub population: Entity,
}

/// What a synapse belongs to and connects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ends {
    /// The entity that has its [`Projection`].
    pub projection: Entity,
    /// The presynaptic neuron or source. Where threads share a trial, a neuron may be in another
    /// thread's world, and is then `None`.
    pub pre: Option<Entity>,
    /// The postsynaptic neuron, which is always in the synapse's world.
    pub post: Entity,
    /// The presynaptic id.
    pub pre_id: u32,
    /// The postsynaptic id.
    pub post_id: u32,
}

/// A population in one world.
pub(crate) struct Cells {
    pub entity: Entity,
    pub neurons: Neurons,
    /// The entity of its first row. The others follow it.
    pub first: Option<Entity>,
}

impl Cells {
    fn neuron(&self, slot: u32) -> Option<Entity> {
        let row = self
            .neurons
            .slots
            .contains(&slot)
            .then(|| slot - self.neurons.slots.start)?;
        Entity::from_raw_u32(self.first?.index_u32() + row)
    }
}

/// A projection in one world.
pub(crate) struct Wires {
    pub entity: Entity,
    /// The places of the populations that it starts from and ends on.
    pub ends: [usize; 2],
    pub wiring: Arc<Wiring>,
}

/// Where a group's entities are, and the place of its population or projection.
type Home = (TableId, Range<usize>, usize);

/// The populations and projections of a world, by their rows.
#[derive(Resource)]
#[component(immutable)]
pub struct Topology {
    cells: Vec<Cells>,
    wires: Vec<Wires>,
    /// For populations and for projections, sorted.
    homes: [Vec<Home>; 2],
}

impl Topology {
    pub(crate) fn new(cells: Vec<Cells>, wires: Vec<Wires>, mut homes: [Vec<Home>; 2]) -> Self {
        for homes in &mut homes {
            homes.sort_by_key(|(table, rows, _)| (table.as_usize(), rows.start));
        }
        Self {
            cells,
            wires,
            homes,
        }
    }
}

/// The place of the population or projection that has a table's row, and the row within that.
fn owner(homes: &[Home], table: TableId, row: usize) -> Option<(usize, usize)> {
    let after =
        homes.partition_point(|home| (home.0.as_usize(), home.1.start) <= (table.as_usize(), row));
    let (own_table, rows, place) = &homes[after.checked_sub(1)?];
    (*own_table == table && rows.contains(&row)).then(|| (*place, row - rows.start))
}

impl Locate for Membership {
    type Key = Id;

    fn locate(topology: &Topology, table: TableId, row: usize, _: &Id) -> Option<Self> {
        let (population, _) = owner(&topology.homes[0], table, row)?;
        let population = topology.cells[population].entity;
        Some(Self { population })
    }
}

impl Locate for Ends {
    type Key = Target;

    fn locate(topology: &Topology, table: TableId, row: usize, target: &Target) -> Option<Self> {
        let (projection, row) = owner(&topology.homes[1], table, row)?;
        let Wires {
            entity,
            ends,
            wiring,
        } = &topology.wires[projection];
        let [from, to] = ends.map(|population| &topology.cells[population]);
        let (pre, post) = (
            wiring.slot_of(wiring.branch_of(row)),
            to.neurons.slot(target.0 as usize),
        );
        Some(Self {
            projection: *entity,
            pre: from.neuron(pre),
            post: to.neuron(post)?,
            pre_id: from.neurons.split(pre).1,
            post_id: to.neurons.split(post).1,
        })
    }
}
