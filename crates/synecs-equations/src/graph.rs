//! Expressions as a graph in which equal parts are one node, and constants are folded.
//!
//! No simplification makes a node stop depending on a leaf, not even a product with 0. So whatever is
//! decided from a graph's shape still holds after the timeline has changed its constants.

use std::collections::HashMap;

use synecs_scene::{Binary, Unary};

/// What a value can differ between, as a set of the bits below.
pub type Varies = u8;
/// It depends on `t`.
pub const TIME: Varies = 1;
/// It depends on how far the traces have decayed in their epoch.
pub const EPOCH: Varies = 2;
pub const PRE: Varies = 4;
/// Postsynaptic neurons, or the neurons of a model.
pub const POST: Varies = 8;
pub const SYNAPSE: Varies = 16;
/// It depends on a receptor's variable, which a step's spikes are added to one after another.
pub const RECEPTOR: Varies = 32;
/// It depends on a sum over synapses.
pub const SUM: Varies = 64;
/// It depends on a modulator, of which each trial has its own.
pub const TRIAL: Varies = 128;

/// A node's operands come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub usize);

pub const ZERO: Node = Node(0);
pub const ONE: Node = Node(1);

/// A value that comes from outside the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Leaf {
    /// What a column holds. The variables' columns come first.
    Column(usize),
    /// A variable's present value.
    Variable(usize),
    Time,
    /// What turns a stored trace into its present value.
    Fall(usize),
    /// What turns a trace's present value into its stored one.
    Rise(usize),
    /// What a trace that was 0 at the start of the epoch has come to.
    Drift(usize),
    /// A variable of another model or system.
    Outside(usize),
    Uniform(usize),
    Normal(usize),
    Sum(usize),
    /// Whether a neuron is refractory.
    Held,
    /// A place in what a neuron has noted of its latest spikes.
    Note {
        page: usize,
        slot: usize,
    },
    /// The stamp of the step in which a branch last caught up on those.
    Since,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Map(Unary),
    /// A truth value chooses the second operand or the third.
    Select,
    // The rest give truth values. They are the operands of the last three.
    Below,
    AtMost,
    And,
    Or,
    Not,
}

