//! The crates and their folders form floors.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::repository;

/// The code in a file or folder, without its comments and unit tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .map(|entry| code(&entry.unwrap().path()))
            .collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap()
        .lines();
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// For each module at the top of a crate, the others that it imports from.
fn imports(source: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let paths = source
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut modules: BTreeMap<_, _> = paths
        .map(|path| {
            (
                path.file_stem().unwrap().to_str().unwrap().to_owned(),
                code(&path),
            )
        })
        .collect();
    let root = modules.remove("lib").unwrap();
    let mut homes: BTreeMap<&str, &str> = BTreeMap::new();
    for statement in root
        .split(';')
        .filter_map(|statement| statement.split_once("pub use "))
    {
        let mut names = words(statement.1);
        let module = names.next().unwrap();
        homes.extend(names.map(|name| (name, module)));
    }
    homes.extend(modules.keys().map(|name| (&**name, &**name)));
    let used = |(name, code): (&String, &String)| {
        let paths = code
            .split("crate::")
            .skip(1)
            .flat_map(|rest| match rest.strip_prefix('{') {
                Some(list) => words(list.split('}').next().unwrap()).collect(),
                None => Vec::from_iter(words(rest).next()),
            });
        let others = paths
            .filter_map(|word| homes.get(word))
            .filter(|home| *home != name && modules.contains_key(**home));
        (
            name.clone(),
            others.map(|home| (*home).to_owned()).collect(),
        )
    };
    modules.iter().map(used).collect()
}

#[test]
fn no_circle_of_imports_crosses_folders() {
    let mut circles = Vec::new();
    for entry in repository("crates").read_dir().unwrap() {
        let source = entry.unwrap().path().join("src");
        let imports = imports(&source);
        for folder in imports.keys().filter(|name| source.join(name).is_dir()) {
            let (mut reached, mut waiting) = (BTreeSet::new(), vec![folder]);
            while let Some(module) = waiting.pop() {
                waiting.extend(
                    imports[module]
                        .iter()
                        .filter(|other| reached.insert(*other)),
                );
            }
            if reached.contains(folder) {
                circles.push(format!(
                    "{} -> {:?}",
                    source.join(folder).display(),
                    imports[folder]
                ));
            }
        }
    }
    assert!(
        circles.is_empty(),
        "these import from what imports from them: {circles:#?}"
    );
}

#[test]
fn models_plasticity_and_equations_are_siblings() {
    for name in ["models", "plasticity", "equations"] {
        let manifest =
            fs::read_to_string(repository(&format!("crates/synecs-{name}/Cargo.toml"))).unwrap();
        let own = manifest
            .lines()
            .filter_map(|line| line.strip_prefix("synecs-")?.split('.').next());
        assert_eq!(own.collect::<Vec<_>>(), ["core", "scene"], "{name}");
    }
}
