//! Reads variables, equations and statements into a [`Definition`], and checks them on the way.

mod ambiguity;
mod equations;
mod expression;
pub mod source;
mod statements;
mod text;

pub use statements::Moment;
use synecs_scene::{
    Diagnostic, Dim, Distribution, Fields, Node as Written, Reader, Span, Value, is_name,
};
pub use text::{Part, all};

use crate::definition::{Definition, Variable};
use crate::graph::{Graph, Leaf, Node, TIME, Varies};
use crate::integrate::{Method, System};

const MOST_VARIABLES: usize = 64;
const METHODS: [(&str, Method); 4] = [
    ("Exact", Method::Exact),
    ("Euler", Method::Euler),
    ("ExponentialEuler", Method::ExponentialEuler),
    ("Rk4", Method::Rk4),
];
/// Names that mean something else, and what.
const RESERVED: [(&str, &str); 5] = [
    ("t", "the time"),
    ("dt", "the length of a step"),
    ("pi", "the number π"),
    ("if", "the start of a condition"),
    ("else", "a part of a condition"),
];

/// Whether a name is that of a white noise.
fn is_noise(name: &str) -> bool {
    name == "xi" || name.starts_with("xi_")
}

/// A name that an expression can use.
struct Word {
    name: String,
    dim: Dim,
    node: Node,
}

/// A variable of another model or system, which the definition may read.
#[derive(Clone)]
pub struct Offer {
    pub name: String,
    pub dim: Dim,
    pub varies: Varies,
}

/// A definition while it is read.
pub struct Draft<'a> {
    pub definition: Definition,
    fields: &'a Fields<'a>,
    words: Vec<Word>,
    pub offers: Vec<Offer>,
    /// The places of the offers that it reads, in the order of their leaves.
    pub taken: Vec<usize>,
    /// Whether it is a rule's, and so has synapses.
    is_rule: bool,
    /// The random numbers so far.
    draws: usize,
    /// The names of the white noises, each of which has the draw of its place here.
    noises: Vec<String>,
    /// Each differential equation's variable and left side.
    derivatives: Vec<(usize, Part<'a>)>,
}

impl<'a> Draft<'a> {
    pub fn new(fields: &'a Fields<'a>, is_rule: bool) -> Option<Self> {
        let method = fields
            .optional("method")
            .map_or(Some(None), |method| method.choice(&METHODS).map(Some));
        let mut graph = Graph::new();
        let clock = [
            ("t", graph.leaf(Leaf::Time, TIME)),
            ("dt", graph.constant(fields.whole().reader().dt())),
        ];
        Some(Self {
            definition: Definition {
                graph,
                variables: Vec::new(),
                derived: Vec::new(),
                sums: Vec::new(),
                method: method?,
            },
            fields,
            words: clock
                .map(|(name, node)| Word {
                    name: name.into(),
                    dim: Dim::TIME,
                    node,
                })
                .into(),
            offers: Vec::new(),
            taken: Vec::new(),
            is_rule,
            draws: 0,
            noises: Vec::new(),
            derivatives: Vec::new(),
        })
    }

    /// Makes a name stand for a leaf.
    fn add_leaf(&mut self, name: &str, dim: Dim, leaf: Leaf, varies: Varies) {
        let node = self.definition.graph.leaf(leaf, varies);
        self.words.push(Word {
            name: name.into(),
            dim,
            node,
        });
    }

    /// Makes a name known, if it is on offer.
    fn take_offer(&mut self, name: &str) {
        if let Some(place) = self.offers.iter().position(|offer| offer.name == name)
            && self.word(name).is_none()
        {
            let Offer { dim, varies, .. } = self.offers[place];
            self.add_leaf(name, dim, Leaf::Outside(self.taken.len()), varies);
            self.taken.push(place);
        }
    }

    pub fn add_variable(&mut self, name: &str, dim: Dim, owner: Varies, start: Distribution) {
        self.add_leaf(
            name,
            dim,
            Leaf::Variable(self.definition.variables.len()),
            owner,
        );
        let variable = Variable {
            name: name.into(),
            dim,
            owner,
            start,
            is_kept: false,
            derivative: None,
        };
        self.definition.variables.push(variable);
    }

