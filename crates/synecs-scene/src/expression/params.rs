//! A scene's named quantities.

use std::collections::{BTreeSet, HashMap};

use super::{Scope, Typed, is_name, names};
use crate::diagnostic::shortened;
use crate::{Diagnostic, Diagnostics, Key, Kind, Node, Quantity};

/// Names that mean something else in an expression, and what.
const RESERVED: [(&str, &str); 2] = [("w", "a synapse's weight"), ("pi", "the number π")];

#[derive(Clone, Debug)]
struct Param {
    key: Key,
    /// The definition, until a `Set` replaces it with a value.
    definition: Option<Node>,
    /// The params that the definition names.
    needs: Vec<usize>,
    /// `None` if the definition is in error.
    value: Option<Quantity>,
}

/// The values of a scene's `params`, which may be defined from each other in any order.
#[derive(Clone, Debug, Default)]
pub struct Params {
    params: Vec<Param>,
    index: HashMap<String, usize>,
    /// Each param comes after those it needs.
    order: Vec<usize>,
    /// How many of the last are a definition's own constants, and not the scene's.
    own: usize,
}

impl Params {
    /// Reads the `params` map. A param in error has no value, and causes no more errors where used.
    pub fn read(node: Option<&Node>) -> (Params, Diagnostics) {
        Self::default().extended(node)
    }

    /// These params and a definition's own `constants`, which hide those of the same name. In a
    /// constant's definition, its own name stands for the param.
    pub(crate) fn with_constants(&self, node: Option<&Node>) -> (Params, Diagnostics) {
        let (params, diagnostics) = self.clone().extended(node);
        let own = params.params.len() - self.params.len();
        (Self { own, ..params }, diagnostics)
    }

    fn extended(self, node: Option<&Node>) -> (Params, Diagnostics) {
        let (mut params, mut diagnostics) = (self, Diagnostics::default());
        let (outer, first) = (params.index.clone(), params.params.len());
        params.order.clear();
        params
            .params
            .iter_mut()
            .for_each(|param| param.definition = None);
        let Some(node) = node else {
            return (params, diagnostics);
        };
        if !matches!(node.kind, Kind::Map(_)) {
            let message = format!(
                "`params` must be a map such as {{ \"rate\": \"10 Hz\" }}, not {}",
                node.describe()
            );
            diagnostics.push(Diagnostic::error(message).at(&node.span));
        }
        for (key, definition) in node.entries() {
            if params.index.get(&key.name).is_some_and(|&at| at >= first) {
                diagnostics.push(
                    Diagnostic::error(format!(
                        "the param `{}` is defined twice",
                        shortened(&key.name)
                    ))
                    .at(&key.span),
                );
                continue;
            }
            let fault = unusable(&key.name);
            let definition = fault.is_none().then(|| definition.clone());
            if let Some(error) = fault {
                diagnostics.push(error.at(&key.span));
            }
            let value = params.get(&key.name);
            params.index.insert(key.name.clone(), params.params.len());
            params.params.push(Param {
                key: key.clone(),
                definition,
                needs: Vec::new(),
                value,
            });
        }
        for param in &mut params.params[first..] {
            let text = param
                .definition
                .as_ref()
                .and_then(Node::as_text)
                .unwrap_or_default();
            param.needs = names(text)
                .iter()
                .filter_map(|&(name, _)| {
                    let hidden = outer.get(name).filter(|_| name == param.key.name);
                    hidden.or(params.index.get(name)).copied()
                })
                .collect();
        }
        params.sort(&mut diagnostics);
        params.evaluate(&mut diagnostics);
        (params, diagnostics)
    }

    /// The value of a param, unless it is unknown or in error.
    pub fn get(&self, name: &str) -> Option<Quantity> {
        self.params[*self.index.get(name)?].value
    }

    /// Whether the scene defines this param, rightly or not.
    pub fn contains(&self, name: &str) -> bool {
        self.index.contains_key(name)
    }

