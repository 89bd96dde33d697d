//! The synapses or neurons that a measure looks at, and the value that it takes of each.

use synecs_core::Simulation;
use synecs_scene::{Dim, Expr, Field, Fields, Node, Value};

use super::Scope;
use crate::record::Subject;

pub const OF: Field = Field::required(
    "of",
    "projection, list of projections, population or slice",
    "Whose values.",
);
pub const VARIABLE: Field = Field::optional(
    "variable",
    "expression",
    "The value of each: `w` of synapses or `v` of neurons without it. It may use whatever can be recorded, and `pre`, `post` and `delay`, or `id`.",
);
pub const WHERE: Field = Field::optional(
    "where",
    "condition",
    "Takes only those that meet it, as in `\"pre < 25 && w > 1 nS\"`.",
);

const SYNAPSE_IDS: [(&str, Dim); 3] = [
    ("pre", Dim::NONE),
    ("post", Dim::NONE),
    ("delay", Dim::TIME),
];
const NEURON_IDS: [(&str, Dim); 1] = [("id", Dim::NONE)];

/// What tells a synapse or neuron from the others at any time, even while synapses come and go: the
/// subject's place, `pre` or the id, `post`, and how many of the same pair came before it.
pub type Member = [u32; 4];

#[derive(Clone, Debug)]
pub struct Selection {
    subjects: Vec<Subject>,
    /// How many variables the expressions can use.
    width: usize,
    /// The places and names of those that must be read from the simulation.
    needed: Vec<(usize, String)>,
    value: Expr,
    condition: Option<Expr>,
    /// The value as it is written.
    pub label: String,
}

impl Selection {
    /// Reads `of` and `where`, with the value in the field `field`. Without that field the value
    /// is `fallback`, or else the weight or the potential.
    pub fn read(
        fields: &Fields<'_>,
        scope: &Scope<'_>,
        field: &str,
        fallback: Option<&str>,
    ) -> Option<Self> {
        let of = fields.get("of");
        let found: Vec<_> = of
            .one_or_many()
            .into_iter()
            .map(|of| Subject::find(of, scope.draft))
            .collect();
        let found = found.into_iter().collect::<Option<Vec<_>>>()?;
        let (ids, usual) = match &found[..] {
            [] => return of.fail("`of` names nothing"),
            [(Subject::Neurons(_), _)] => (&NEURON_IDS[..], "v"),
            _ if found
                .iter()
                .all(|(subject, _)| matches!(subject, Subject::Synapses(_))) =>
            {
                (&SYNAPSE_IDS[..], "w")
            }
            _ => return of.fail("a list in `of` can hold only projections"),
        };
        let shared: Vec<_> = found[0]
            .1
            .listed
            .iter()
            .filter(|variable| {
                found.iter().all(|(_, variables)| {
                    variables
                        .listed
                        .iter()
                        .any(|other| other.name == variable.name && other.dim == variable.dim)
                })
            })
            .collect();
        // A rule's variable also goes by its short name, while that is unique.
        let short = |name: &'_ str| name.rsplit('.').next().map(String::from);
        let mut names: Vec<_> = shared
            .iter()
            .map(|variable| (variable.name.clone(), *variable))
            .collect();
        for variable in shared.iter().filter(|variable| variable.name.contains('.')) {
            if shared
                .iter()
                .filter(|other| short(&other.name) == short(&variable.name))
                .count()
                == 1
            {
                names.push((short(&variable.name)?, variable));
            }
        }
        let variables: Vec<_> = ids
            .iter()
            .copied()
            .chain(
                names
                    .iter()
                    .map(|(name, variable)| (name.as_str(), variable.dim)),
            )
            .collect();

        let default = Node::synthetic(
            "default",
            synecs_scene::Kind::Text(fallback.unwrap_or(usual).into()),
        );
        let value = match fields.optional(field) {
            Some(value) => value,
            None if fallback.is_some() || variables.iter().any(|(name, _)| *name == usual) => {
                of.reader().value(&default, "variable")
            }
            None if usual == "v" => return of.fail("these neurons have no `v`: name a `variable`"),
            None => return of.fail("these projections' weights have different units"),
        };
        let read = |value: Value<'_>| value.expression(&variables, Dim::NONE).map(Some);
        let condition = fields.optional("where").map_or(Some(None), read);
        let (label, value) = (
            value
                .node()
                .and_then(Node::as_text)
                .unwrap_or_default()
                .into(),
            value.any_expression(&variables)?,
        );
        let condition = condition?;
        let is_used = |place: usize| {
            value.uses(place)
                || condition
                    .as_ref()
                    .is_some_and(|condition| condition.uses(place))
        };
        let needed = (ids.len()..)
            .zip(&names)
            .filter(|(place, _)| is_used(*place))
            .map(|(place, (_, variable))| (place, variable.name.clone()))
            .collect();
        Some(Self {
            subjects: found.iter().map(|(subject, _)| subject.clone()).collect(),
            width: variables.len(),
            needed,
            value,
            condition,
            label,
        })
    }

    pub fn dim(&self) -> Dim {
        self.value.dim()
    }

    /// Visits each synapse or neuron, by rising [`Member`]. `visit` also gets the subject, and the
    /// value if it meets the condition.
    pub fn visit(
        &self,
        simulation: &mut Simulation,
        trial: u32,
        mut visit: impl FnMut(&Subject, Member, Option<f64>),
    ) {
        let steps_per_ms = 1.0 / simulation.network().dt;
        let mut last = [u32::MAX; 4];
        for (place, subject) in (0..).zip(&self.subjects) {
            let mut each =
                |name: Option<&str>, visit: &mut dyn FnMut(&[f64], f64)| match (subject, name) {
                    (Subject::Neurons(part), None) => {
                        part.ids.clone().for_each(|id| visit(&[id.into()], 0.0))
                    }
                    (Subject::Neurons(part), Some(name)) => {
                        simulation.neuron_values(trial, part, name, |id, value| {
                            visit(&[id.into()], value)
                        })
                    }
                    (Subject::Synapses(projection), name) => simulation.synapse_values(
                        trial,
                        *projection,
                        name.unwrap_or("w"),
                        |synapse, value| {
                            visit(
                                &[
                                    synapse.pre.into(),
                                    synapse.post.into(),
                                    f64::from(synapse.delay) / steps_per_ms,
                                ],
                                value,
                            );
                        },
                    ),
                };
            // One variable is read as it comes; only any others are copied.
            let (first, mut others) = (self.needed.first(), Vec::new());
            for (place, name) in self.needed.iter().skip(1) {
                let mut column = Vec::new();
                each(Some(name), &mut |_, value| column.push(value));
                others.push((*place, column.into_iter()));
            }
            let mut row = vec![0.0; self.width];
            each(first.map(|first| first.1.as_str()), &mut |ids, value| {
                row[..ids.len()].copy_from_slice(ids);
                first.iter().for_each(|first| row[first.0] = value);
                others
                    .iter_mut()
                    .for_each(|(place, column)| row[*place] = column.next().unwrap_or(f64::NAN));
                let is_taken = self
                    .condition
                    .as_ref()
                    .is_none_or(|condition| condition.eval(&row) != 0.0);
                let pair = [
                    place,
                    ids[0] as u32,
                    ids.get(1).map_or(0, |&post| post as u32),
                ];
                let twins = if last[..3] == pair { last[3] + 1 } else { 0 };
                last = [pair[0], pair[1], pair[2], twins];
                visit(subject, last, is_taken.then(|| self.value.eval(&row)));
            });
        }
    }
}
