//! A fast, reproducible simulator of plastic spiking networks.
//!
//! A [`Scene`] is loaded from RON. It can be [run](Scene::run) to a folder of tables, as the
//! `synecs` command does, or [stepped](Scene::simulation) while its world is queried:
//!
//! ```
//! use synecs::components::Membrane;
//!
//! let scene = synecs::Loader::new().parse(r#"Scene(
//!     duration: "1 s",
//!     populations: { "cell": (size: 1, model: Lif(
//!         tau_m: "20 ms", capacitance: "200 pF", current: "50 pA",
//!         v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV",
//!     )) },
//! )"#, ".")?;
//! let mut simulation = scene.simulation(0)?;
//! simulation.run_for(20.0)?;
//!
//! let world = simulation.world();
//! let v = world.query::<&Membrane>().single(world).unwrap().0;
//! assert!((v - (-60.0 + 5.0 * 0.632_12)).abs() < 1e-3);
//! # Ok::<(), synecs::Error>(())
//! ```
//!
//! [`rule`] has what a plasticity rule of one's own needs. `examples/own_rule.rs` shows one that
//! works on columns, and `examples/bevy_rule.rs` one that is an ordinary `bevy_ecs` system.
//! What this crate exports keeps working in later releases. The `synecs-*` crates beneath it make
//! no such promise.

#[cfg(feature = "cli")]
mod cli;
mod error;
mod experiment;
mod load;
mod run;
mod simulation;

pub use bevy_ecs;
#[cfg(feature = "cli")]
pub use cli::command_line;
pub use error::Error;
pub use load::loader::Loader;
pub use load::scene::Scene;
pub use run::{Outcome, RunOptions};
pub use simulation::{Connection, Simulation, SimulationOptions, Snapshot};
pub use synecs_core::{Allocator, ErrorKind};
pub use synecs_tables::{Column, Table};

/// The components of neurons, sources and synapses.
pub mod components {
    pub use synecs_core::{
        Delay, Id, InjectedCurrent, Membrane, Source, SpikeCount, Target, Threshold, Trial, Weight,
    };
    pub use synecs_models::FiringRate;
    pub use synecs_plasticity::{Eligibility, MemoryTrace};
}

/// What an ordinary `bevy_ecs` system sees of a network: the phases of a step, the resources, and
/// the way from a neuron or synapse to the entities around it.
pub mod ecs {
    pub use synecs_core::ecs::{
        Clock, Ends, InPopulation, Membership, Phase, Population, Projection, Settings, SpikeFeed,
        Spikes, WithEnds,
    };
}

/// What a plasticity rule is made of. The built-in rules implement the same traits, but also use
/// vector kernels and shared traces that are not exported.
pub mod rule {
    pub use synecs_core::{
        Access, Acts, Arrival, Column, Context, Draws, Handle, Incoming, Neurons, Number,
        PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Stream, Streams, Synapses,
        Timing, Values, Variable, Wiring, number_component,
    };
    pub use synecs_derive::DeclareThroughSynecs as Declare;
    #[doc(hidden)]
    pub use synecs_scene::declared;
    pub use synecs_scene::{
        Dim, Distribution, Doc, Expr, Field, FieldType, Fields, Value, quantity,
    };
}