    /// The names in their written order.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.params.iter().map(|param| param.key.name.as_str())
    }

    /// The values after `name` is set. `to` is evaluated under the present values and must keep the
    /// dimension. Params defined from `name` follow.
    ///
    /// The error is empty when its cause is a param whose fault [`Params::read`] has reported.
    pub fn with(&self, name: &str, to: &Node) -> Result<Params, Diagnostics> {
        if !self.contains(name) {
            let error = Diagnostic::error(format!("unknown param `{}`", shortened(name)));
            return Err(error.at(&to.span).suggest(name, self.names()).into());
        }
        let mut diagnostics = Diagnostics::default();
        let (Some(old), Some(new)) = (self.get(name), self.compile(name, to, &mut diagnostics))
        else {
            return Err(diagnostics);
        };
        if !new.fits(old.dim) {
            let message = format!(
                "`{name}` must stay {}, but this is {}",
                old.dim.describe(),
                new.dim.noun()
            );
            return Err(Diagnostic::error(message).at(&to.span).into());
        }
        let Some(new) = new.quantity() else {
            return Err(diagnostics);
        };
        self.with_values(&[(name.into(), new.value)])
    }

    /// The values after some params are set to numbers in base units. Names that are no param are passed over.
    pub fn with_values(&self, values: &[(String, f64)]) -> Result<Params, Diagnostics> {
        let (mut next, mut diagnostics) = (self.clone(), Diagnostics::default());
        for (name, value) in values {
            if let Some(param) = self.index.get(name).map(|&index| &mut next.params[index]) {
                param.value.iter_mut().for_each(|old| old.value = *value);
                param.definition = None;
            }
        }
        next.evaluate(&mut diagnostics);
        diagnostics.or_value(next)
    }

    /// The param `name` and all that it is defined from.
    pub(crate) fn closure(&self, name: &str) -> Vec<&str> {
        let mut found = BTreeSet::new();
        let mut pending: Vec<usize> = self.index.get(name).copied().into_iter().collect();
        while let Some(index) = pending.pop() {
            if found.insert(index) {
                pending.extend(&self.params[index].needs);
            }
        }
        found
            .into_iter()
            .filter(|&index| index < self.params.len() - self.own)
            .map(|index| self.params[index].key.name.as_str())
            .collect()
    }

    /// Fills `order` depth first, and reports cycles.
    fn sort(&mut self, diagnostics: &mut Diagnostics) {
        let mut entered = vec![false; self.params.len()];
        let mut done = entered.clone();
        for first in 0..self.params.len() {
            let mut path = if entered[first] {
                Vec::new()
            } else {
                vec![(first, 0)]
            };
            while let Some((index, visited)) = path.pop() {
                entered[index] = true;
                let Some(&need) = self.params[index].needs.get(visited) else {
                    done[index] = true;
                    self.order.push(index);
                    continue;
                };
                path.push((index, visited + 1));
                if !entered[need] {
                    path.push((need, 0));
                } else if !done[need] {
                    let cycle = path
                        .iter()
                        .map(|step| step.0)
                        .skip_while(|&step| step != need)
                        .chain([need]);
                    let names: Vec<_> = cycle
                        .take(20)
                        .map(|step| self.params[step].key.name.as_str())
                        .collect();
                    let message = format!(
                        "the param `{}` is defined from itself: {}",
                        names[0],
                        names.join(" -> ")
                    );
                    diagnostics.push(Diagnostic::error(message).at(&self.params[need].key.span));
                }
            }
        }
    }

    fn evaluate(&mut self, diagnostics: &mut Diagnostics) {
        for index in self.order.clone() {
            let Param {
                key, definition, ..
            } = &self.params[index];
            if let Some(definition) = definition {
                self.params[index].value = self
                    .compile(&key.name, definition, diagnostics)
                    .and_then(|typed| typed.quantity());
            }
        }
    }

    fn compile(&self, name: &str, node: &Node, diagnostics: &mut Diagnostics) -> Option<Typed> {
        let (Kind::Text(text) | Kind::Number(text)) = &node.kind else {
            let message = format!(
                "the param `{name}` must be a number or a quantity in quotes, not {}",
                node.describe()
            );
            diagnostics.push(Diagnostic::error(message).at(&node.span));
            return None;
        };
        let result = Scope {
            variables: &[],
            params: self,
            is_equation: false,
        }
        .compile(text);
        result
            .map_err(|fault| {
                fault
                    .placed(&node.span, text)
                    .map(|error| diagnostics.push(error))
            })
            .ok()
    }
}

fn unusable(name: &str) -> Option<Diagnostic> {
    let error = Diagnostic::error(format!("`{}` cannot name a param", shortened(name)));
    if let Some((_, meaning)) = RESERVED.iter().find(|(reserved, _)| *reserved == name) {
        return Some(error.help(format!(
            "in an expression it is {meaning}; choose another name"
        )));
    }
    (!is_name(name)).then(|| error.help("use letters, digits and `_`, and start with a letter"))
}
