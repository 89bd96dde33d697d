//! What the equations of a neuron and of a rule have in common, once they are read.

use synecs_scene::{Dim, Distribution};

use crate::graph::{Formula, Graph, Node, Varies};
use crate::integrate::Method;

pub struct Variable {
    pub name: String,
    pub dim: Dim,
    /// Who has it: one of `PRE`, `POST` and `SYNAPSE`.
    pub owner: Varies,
    pub start: Distribution,
    /// Whether a `Reset` leaves it alone.
    pub is_kept: bool,
    pub derivative: Option<Node>,
}

/// A name for an expression, which can be recorded.
pub struct Derived {
    pub name: String,
    pub dim: Dim,
    pub varies: Varies,
    pub formula: Formula,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Set,
    Add,
    Subtract,
}

pub enum Statement {
    Assign {
        variable: usize,
        change: Change,
        value: Node,
    },
    If {
        condition: Node,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
}

/// Its expressions read variables as `Leaf::Variable`.
pub struct Definition {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    pub derived: Vec<Derived>,
    /// What each sum adds up. An inner sum comes before the outer.
    pub sums: Vec<Node>,
    /// Without one, it is exact where it can be.
    pub method: Option<Method>,
}

impl Definition {
    /// Picks out of some variables the ones that an owner has.
    pub fn owned_by(&self, owner: Varies, variables: &[usize]) -> Vec<usize> {
        variables
            .iter()
            .copied()
            .filter(|&variable| self.variables[variable].owner == owner)
            .collect()
    }

    /// The variables that have a differential equation.
    pub fn moving(&self) -> impl Iterator<Item = usize> {
        (0..self.variables.len()).filter(|&index| self.variables[index].derivative.is_some())
    }
}
