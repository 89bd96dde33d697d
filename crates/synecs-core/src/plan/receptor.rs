//! Where synapses can end.

use synecs_scene::Dim;

/// How input acts on a neuron.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ReceptorKind {
    /// It moves the potential at once, before the threshold is tested.
    Delta,
    /// It raises a current.
    Current,
    /// It raises a conductance, which drives the potential towards a reversal potential, in mV.
    Conductance(f64),
    /// It raises a rate, so its weights are plain numbers.
    Rate,
    /// It raises a variable that has no unit.
    Number,
}

impl ReceptorKind {
    /// The dimension of the weights.
    pub fn dim(self) -> Dim {
        match self {
            Self::Delta => Dim::VOLTAGE,
            Self::Current => Dim::CURRENT,
            Self::Conductance(_) => Dim::CONDUCTANCE,
            Self::Rate | Self::Number => Dim::NONE,
        }
    }
}

/// A place where synapses can end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Receptor {
    /// Its name in the scene.
    pub name: String,
    /// How it acts.
    pub kind: ReceptorKind,
}

impl Receptor {
    /// A receptor of this name and kind.
    pub fn new(name: &str, kind: ReceptorKind) -> Self {
        Self {
            name: name.into(),
            kind,
        }
    }
}
