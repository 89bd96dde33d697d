//! Chooses the instruction for each node, taking as many of its operands' operations along as it can.

use std::collections::{BTreeMap, BTreeSet};

use super::execute::{Factor, Kind};
use super::pulls::PULLS;
use crate::graph::Function::{
    Add, And, AtMost, Below, Divide, Max, Min, Multiply, Not, Or, Power, Select, Subtract,
};
use crate::graph::{Function, Graph, Node, ONE, Operation, Varies, ZERO};

/// A node in a vector register, or in a mask register.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    pub node: Node,
    pub is_mask: bool,
}

pub fn number(node: Node) -> Value {
    Value {
        node,
        is_mask: false,
    }
}

pub fn mask(node: Node) -> Value {
    Value {
        node,
        is_mask: true,
    }
}

/// An instruction before it has registers.
pub struct Step {
    pub kind: Kind,
    pub result: Value,
    pub operands: Vec<Value>,
    pub scalars: [Node; 4],
    /// The scalars of each pull. Their vectors follow the first three operands.
    pub pulls: Vec<[Node; 2]>,
}

/// `base * factor + offset`, where the last two are scalars.
#[derive(Clone, Copy)]
struct Line {
    base: Node,
    factor: Node,
    offset: Node,
}

struct Selection<'a> {
    graph: &'a mut Graph,
    /// What differs between lanes.
    lanes: Varies,
    /// How many nodes and outputs read each node.
    readers: BTreeMap<Node, usize>,
    outputs: &'a [Value],
    /// Adding it changes nothing, not even the sign of a zero.
    nothing: Node,
}

/// The steps that make `outputs` from scalars and leaves, in order.
pub fn steps(graph: &mut Graph, lanes: Varies, outputs: &[Value]) -> Vec<Step> {
    let (roots, mut readers): (Vec<_>, BTreeMap<_, _>) = (
        outputs.iter().map(|value| value.node).collect(),
        BTreeMap::new(),
    );
    let operands = graph
        .parts(&roots)
        .into_iter()
        .flat_map(|node| match graph.get(node) {
            Operation::Apply(_, operands) => operands,
            _ => [ZERO; 3],
        });
    operands
        .chain(roots.iter().copied())
        .for_each(|node| *readers.entry(node).or_default() += 1);
    let nothing = graph.constant(-0.0);
    let mut selection = Selection {
        graph,
        lanes,
        readers,
        outputs,
        nothing,
    };
    let (mut wanted, mut steps): (BTreeSet<_>, Vec<Step>) =
        (outputs.iter().copied().collect(), Vec::new());
    while let Some(value) = wanted.pop_last() {
        if let Some(step) = selection.step(value) {
            wanted.extend(&step.operands);
            steps.push(step);
        }
    }
    steps.reverse();
    steps
}