impl Function {
    fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        let binary = match self {
            Self::Map(function) => return function.apply(a),
            Self::Not => return Unary::Not.apply(a),
            Self::Select => return if a != 0.0 { b } else { c },
            Self::Add => Binary::Add,
            Self::Subtract => Binary::Subtract,
            Self::Multiply => Binary::Multiply,
            Self::Divide => Binary::Divide,
            Self::Power => Binary::Power,
            Self::Min => Binary::Min,
            Self::Max => Binary::Max,
            Self::Below => Binary::Less,
            Self::AtMost => Binary::AtMost,
            Self::And => Binary::And,
            Self::Or => Binary::Or,
        };
        binary.apply(a, b)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of an `f64`.
    Constant(u64),
    Leaf(Leaf, Varies),
    /// Operands that it does not take are [`ZERO`].
    Apply(Function, [Node; 3]),
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<(Operation, Varies)>,
    known: HashMap<Operation, Node>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            known: HashMap::new(),
        };
        assert_eq!([graph.constant(0.0), graph.constant(1.0)], [ZERO, ONE]);
        graph
    }

    pub fn get(&self, node: Node) -> Operation {
        self.nodes[node.0].0
    }

    pub fn varies(&self, node: Node) -> Varies {
        self.nodes[node.0].1
    }

    pub fn as_constant(&self, node: Node) -> Option<f64> {
        match self.get(node) {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_leaf(&self, node: Node) -> Option<Leaf> {
        match self.get(node) {
            Operation::Leaf(leaf, _) => Some(leaf),
            _ => None,
        }
    }

    pub fn is_truth(&self, node: Node) -> bool {
        use Function::{And, AtMost, Below, Not, Or};
        matches!(
            self.get(node),
            Operation::Apply(Below | AtMost | And | Or | Not, _) | Operation::Leaf(Leaf::Held, _)
        )
    }

    fn insert(&mut self, operation: Operation, varies: Varies) -> Node {
        *self.known.entry(operation).or_insert_with(|| {
            self.nodes.push((operation, varies));
            Node(self.nodes.len() - 1)
        })
    }

    pub fn constant(&mut self, value: f64) -> Node {
        self.insert(Operation::Constant(value.to_bits()), 0)
    }

    pub fn leaf(&mut self, leaf: Leaf, varies: Varies) -> Node {
        self.insert(Operation::Leaf(leaf, varies), varies)
    }

    pub fn apply(&mut self, function: Function, operands: [Node; 3]) -> Node {
        use Function::{Add, Divide, Max, Min, Multiply, Subtract};
        match (
            function,
            operands,
            operands.map(|node| self.as_constant(node)),
        ) {
            (_, _, [Some(a), Some(b), Some(c)]) => self.constant(function.apply([a, b, c])),
            (Add | Multiply | Min | Max, [a, b, c], [Some(_), None, _]) => {
                self.apply(function, [b, a, c])
            }
            (Add | Subtract, [a, ZERO, _], _) | (Multiply | Divide, [a, ONE, _], _) => a,
            _ => {
                let varies = operands
                    .iter()
                    .fold(0, |all, &node| all | self.varies(node));
                self.insert(Operation::Apply(function, operands), varies)
            }
        }
    }

    pub fn binary(&mut self, function: Function, a: Node, b: Node) -> Node {
        self.apply(function, [a, b, ZERO])
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        self.binary(Function::Add, a, b)
    }

    pub fn subtract(&mut self, a: Node, b: Node) -> Node {
        self.binary(Function::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: Node, b: Node) -> Node {
        self.binary(Function::Multiply, a, b)
    }

    pub fn times(&mut self, node: Node, factor: f64) -> Node {
        let factor = self.constant(factor);
        self.multiply(node, factor)
    }

    pub fn plus(&mut self, node: Node, offset: f64) -> Node {
        let offset = self.constant(offset);
        self.add(node, offset)
    }

    pub fn not(&mut self, truth: Node) -> Node {
        self.binary(Function::Not, truth, ZERO)
    }

    pub fn select(&mut self, truth: Node, yes: Node, no: Node) -> Node {
        self.apply(Function::Select, [truth, yes, no])
    }

    /// The nodes that `roots` are made of, operands first. The parts of one that `is_whole` are left out.
    pub fn parts_until(&self, roots: &[Node], is_whole: impl Fn(Node) -> bool) -> Vec<Node> {
        let mut is_part = vec![false; roots.iter().max().map_or(0, |last| last.0 + 1)];
        roots.iter().for_each(|root| is_part[root.0] = true);
        for node in (0..is_part.len()).rev().map(Node) {
            if let (true, Operation::Apply(_, operands)) = (is_part[node.0], self.get(node))
                && !is_whole(node)
            {
                operands
                    .iter()
                    .for_each(|operand| is_part[operand.0] = true);
            }
        }
        (0..is_part.len())
            .filter(|&at| is_part[at])
            .map(Node)
            .collect()
    }

    pub fn parts(&self, roots: &[Node]) -> Vec<Node> {
        self.parts_until(roots, |_| false)
    }

    pub fn leaves(&self, roots: &[Node]) -> Vec<Leaf> {
        let parts = self.parts(roots).into_iter();
        parts.filter_map(|node| self.as_leaf(node)).collect()
    }

    /// `root` with some of its parts replaced.
    pub fn replace(
        &mut self,
        root: Node,
        mut by: impl FnMut(&mut Self, Node) -> Option<Node>,
    ) -> Node {
        let mut new = vec![ZERO; root.0 + 1];
        for node in self.parts(&[root]) {
            new[node.0] = match (by(self, node), self.get(node)) {
                (Some(replacement), _) => replacement,
                (_, Operation::Apply(function, operands)) => {
                    self.apply(function, operands.map(|operand| new[operand.0]))
                }
                _ => node,
            };
        }
        new[root.0]
    }

    /// `root` with some of its leaves replaced.
    pub fn substitute(&mut self, root: Node, by: impl Fn(Leaf) -> Option<Node>) -> Node {
        self.replace(root, |graph, node| by(graph.as_leaf(node)?))
    }

    /// The column of a leaf that stands for one.
    pub fn as_column(&self, node: Node) -> Option<usize> {
        match self.as_leaf(node)? {
            Leaf::Column(column) => Some(column),
            _ => None,
        }
    }

    pub fn formula(&self, root: Node) -> Formula {
        let parts = self.parts(&[root]);
        let place = |node| Node(parts.partition_point(|&part| part < node));
        let renumbered = |&node: &Node| match self.get(node) {
            Operation::Apply(function, operands) => Operation::Apply(function, operands.map(place)),
            other => other,
        };
        Formula(parts.iter().map(renumbered).collect())
    }
}

/// One node, to be worked out a value at a time in double precision.
#[derive(Clone)]
pub struct Formula(Vec<Operation>);

impl Formula {
    /// The place of the variable that it is only another name for.
    pub fn as_variable(&self) -> Option<usize> {
        match self.0[..] {
            [Operation::Leaf(Leaf::Variable(place), _)] => Some(place),
            _ => None,
        }
    }

    pub fn value(&self, read: impl Fn(Leaf) -> f64) -> f64 {
        let mut values = Vec::with_capacity(self.0.len());
        for &operation in &self.0 {
            values.push(match operation {
                Operation::Constant(bits) => f64::from_bits(bits),
                Operation::Leaf(leaf, _) => read(leaf),
                Operation::Apply(function, operands) => {
                    function.apply(operands.map(|at| values[at.0]))
                }
            });
        }
        values[values.len() - 1]
    }
}

/// A node's place in a list, to which it is added if it is new.
pub fn place_in(nodes: &mut Vec<Node>, node: Node) -> usize {
    nodes
        .iter()
        .position(|&known| known == node)
        .unwrap_or_else(|| {
            nodes.push(node);
            nodes.len() - 1
        })
}
