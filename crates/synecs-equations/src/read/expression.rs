//! Turns a checked expression into nodes of the graph.

use synecs_scene::{Binary, Diagnostic, Dim, Term, Unary};

use super::{Draft, Part, is_noise};
use crate::graph::{
    Function, Leaf, Node, ONE, Operation, POST, PRE, RECEPTOR, SUM, SYNAPSE, Varies, ZERO, place_in,
};
use crate::machine::is_fractional;

/// What an expression may do by chance. Each draw belongs to an entity of the kind given.
#[derive(Clone, Copy)]
pub enum Chance {
    Nothing,
    /// `rand()` and `randn()`
    Draws(Varies),
    /// `xi`
    Noise(Varies),
}

/// A node with its dimension.
#[derive(Clone, Copy)]
pub struct Typed {
    pub node: Node,
    pub dim: Dim,
}

impl Typed {
    /// A zero needs no unit.
    pub fn fits(self, dim: Dim) -> bool {
        self.dim == dim || (self.dim == Dim::NONE && self.node == ZERO)
    }
}

/// The first draws are those of the white noises.
const MOST_NOISES: usize = 64;

impl Draft<'_> {
    pub(super) fn expression(&mut self, part: &Part<'_>, chance: Chance) -> Option<Typed> {
        part.names()
            .iter()
            .for_each(|name| self.take_offer(name.text()));
        self.refuse_floor_division(part)?;
        self.refuse_hidden_params(part)?;
        let known = self.words.len();
        let typed = self.add_noises(part, chance).and_then(|()| {
            let words: Vec<_> = self
                .words
                .iter()
                .map(|word| (word.name.as_str(), word.dim))
                .collect();
            let expression =
                part.value
                    .tunable()
                    .equation_part(&part.whole, part.range.clone(), &words)?;
            Some(Typed {
                node: self.number(expression.term(), part, chance)?,
                dim: expression.dim(),
            })
        });
        self.words.truncate(known);
        let graph = &self.definition.graph;
        for node in graph.parts(&[typed?.node]) {
            let divides_by_zero = matches!(graph.get(node), Operation::Apply(Function::Divide, [_, by, _]) if graph.as_constant(by) == Some(0.0));
            if divides_by_zero
                || graph
                    .as_constant(node)
                    .is_some_and(|value| !(value as f32).is_finite())
            {
                return part.fail(
                    "this divides by zero, or holds a number that is too large to compute with",
                );
            }
        }
        typed
    }

    /// Makes the white noises in a part known, and explains the names that are nearly right.
    fn add_noises(&mut self, part: &Part<'_>, chance: Chance) -> Option<()> {
        for name in part.names() {
            let text = name.text();
            if self.word(text).is_some() || part.value.reader().params().contains(text) {
                continue;
            }
            let unknown = Diagnostic::error(format!("unknown name `{text}`"));
            let of_post = format!("post.{}", text.trim_end_matches("_post"));
            if self.offers.iter().any(|offer| offer.name == of_post)
                && synecs_scene::parse_unit(text).is_none()
            {
                return name
                    .fail_with(unknown.help(format!("the postsynaptic neuron's is `{of_post}`")));
            }
            if self.is_rule && text.starts_with("pre.") {
                return name.fail_with(unknown.help(
                    "only spikes travel from the presynaptic neuron; declare a variable in `pre`, and change it in `on_pre`",
                ));
            }
            if self.is_rule && text.contains('.') {
                let others: Vec<_> = self
                    .offers
                    .iter()
                    .map(|offer| format!("`{}`", offer.name))
                    .collect();
                let others = if others.is_empty() {
                    "none".into()
                } else {
                    others.join(", ")
                };
                return name.fail_with(unknown.help(format!(
                    "a rule reads the variables of its target neurons, of modulators and of earlier systems; here: {others}"
                )));
            }
            match chance {
                _ if !is_noise(text) => {}
                Chance::Noise(owner) => {
                    if !self.noises.iter().any(|known| known == text) {
                        self.noises.push(text.into());
                    }
                    let Some(draw) = self
                        .noises
                        .iter()
                        .take(MOST_NOISES)
                        .position(|known| known == text)
                    else {
                        return name.fail(format!("a definition has at most {MOST_NOISES} noises"));
                    };
                    self.add_leaf(text, Dim::TIME.pow(-0.5), Leaf::Normal(draw), owner);
                }
                _ => {
                    let error = Diagnostic::error("white noise belongs in a differential equation");
                    return name
                        .fail_with(error.help("a statement or a threshold can draw `randn()`"));
                }
            }
        }
        Some(())
    }

    /// Whether a part is true, which is to say not 0.
    pub fn condition(&mut self, part: &Part<'_>, owner: Varies) -> Option<Node> {
        let typed = self.expression(part, Chance::Draws(owner))?;
        if typed.dim != Dim::NONE {
            let error = Diagnostic::error(format!(
                "a condition must be true or false, but this is {}",
                typed.dim.noun()
            ));
            return part.fail_with(error.help("compare it with something, as in `v >= -50 mV`"));
        }
        Some(self.truth_of(typed.node))
    }

    fn truth_of(&mut self, number: Node) -> Node {
        match self.definition.graph.get(number) {
            Operation::Apply(Function::Select, [truth, ONE, ZERO]) => truth,
            _ => {
                let is_zero = self.equal(number, ZERO);
                self.definition.graph.not(is_zero)
            }
        }
    }

    fn equal(&mut self, a: Node, b: Node) -> Node {
        let graph = &mut self.definition.graph;
        let [up, down] = [(a, b), (b, a)].map(|(a, b)| graph.binary(Function::AtMost, a, b));
        graph.binary(Function::And, up, down)
    }

    fn number(&mut self, term: &Term, part: &Part<'_>, chance: Chance) -> Option<Node> {
        let node = match (term, chance) {
            (Term::Constant(value), _) => self.definition.graph.constant(*value),
            (Term::Variable(word), _) => self.words[*word].node,
            (Term::Unary(operation, x), _) => {
                let x = self.number(x, part, chance)?;
                self.unary(*operation, x)
            }
            (Term::Binary(operation, terms), _) => {
                let (a, b) = (
                    self.number(&terms[0], part, chance)?,
                    self.number(&terms[1], part, chance)?,
                );
                self.binary(*operation, a, b)
            }
            (Term::If(terms), _) => {
                let [condition, yes, no] =
                    terms.each_ref().map(|term| self.number(term, part, chance));
                let condition = self.truth_of(condition?);
                self.definition.graph.select(condition, yes?, no?)
            }
            (Term::Uniform | Term::Normal, Chance::Draws(owner)) => {
                self.draws += 1;
                let leaf = if *term == Term::Uniform {
                    Leaf::Uniform
                } else {
                    Leaf::Normal
                };
                self.definition
                    .graph
                    .leaf(leaf(MOST_NOISES + self.draws), owner)
            }
            (Term::Uniform | Term::Normal, _) => {
                let error =
                    Diagnostic::error("only a statement or a threshold can draw a random number");
                return call(part, &["rand", "randn"])
                    .fail_with(error.help("a differential equation takes the white noise `xi`"));
            }
            (Term::Sum(x), _) => self.sum(x, part, chance)?,
        };
        let graph = &mut self.definition.graph;
        Some(if graph.is_truth(node) {
            graph.select(node, ONE, ZERO)
        } else {
            node
        })
    }

    fn sum(&mut self, term: &Term, part: &Part<'_>, chance: Chance) -> Option<Node> {
        if !self.is_rule {
            return call(part, &["sum", "mean"]).fail("only a rule can take a sum over synapses");
        }
        let chance = if let Chance::Draws(_) = chance {
            Chance::Draws(SYNAPSE)
        } else {
            Chance::Nothing
        };
        let term = self.number(term, part, chance)?;
        let definition = &mut self.definition;
        if definition
            .graph
            .leaves(&[term])
            .iter()
            .any(|leaf| matches!(leaf, Leaf::Normal(..MOST_NOISES)))
        {
            return call(part, &["sum", "mean"]).fail("white noise cannot be summed");
        }
        let index = place_in(&mut definition.sums, term);
        Some(definition.graph.leaf(Leaf::Sum(index), POST | SUM))
    }

    fn unary(&mut self, operation: Unary, x: Node) -> Node {
        match operation {
            Unary::Negate => self.definition.graph.times(x, -1.0),
            Unary::Not => {
                let truth = self.truth_of(x);
                self.definition.graph.not(truth)
            }
            _ => self
                .definition
                .graph
                .binary(Function::Map(operation), x, ZERO),
        }
    }

    fn binary(&mut self, operation: Binary, a: Node, b: Node) -> Node {
        let (function, a, b) = match operation {
            Binary::Power => return self.power(a, b),
            Binary::Equal => return self.equal(a, b),
            Binary::Unequal => (Function::Not, self.equal(a, b), ZERO),
            Binary::Add => (Function::Add, a, b),
            Binary::Subtract => (Function::Subtract, a, b),
            Binary::Multiply => (Function::Multiply, a, b),
            Binary::Divide => (Function::Divide, a, b),
            Binary::Min => (Function::Min, a, b),
            Binary::Max => (Function::Max, a, b),
            Binary::Less => (Function::Below, a, b),
            Binary::AtMost => (Function::AtMost, a, b),
            Binary::Greater => (Function::Below, b, a),
            Binary::AtLeast => (Function::AtMost, b, a),
            Binary::And => (Function::And, self.truth_of(a), self.truth_of(b)),
            Binary::Or => (Function::Or, self.truth_of(a), self.truth_of(b)),
        };
        self.definition.graph.binary(function, a, b)
    }

    /// The exponents 0 and 1 get no short cut, which would change the equation's kind with a param.
    fn power(&mut self, base: Node, exponent: Node) -> Node {
        let graph = &mut self.definition.graph;
        match graph.as_constant(exponent) {
            Some(0.5) => graph.binary(Function::Map(Unary::Sqrt), base, ZERO),
            Some(fraction) if is_fractional(fraction) => {
                graph.apply(Function::Power, [base, exponent, ONE])
            }
            Some(whole @ (-16.0..=-1.0 | 2.0..=16.0)) if whole.fract() == 0.0 => {
                let (mut product, count) = (ONE, whole.abs() as u32);
                for bit in (0..5).rev() {
                    product = graph.multiply(product, product);
                    product =
                        graph.multiply(product, if count >> bit & 1 == 1 { base } else { ONE });
                }
                if whole < 0.0 {
                    graph.binary(Function::Divide, ONE, product)
                } else {
                    product
                }
            }
            _ => graph.binary(Function::Power, base, exponent),
        }
    }

    /// Checks that `node`, which `part` spells, is one value for a variable of the pre- or
    /// postsynaptic neuron, and that it uses nothing in `banned`.
    pub(super) fn check_reads(
        &self,
        part: &Part<'_>,
        node: Node,
        variable: usize,
        banned: Varies,
    ) -> Option<()> {
        let (graph, target) = (&self.definition.graph, &self.definition.variables[variable]);
        let (side, foreign) = match target.owner {
            PRE => ("presynaptic", POST | SYNAPSE),
            POST => ("postsynaptic", PRE | SYNAPSE),
            _ => ("", 0),
        };
        let found = graph.varies(node);
        let Some(fault) = [banned & SUM, banned & RECEPTOR, foreign]
            .into_iter()
            .find(|bits| found & bits != 0)
        else {
            return Some(());
        };
        let is_culprit = |name: &Part<'_>| {
            self.word(name.text())
                .is_some_and(|word| graph.varies(word.node) & fault != 0)
        };
        let outside_sums = |name: &Part<'_>| {
            fault != foreign || !is_in_sum(&name.whole[part.range.start..name.range.start])
        };
        let culprit = part
            .names()
            .into_iter()
            .filter(outside_sums)
            .find(is_culprit);
        let culprit = culprit.unwrap_or_else(|| call(part, &["sum", "mean", "rand", "randn"]));
        culprit.fail_with(match fault {
            SUM => Diagnostic::error("a sum cannot be taken in `on_pre`, nor in `on_post` over several projections")
                .help("give it to a variable of `post` in `periodic`, and read that here"),
            RECEPTOR => Diagnostic::error("a receptor's variable cannot be read in `on_pre`, while spikes are being added to it")
                .help("read it in `on_post` or `periodic`, or in an equation"),
            _ => Diagnostic::error(format!(
                "`{}` belongs to the {side} neuron, but `{}` differs between that neuron's synapses",
                target.name,
                culprit.text()
            ))
            .help(format!("declare `{}` in `synapse`, or take a `sum(…)` over a postsynaptic neuron's synapses", target.name)),
        })
    }
}

/// Whether the end of a text is inside the brackets of a sum.
fn is_in_sum(text: &str) -> bool {
    let mut open = Vec::new();
    for (at, bracket) in text.match_indices(['(', ')']) {
        match bracket {
            "(" => open.push(
                ["sum", "mean"]
                    .iter()
                    .any(|name| text[..at].trim_end().ends_with(name)),
            ),
            _ => drop(open.pop()),
        }
    }
    open.contains(&true)
}

/// The name in the first call of one of these functions, or else the whole part.
fn call<'a>(part: &Part<'a>, functions: &[&str]) -> Part<'a> {
    let text = part.text();
    let calls = text.match_indices('(').map(|(at, _)| {
        let before = text[..at].trim_end();
        part.part(
            before
                .trim_end_matches(|c: char| c.is_alphanumeric() || c == '_')
                .len()..before.len(),
        )
    });
    calls
        .into_iter()
        .find(|name| functions.contains(&name.text()))
        .unwrap_or_else(|| part.clone())
}
