//! Reading a whole simulation, to compare it with another.

use std::fs;
use std::path::Path;

use synecs::components::{Id, SpikeCount};
use synecs::ecs::{InPopulation, Population};
use synecs::{Loader, RunOptions, Scene, Simulation};

/// A scene, and the variables that show its state.
pub struct Watched {
    pub name: String,
    pub scene: Scene,
    pub variables: Vec<(String, String)>,
}

impl Watched {
    /// Watches every weight, and whatever the scene records.
    pub fn load(path: &Path) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (scene, out) = (Loader::new().load(path).unwrap(), folder.path().join("out"));
        scene.run(&RunOptions::new(&out).report(false)).unwrap();
        let summary: serde_json::Value =
            serde_json::from_slice(&fs::read(out.join("summary.json")).unwrap()).unwrap();
        let weights = summary["projections"]
            .as_object()
            .unwrap()
            .keys()
            .map(|name| (name.clone(), "w".into()));
        let recorded = summary["recorders"]
            .as_object()
            .unwrap()
            .values()
            .filter_map(|recorder| {
                Some((
                    recorder["of"].as_str()?.into(),
                    recorder["variable"].as_str()?.into(),
                ))
            });
        let variables: Vec<_> = weights.chain(recorded).collect();
        Self {
            name: path.display().to_string(),
            scene,
            variables,
        }
    }

    /// The bits of each variable, and each neuron's count of spikes.
    pub fn state(&self, simulation: &mut Simulation) -> Vec<(String, Vec<u64>)> {
        let read = |(of, variable): &(String, String)| {
            let values = simulation.get(of, variable).unwrap();
            (
                format!("{of}.{variable}"),
                values.into_iter().map(f64::to_bits).collect(),
            )
        };
        let mut state: Vec<_> = self.variables.iter().map(read).collect();
        state.extend(spike_counts(simulation));
        state
    }

    pub fn assert_same(
        &self,
        simulation: &mut Simulation,
        expected: &[(String, Vec<u64>)],
        what: &str,
    ) {
        let state = self.state(simulation);
        let unlike = state
            .iter()
            .zip(expected)
            .filter(|(a, b)| a != b)
            .map(|(a, _)| &a.0);
        assert!(
            state == expected,
            "{}, {what}: {:?}",
            self.name,
            unlike.collect::<Vec<_>>()
        );
    }
}

/// Each population's name, and the spikes of each of its neurons.
pub fn spike_counts(simulation: &mut Simulation) -> Vec<(String, Vec<u64>)> {
    let mut counts = std::collections::BTreeMap::new();
    for world in simulation.worlds() {
        for (id, count, member) in world
            .query::<(&Id, &SpikeCount, InPopulation)>()
            .iter(world)
        {
            let population = world.get::<Population>(member.population).unwrap();
            let all = counts
                .entry(population.name().to_owned())
                .or_insert_with(|| vec![0; population.size() as usize]);
            all[id.0 as usize] = count.0;
        }
    }
    counts.into_iter().collect()
}
