//! The resources. The engine brings them up to date whenever it lends the world out.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use bevy_ecs::entity::Entity;
use bevy_ecs::resource::Resource;

/// The present step.
#[derive(Resource, Clone, Copy, Debug, Default)]
pub struct Clock {
    pub(crate) step: u64,
    pub(crate) last_reset: u64,
    pub(crate) dt: f64,
}

impl Clock {
    /// The number of the present step. A run starts with step 0, in which only sources fire.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The step after which the network was last reset, or else 0.
    pub fn last_reset(&self) -> u64 {
        self.last_reset
    }

    /// The length of a step, in ms.
    pub fn dt_ms(&self) -> f64 {
        self.dt
    }

    /// The time at the end of the present step, in ms.
    pub fn time_ms(&self) -> f64 {
        self.step as f64 * self.dt
    }
}

/// A handle on a model's or rule's fields as they are now. The timeline's `Set` replaces them.
#[derive(Debug)]
pub struct Setting<T> {
    pub(crate) index: usize,
    pub(crate) fields: PhantomData<fn() -> T>,
}

impl<T> Clone for Setting<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Setting<T> {}

/// The fields and the switch of one population or system.
#[derive(Clone)]
pub(crate) struct Entry {
    pub fields: Arc<dyn Any + Send + Sync>,
    pub enabled: bool,
}

/// The fields of every model and rule, and the switch of every system.
#[derive(Resource, Clone, Default)]
pub struct Settings(
    /// An entry for each population, and then one for each of the scene's systems.
    pub(crate) Arc<[Entry]>,
);

impl Settings {
    /// The fields of a model or rule, with every `Set` so far applied.
    #[inline]
    pub fn get<T: 'static>(&self, setting: Setting<T>) -> &T {
        let fields = self.0[setting.index].fields.downcast_ref();
        fields.expect("a setting has its owner's type")
    }

    /// Whether a rule's system is switched on. While it is not, it must change no weight.
    #[inline]
    pub fn is_enabled<T>(&self, setting: Setting<T>) -> bool {
        self.0[setting.index].enabled
    }

    pub(crate) fn entry_mut(&mut self, place: usize) -> &mut Entry {
        &mut Arc::make_mut(&mut self.0)[place]
    }
}

/// A handle on the spikes that a projection's synapses see, from
/// [`RuleBuilder::spike_feed`](crate::RuleBuilder::spike_feed).
#[derive(Clone, Copy, Debug)]
pub struct SpikeFeed(pub(crate) usize);

/// The synapses of one projection that see a spike.
#[derive(Default)]
pub(crate) struct Feed {
    pub pre: Vec<Entity>,
    pub post: Vec<Entity>,
}

/// The spikes of the present step so far. From [`Phase::Learn`](super::Phase::Learn) on, they are all there.
///
/// An entity is listed once for each spike, and a source can fire several times in a step.
#[derive(Resource, Default)]
pub struct Spikes {
    pub(crate) fired: Vec<Entity>,
    pub(crate) feeds: Vec<Feed>,
}

impl Spikes {
    /// The neurons and sources of this world that have fired, by population.
    pub fn fired(&self) -> &[Entity] {
        &self.fired
    }

    /// The synapses that a presynaptic spike has reached, after its axonal delay, and that have
    /// released. They have already delivered their weight.
    pub fn pre(&self, feed: SpikeFeed) -> &[Entity] {
        &self.feeds[feed.0].pre
    }

    /// The synapses that a postsynaptic spike has reached, after their dendritic delay.
    pub fn post(&self, feed: SpikeFeed) -> &[Entity] {
        &self.feeds[feed.0].post
    }
}
