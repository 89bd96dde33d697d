//! The predictions of the theories that a scene names among its measures.

use synecs_scene::Value;

use super::theory::Prediction;
use super::{Definition, Measures, Scope};

impl Scope<'_> {
    /// If the next entry is a theory, reads it, and puts its predictions' names in place of its own.
    pub(super) fn read_theory(&mut self, value: Value<'_>) -> bool {
        let name = value.node().and_then(|node| node.name());
        let Some(theory) = self
            .theories
            .iter()
            .find(|theory| Some(theory.doc.name) == name)
        else {
            return false;
        };
        let predictions = value
            .fields(&theory.doc)
            .and_then(|fields| (theory.read)(&fields, self));
        let measures = &mut self.measures;
        let Some(predictions) = predictions else {
            measures.read += 1;
            return true;
        };
        let (own, _) = measures.names.remove(measures.read);
        for prediction in predictions {
            let name = format!("{own}.{}", prediction.name);
            if measures.names.iter().any(|(other, _)| *other == name) {
                value.fail::<()>(format!(
                    "this theory predicts `{name}`, which is also the name of a measure"
                ));
            }
            measures.names.insert(
                measures.read,
                (name.clone(), Some(measures.definitions.len())),
            );
            measures.definitions.push(Definition::known(
                prediction.shape.clone(),
                prediction.datum.clone(),
            ));
            measures.predictions.push((name, prediction));
            measures.read += 1;
        }
        true
    }
}

impl Measures {
    /// What the scene's theories predict, by the names that expressions use.
    pub fn predictions(&self) -> &[(String, Prediction)] {
        &self.predictions
    }

    pub(super) fn is_predicted(&self, name: &str) -> bool {
        self.predictions.iter().any(|(other, _)| other == name)
    }

    /// Whether a word such as `theory.stable` belongs to a theory whose fault has been reported.
    pub(super) fn is_of_faulty_theory(&self, word: &str) -> bool {
        let is_owner = |name: &str| {
            word.strip_prefix(name)
                .is_some_and(|rest| rest.starts_with('.'))
        };
        self.names[..self.read]
            .iter()
            .any(|(name, index)| index.is_none() && is_owner(name))
    }
}
