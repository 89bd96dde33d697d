//! Follows statements and time steps through the graph, to the new value of each column.

use std::collections::BTreeSet;

use crate::algebra;
use crate::definition::{Change, Definition, Statement};
use crate::graph::{EPOCH, Function, Graph, Leaf, Node, POST, SUM, Varies, ZERO, place_in};

/// The variables at some point of an update, in terms of what the columns held before it.
#[derive(Clone)]
pub struct State<'a> {
    /// The leaf of each column.
    before: Vec<Node>,
    /// What each column is to hold.
    stored: Vec<Node>,
    /// Each variable's value, which differs from that for a trace.
    values: Vec<Node>,
    /// For a trace: its rise and its drift.
    traces: Vec<Option<(Node, Node)>>,
    /// What each of the definition's sums adds up.
    written_sums: &'a [Node],
    /// What the sums that were taken so far add up, each at its own point of the update.
    pub sums: Vec<Node>,
    /// A variable that statements leave alone.
    pub frozen: Option<usize>,
}

impl<'a> State<'a> {
    /// For columns with these owners.
    pub fn new(
        graph: &mut Graph,
        definition: &'a Definition,
        owners: impl Iterator<Item = Varies>,
    ) -> Self {
        let leaf = |(column, owner)| graph.leaf(Leaf::Column(column), owner);
        let before: Vec<_> = owners.enumerate().map(leaf).collect();
        Self {
            stored: before.clone(),
            values: before.clone(),
            traces: vec![None; before.len()],
            before,
            written_sums: &definition.sums,
            sums: Vec::new(),
            frozen: None,
        }
    }

    /// Says that a variable is stored as what it would have been at the start of the epoch.
    pub fn store_as_trace(&mut self, graph: &mut Graph, variable: usize, drifts: bool) {
        let fall = graph.leaf(Leaf::Fall(variable), EPOCH);
        let drift = if drifts {
            graph.leaf(Leaf::Drift(variable), EPOCH)
        } else {
            ZERO
        };
        let left = graph.multiply(self.stored[variable], fall);
        self.values[variable] = graph.add(left, drift);
        self.traces[variable] = Some((graph.leaf(Leaf::Rise(variable), EPOCH), drift));
    }

    pub fn value(&self, variable: usize) -> Node {
        self.values[variable]
    }

    /// An expression of the variables as they are now.
    pub fn evaluate(&mut self, graph: &mut Graph, node: Node) -> Node {
        let mut taken = vec![ZERO; self.written_sums.len()];
        let present = |graph: &mut Graph, node, taken: &[Node]| {
            graph.substitute(node, |leaf| match leaf {
                Leaf::Variable(variable) => Some(self.values[variable]),
                Leaf::Sum(sum) => Some(taken[sum]),
                _ => None,
            })
        };
        let mut needed = BTreeSet::from_iter(graph.leaves(&[node]));
        for (sum, &term) in self.written_sums.iter().enumerate().rev() {
            if needed.contains(&Leaf::Sum(sum)) {
                needed.extend(graph.leaves(&[term]));
            }
        }
        for sum in (0..taken.len()).filter(|&sum| needed.contains(&Leaf::Sum(sum))) {
            let term = present(graph, self.written_sums[sum], &taken);
            taken[sum] = graph.leaf(Leaf::Sum(place_in(&mut self.sums, term)), POST | SUM);
        }
        present(graph, node, &taken)
    }

    /// Sets a column that is no trace.
    pub fn set(&mut self, column: usize, value: Node) {
        (self.stored[column], self.values[column]) = (value, value);
    }

    /// Adds an increment. With a column for the `remainder`, what rounding drops is carried over to
    /// the next one (Kahan 1965), so that a slow variable does not get stuck.
    pub fn advance(
        &mut self,
        graph: &mut Graph,
        variable: usize,
        increment: Node,
        remainder: Option<usize>,
    ) {
        let old = self.values[variable];
        let new = match (
            remainder,
            algebra::line(graph, increment, Leaf::Column(variable)),
        ) {
            (Some(remainder), _) => {
                let wanted = graph.add(increment, self.values[remainder]);
                let new = graph.add(old, wanted);
                let made = graph.subtract(new, old);
                self.set(remainder, graph.subtract(wanted, made));
                new
            }
            (None, Some((slope, 0.0))) => graph.times(old, 1.0 + slope),
            (None, _) => graph.add(old, increment),
        };
        self.set(variable, new);
    }

    /// Each statement acts on all entities before the next, which is what a sum sees.
    pub fn execute(
        &mut self,
        graph: &mut Graph,
        statements: &[Statement],
        only_where: Option<Node>,
    ) {
        for statement in statements {
            match *statement {
                Statement::Assign { variable, .. } if self.frozen == Some(variable) => {}
                Statement::Assign {
                    variable,
                    change,
                    value,
                } => {
                    let (value, old) = (
                        self.evaluate(graph, value),
                        [self.stored[variable], self.values[variable]],
                    );
                    self.assign(graph, variable, change, value);
                    if let Some(condition) = only_where {
                        self.stored[variable] =
                            graph.select(condition, self.stored[variable], old[0]);
                        self.values[variable] =
                            graph.select(condition, self.values[variable], old[1]);
                    }
                }
                Statement::If {
                    condition,
                    ref then,
                    ref otherwise,
                } => {
                    let holds = self.evaluate(graph, condition);
                    for (condition, branch) in [(holds, then), (graph.not(holds), otherwise)] {
                        let both = only_where.map_or(condition, |outer| {
                            graph.binary(Function::And, outer, condition)
                        });
                        self.execute(graph, branch, Some(both));
                    }
                }
            }
        }
    }

    fn assign(&mut self, graph: &mut Graph, variable: usize, change: Change, value: Node) {
        let changed = |graph: &mut Graph, old, by| match change {
            Change::Set => by,
            Change::Add => graph.add(old, by),
            Change::Subtract => graph.subtract(old, by),
        };
        self.values[variable] = changed(graph, self.values[variable], value);
        self.stored[variable] = match self.traces[variable] {
            None => self.values[variable],
            Some((rise, drift)) => {
                let distance =
                    graph.subtract(value, if change == Change::Set { drift } else { ZERO });
                let scaled = graph.multiply(distance, rise);
                changed(graph, self.stored[variable], scaled)
            }
        };
    }

    pub fn has_changed(&self, column: usize) -> bool {
        self.stored[column] != self.before[column]
    }

    /// For each column of these owners that has changed: its leaf, and its new value.
    pub fn changes(&self, graph: &Graph, owners: Varies) -> Vec<(Node, Node)> {
        let columns = self.before.iter().copied().zip(self.stored.iter().copied());
        columns
            .filter(|&(old, new)| old != new && graph.varies(old) & owners != 0)
            .collect()
    }
}