impl Selection<'_> {
    fn is_scalar(&self, node: Node) -> bool {
        self.graph.varies(node) & self.lanes == 0
    }

    /// The operation of a vector that only one other node reads.
    fn private(&self, node: Node) -> Option<(Function, Node, Node)> {
        match self.graph.get(node) {
            Operation::Apply(function, [a, b, _])
                if self.readers[&node] == 1 && !self.is_scalar(node) =>
            {
                Some((function, a, b))
            }
            _ => None,
        }
    }

    /// The vector and the scalar that a node combines with this function, and whether the scalar is first.
    fn with_scalar(&self, node: Node, wanted: Function) -> Option<(Node, Node, bool)> {
        match self.graph.get(node) {
            Operation::Apply(function, [a, b, _]) if function == wanted => {
                match (self.is_scalar(a), self.is_scalar(b)) {
                    (false, true) => Some((a, b, false)),
                    (true, false) => Some((b, a, true)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn plain(&self, base: Node) -> Line {
        Line {
            base,
            factor: ONE,
            offset: self.nothing,
        }
    }

    /// As much of a node as fits in a line.
    fn split(&mut self, node: Node) -> Line {
        let (base, offset, sign) = match (
            self.with_scalar(node, Add),
            self.with_scalar(node, Subtract),
        ) {
            (Some((base, offset, _)), _) => (base, offset, 1.0),
            (_, Some((base, offset, true))) => (base, offset, -1.0),
            (_, Some((base, offset, false))) => (base, self.graph.times(offset, -1.0), 1.0),
            _ => (node, self.nothing, 1.0),
        };
        let product = self
            .with_scalar(base, Multiply)
            .filter(|_| base == node || !self.is_output(base));
        let (base, factor, _) = product.unwrap_or((base, ONE, false));
        Line {
            base,
            factor: self.graph.times(factor, sign),
            offset,
        }
    }

    fn is_output(&self, node: Node) -> bool {
        self.outputs.contains(&number(node))
    }

    /// An operand as a line. An output is worked out anyway, and may have replaced its own operand.
    fn line(&mut self, node: Node) -> Line {
        if self.is_output(node) {
            self.plain(node)
        } else {
            self.split(node)
        }
    }

    /// Nothing for a leaf, which is loaded.
    fn step(&mut self, result: Value) -> Option<Step> {
        let node = result.node;
        if let Some(step) = self.pulls(result) {
            return Some(step);
        }
        let (kind, operands, scalars) = match self.graph.get(node) {
            _ if self.is_scalar(node) => {
                let kind = if result.is_mask {
                    Kind::FillMask
                } else {
                    Kind::Fill
                };
                (kind, Vec::new(), [node; 4])
            }
            Operation::Apply(function, operands) if result.is_mask => {
                self.truth(function, operands)
            }
            Operation::Apply(function, operands) => self.arithmetic(node, function, operands),
            _ => return None,
        };
        Some(Step {
            kind,
            result,
            operands,
            scalars,
            pulls: Vec::new(),
        })
    }

    /// The vectors and the scalars of a node that is a [`super::pulls::Pull`].
    fn pull(&mut self, node: Node) -> Option<([Node; 2], [Node; 2])> {
        let (_, x, y) = self.private(node).filter(|&(function, x, y)| {
            function == Multiply && !self.is_scalar(x) && !self.is_scalar(y)
        })?;
        match (self.factor(x)?, self.factor(y)?) {
            ((Factor::Scaled, a, [k, _]), (Factor::Distance, b, [_, n]))
            | ((Factor::Distance, b, [_, n]), (Factor::Scaled, a, [k, _])) => {
                Some(([a, b], [k, n]))
            }
            _ => None,
        }
    }

    /// One step for a sum that ends in pulls, and for adding it to something unless a condition holds.
    fn pulls(&mut self, result: Value) -> Option<Step> {
        let (sum, masked) = match self.graph.get(result.node) {
            _ if self.is_scalar(result.node) => return None,
            Operation::Apply(Add, [a, b, _]) => ((a, b), None),
            Operation::Apply(Select, [condition, old, new]) => match self.private(new)? {
                (Add, first, increment)
                    if first == old
                        && let Some((Add, a, b)) = self.private(increment) =>
                {
                    ((a, b), Some([number(old), mask(condition)]))
                }
                _ => return None,
            },
            _ => return None,
        };
        let (mut pulls, mut start) = (vec![self.pull(sum.1)?], sum.0);
        while pulls.len() < PULLS
            && let Some((Add, rest, last)) = self.private(start)
            && let Some(pull) = self.pull(last)
        {
            pulls.insert(0, pull);
            start = rest;
        }
        let outer = self.line(start);
        let inner = self.line(outer.base);
        let first = [number(inner.base)]
            .into_iter()
            .chain(masked.unwrap_or([number(inner.base); 2]));
        Some(Step {
            kind: Kind::AddPulls(masked.is_some()),
            result,
            operands: first
                .chain(pulls.iter().flat_map(|pull| pull.0.map(number)))
                .collect(),
            scalars: [inner.factor, inner.offset, outer.factor, outer.offset],
            pulls: pulls.iter().map(|pull| pull.1).collect(),
        })
    }

    fn of_lines(&mut self, kind: Kind, a: Node, b: Node, third: Option<Value>) -> Parts {
        let (a, b) = (self.line(a), self.line(b));
        let operands = [number(a.base), number(b.base)]
            .into_iter()
            .chain(third)
            .collect();
        (kind, operands, [a.factor, a.offset, b.factor, b.offset])
    }

    fn of_line(&mut self, kind: Kind, a: Node, [third, fourth]: [Node; 2]) -> Parts {
        let a = self.line(a);
        (
            kind,
            vec![number(a.base)],
            [a.factor, a.offset, third, fourth],
        )
    }

    fn arithmetic(&mut self, node: Node, function: Function, [a, b, c]: [Node; 3]) -> Parts {
        let outer = self.split(node);
        if outer.base != node {
            return match self.line(outer.base) {
                inner if inner.base == outer.base => (
                    Kind::Line,
                    vec![number(outer.base)],
                    [outer.factor, outer.offset, ONE, self.nothing],
                ),
                _ => self.of_line(Kind::Line, outer.base, [outer.factor, outer.offset]),
            };
        }
        let product = |node| match self.private(node) {
            Some((Multiply, a, b)) if !self.is_scalar(a) && !self.is_scalar(b) => Some((a, b)),
            _ => None,
        };
        match (function, product(a), product(b)) {
            (Add, _, Some((x, y))) => self.add_product(a, [x, y], 1.0),
            (Add, Some((x, y)), _) => self.add_product(b, [x, y], 1.0),
            (Subtract, _, Some((x, y))) => self.add_product(a, [x, y], -1.0),
            (Add, ..) => self.of_lines(Kind::Add, a, b, None),
            (Subtract, ..) => self.of_lines(Kind::Subtract, a, b, None),
            (Multiply, ..) => self.of_lines(Kind::Multiply, a, b, None),
            (Divide, ..) => self.of_lines(Kind::Divide, a, b, None),
            (Min | Max, ..) if self.graph.as_constant(b).is_some() => {
                let (inner, bounds) = self.clip(function, a, b);
                self.of_line(Kind::Clip, inner, bounds)
            }
            (Power, ..) if c != ZERO => self.of_line(Kind::Raise, a, [b, b]),
            (Select, ..) => self.select(a, b, c),
            (Function::Map(_), ..) => (Kind::Apply(function), vec![number(a); 2], [ZERO; 4]),
            _ => (Kind::Apply(function), vec![number(a), number(b)], [ZERO; 4]),
        }
    }

    /// The shape of a factor, with its vector and its two scalars.
    fn factor(&mut self, node: Node) -> Option<(Factor, Node, [Node; 2])> {
        let distance = |this: &Self, node| {
            this.with_scalar(node, Subtract)
                .filter(|found| found.2 && !this.is_output(node))
        };
        let Line {
            base,
            factor,
            offset,
        } = self.line(node);
        match (distance(self, node), distance(self, base)) {
            (Some((vector, from, _)), _) => Some((Factor::Distance, vector, [ONE, from])),
            _ if offset != self.nothing => None,
            (_, Some((vector, from, _))) => Some((Factor::ScaledDistance, vector, [factor, from])),
            _ => Some((Factor::Scaled, base, [factor, ZERO])),
        }
    }

    /// `sum + sign * x * y`
    fn add_product(&mut self, sum: Node, [x, y]: [Node; 2], sign: f64) -> Parts {
        match (self.factor(x), self.factor(y)) {
            (Some((Factor::Scaled, a, [k, _])), Some((shape, b, [m, n])))
            | (Some((shape, b, [m, n])), Some((Factor::Scaled, a, [k, _]))) => (
                Kind::AddTerm(shape),
                [a, b, sum].map(number).into(),
                [self.graph.times(k, sign), ZERO, m, n],
            ),
            _ => self.of_lines(
                if sign > 0.0 {
                    Kind::AddProduct
                } else {
                    Kind::SubtractProduct
                },
                x,
                y,
                Some(number(sum)),
            ),
        }
    }

    /// What a `Min` or `Max` with a constant keeps between which bounds.
    fn clip(&mut self, function: Function, a: Node, bound: Node) -> (Node, [Node; 2]) {
        let [lowest, highest] =
            [f64::NEG_INFINITY, f64::INFINITY].map(|end| self.graph.constant(end));
        match (function, self.private(a)) {
            (Max, _) => (a, [bound, highest]),
            (_, Some((Max, a, low))) if self.graph.as_constant(low).is_some() => (a, [low, bound]),
            _ => (a, [lowest, bound]),
        }
    }

    fn select(&mut self, condition: Node, yes: Node, no: Node) -> Parts {
        if let Some((AtMost, tested, bound)) = self.private(condition)
            && self.is_scalar(bound)
        {
            let (inner, [low, high]) = match self.private(yes) {
                Some((function @ (Min | Max), a, end)) if self.graph.as_constant(end).is_some() => {
                    self.clip(function, a, end)
                }
                _ => (
                    yes,
                    [f64::NEG_INFINITY, f64::INFINITY].map(|end| self.graph.constant(end)),
                ),
            };
            return (
                Kind::ClipWhere,
                [inner, no, tested].map(number).into(),
                [bound, ZERO, low, high],
            );
        }
        for (sum, other, is_yes) in [(yes, no, true), (no, yes, false)] {
            if let Some((Add, a, b)) = self.private(sum)
                && a == other
                && !self.is_scalar(b)
            {
                let b = self.line(b);
                let operands = vec![number(a), number(b.base), mask(condition)];
                return (
                    Kind::AddWhere(is_yes),
                    operands,
                    [ZERO, ZERO, b.factor, b.offset],
                );
            }
        }
        (
            Kind::Select,
            vec![number(yes), number(no), mask(condition)],
            [ZERO; 4],
        )
    }

    fn truth(&mut self, function: Function, [a, b, _]: [Node; 3]) -> Parts {
        let (function, a, b, is_inverted) = match (function, self.private(a)) {
            (Not, Some((comparison @ (Below | AtMost), a, b))) => (comparison, a, b, true),
            (Not, _) => return (Kind::Logic(Not), vec![mask(a); 2], [ZERO; 4]),
            (And | Or, _) => return (Kind::Logic(function), vec![mask(a), mask(b)], [ZERO; 4]),
            _ => (function, a, b, false),
        };
        let (scalar, operands, bound) = match (self.is_scalar(a), self.is_scalar(b)) {
            (true, _) => (Some(0), vec![number(b)], a),
            (_, true) => (Some(1), vec![number(a)], b),
            _ => (None, vec![number(a), number(b)], ZERO),
        };
        (
            Kind::Compare {
                is_strict: function == Below,
                is_inverted,
                scalar,
            },
            operands,
            [bound; 4],
        )
    }
}

type Parts = (Kind, Vec<Value>, [Node; 4]);
