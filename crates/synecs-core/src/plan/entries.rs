//! A scene's populations, projections or systems while they are read.

use std::collections::HashMap;

use synecs_scene::{Diagnostic, Key, Value};

/// Named entries in their written order, some of which may have failed to load.
///
/// Keeping the names of those lets the rest of a scene be checked without follow-up errors.
#[derive(Clone)]
pub struct Entries<T> {
    kind: &'static str,
    pub(super) entries: Vec<(String, Option<T>)>,
    places: HashMap<String, usize>,
    /// Whether the names themselves could be read.
    pub(super) is_known: bool,
}

impl<T> Entries<T> {
    pub(super) fn read<'a>(
        kind: &'static str,
        value: Option<Value<'a>>,
        mut read: impl FnMut(&Key, Value<'a>) -> Option<T>,
    ) -> Self {
        let map = value.map_or(Some(Vec::new()), Value::map);
        let entry = |&(key, value): &(&Key, Value<'a>)| {
            if key.name.trim().is_empty()
                || key.name.trim() != key.name
                || key.name.contains(['[', ']'])
            {
                let error =
                    Diagnostic::error(format!("`{}` cannot be the name of a {kind}", key.name));
                let help =
                    "a name is not empty, has no square brackets, and no space at either end";
                value.reader().report(error.at(&key.span).help(help));
            }
            (key.name.clone(), read(key, value))
        };
        Self::new(
            kind,
            map.iter().flatten().map(entry).collect(),
            map.is_some(),
        )
    }

    pub(super) fn new(
        kind: &'static str,
        entries: Vec<(String, Option<T>)>,
        is_known: bool,
    ) -> Self {
        let places = entries.iter().map(|entry| entry.0.clone()).zip(0..);
        Self {
            kind,
            places: places.collect(),
            entries,
            is_known,
        }
    }

    /// Every entry, if all have loaded.
    pub fn all(&self) -> Option<Vec<&T>> {
        self.entries.iter().map(|entry| entry.1.as_ref()).collect()
    }

    /// Whether an entry has this name.
    pub fn contains(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    /// The entries' names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.0.as_str())
    }

    /// The entry at a place, if it has loaded.
    pub fn get(&self, index: usize) -> Option<&T> {
        self.entries[index].1.as_ref()
    }

    /// The place and entry of a name. An unknown name is reported at `value`.
    pub fn find(&self, name: &str, value: Value<'_>) -> Option<(usize, &T)> {
        match self.places.get(name) {
            Some(&index) => Some((index, self.get(index)?)),
            None if !self.is_known => None,
            None => value.fail_with(
                Diagnostic::error(format!("there is no {} named `{name}`", self.kind))
                    .suggest(name, self.names()),
            ),
        }
    }

    pub(super) fn finish(self) -> Option<Vec<T>> {
        self.entries
            .into_iter()
            .map(|entry| entry.1)
            .collect::<Option<_>>()
            .filter(|_| self.is_known)
    }
}