    /// Adds the variables of a map from names to starting values, which `read` reads.
    pub fn declare(
        &mut self,
        field: &str,
        owner: Varies,
        read: impl Fn(Value<'a>, Dim) -> Option<Distribution>,
    ) -> Option<()> {
        let entries = self
            .fields
            .optional(field)
            .map_or(Some(Vec::new()), Value::map)?;
        let declared = entries.into_iter().map(|(key, value)| {
            self.check_new_name(&key.name, &key.span)?;
            if self.definition.variables.len() == MOST_VARIABLES {
                return value.fail(format!(
                    "a definition has at most {MOST_VARIABLES} variables"
                ));
            }
            let dim = dim_of(value.reader(), value.node()?);
            let start = read(value, dim)?;
            if [start.lowest(), start.highest()]
                .iter()
                .any(|end| end.is_finite() && end.abs() > f32::MAX.into())
            {
                return value.fail("this is too large to compute with");
            }
            self.add_variable(&key.name, dim, owner, start);
            Some(())
        });
        all(declared).map(drop)
    }

    fn check_new_name(&self, name: &str, span: &Span) -> Option<()> {
        let constants = self.fields.optional("constants").and_then(Value::node);
        let why = match RESERVED.iter().find(|(reserved, _)| *reserved == name) {
            Some((_, meaning)) => format!("it is {meaning}"),
            _ if !is_name(name) || name.contains('.') => {
                "use letters, digits and `_`, and start with a letter".into()
            }
            _ if is_noise(name) => "it is a white noise".into(),
            _ if self.is_rule && name == "w" => "it is the weight, which every synapse has".into(),
            _ if self.word(name).is_some() => "it is already defined".into(),
            _ if constants.is_some_and(|constants| constants.get(name).is_some()) => {
                "it is one of the `constants`".into()
            }
            _ => return Some(()),
        };
        let error = Diagnostic::error(format!("`{name}` cannot be defined here: {why}"));
        self.fields.whole().fail_with(error.at(span))
    }

    fn word(&self, name: &str) -> Option<&Word> {
        self.words.iter().find(|word| word.name == name)
    }

    pub fn variable(&self, name: &str) -> Option<usize> {
        self.definition
            .variables
            .iter()
            .position(|variable| variable.name == name)
    }

    /// The variable that a part names, in order to change it.
    fn writable(&self, name: &Part<'_>) -> Option<usize> {
        let text = name.text();
        self.variable(text).or_else(|| {
            let is_known = self.word(text).is_some()
                || self.offers.iter().any(|offer| offer.name == text)
                || name.value.reader().params().contains(text);
            let names = self
                .definition
                .variables
                .iter()
                .map(|variable| &variable.name);
            name.fail_with(match is_known || is_noise(text) || text == "pi" {
                true => Diagnostic::error(format!("`{text}` is read-only"))
                    .help("only the variables that this definition declares can be changed"),
                false if is_name(text) => {
                    Diagnostic::error(format!("unknown variable `{text}`")).suggest(text, names)
                }
                false => Diagnostic::error("expected the name of a variable here"),
            })
        })
    }

    /// The variables that a field lists, if it is written.
    pub fn listed(&self, field: &str) -> Option<Vec<usize>> {
        let (values, mut found) = (
            self.fields
                .optional(field)
                .map_or_else(Vec::new, Value::one_or_many),
            Vec::new(),
        );
        for value in values {
            match self.writable(&Part::of(value)?)? {
                variable if found.contains(&variable) => return value.fail("this is listed twice"),
                variable => found.push(variable),
            }
        }
        Some(found)
    }

    /// Checks that the method can solve the equations of these variables together.
    pub fn check_method(&mut self, variables: Vec<usize>) -> Option<()> {
        let Some(method) = self.definition.method else {
            return Some(());
        };
        let mut graph = self.definition.graph.clone();
        let system = System::new(&mut graph, &self.definition, variables, 1.0);
        let Some(variable) = system.obstacle(&mut graph, method) else {
            return Some(());
        };
        let error = Diagnostic::error(match method {
            Method::Exact => {
                "`method: Exact` needs equations that are linear and do not use `t`, which this is not"
            }
            _ => {
                "`method: ExponentialEuler` needs each equation to be linear in its own variable, which this is not"
            }
        });
        let (_, place) = self
            .derivatives
            .iter()
            .find(|(other, _)| *other == variable)?;
        place.fail_with(error.help("use `Rk4` or `Euler`"))
    }

    /// Reads `keep`, and gives the whole.
    pub fn finish(mut self) -> Option<Definition> {
        for variable in self.listed("keep")? {
            self.definition.variables[variable].is_kept = true;
        }
        Some(self.definition)
    }
}

/// The dimension of a starting value: that of the first quantity in it which has one.
fn dim_of(reader: &Reader, node: &Written) -> Dim {
    if node.as_text().is_some() {
        let trial = Reader::new(reader.params().clone(), reader.dt());
        return trial
            .value(node, "")
            .any_quantity()
            .map_or(Dim::NONE, |quantity| quantity.dim);
    }
    let parts = node
        .items()
        .iter()
        .take(8)
        .chain(node.entries().iter().map(|entry| &entry.1));
    parts
        .map(|part| dim_of(reader, part))
        .find(|dim| *dim != Dim::NONE)
        .unwrap_or(Dim::NONE)
}
