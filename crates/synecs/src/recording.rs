//! One scene's folder of results, while its trials run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use synecs_analysis::{
    Control, Ending, Format, Observed, Observer, Probe, Recorder, TableFile, Tally, Timings,
};

use crate::error::Error;
use crate::folder::{SCENE, replace};
use crate::scene::Scene;
use crate::summary::{SUMMARY, Summary, Trials};

/// Everything that watches one trial.
pub(crate) type Watchers = ((Tally, Vec<Box<dyn Probe>>), Vec<Box<dyn Observer>>);

pub(crate) struct Recording<'a> {
    scene: &'a Scene,
    pub opened: Instant,
    path: PathBuf,
    format: Format,
    tables: Vec<Arc<TableFile>>,
    ended: Mutex<(Trials, BTreeMap<u32, Observed>)>,
}

impl<'a> Recording<'a> {
    /// The files that a scene's run writes, besides its report.
    pub fn files(scene: &Scene, format: Format) -> Vec<String> {
        let tables = scene.recorders.iter().map(|recorder| recorder.file(format));
        [SUMMARY, SCENE]
            .map(String::from)
            .into_iter()
            .chain(tables)
            .chain(scene.input_copies())
            .collect()
    }

    /// Starts the tables. A run that is killed leaves a summary which says that it is not complete.
    pub fn open(
        scene: &'a Scene,
        path: &Path,
        format: Format,
        control: &Control<'_>,
    ) -> Result<Self, Error> {
        scene.write_to(path)?;
        replace(
            &path.join(SUMMARY),
            &Summary::new(
                scene,
                format,
                control,
                &Trials::default(),
                &Timings::default(),
            )
            .to_json(),
        )?;
        let create = |recorder: &Recorder| {
            TableFile::create(
                &path.join(recorder.file(format)),
                &recorder.columns(),
                format,
            )
            .map(Arc::new)
        };
        let tables = scene
            .recorders
            .iter()
            .map(create)
            .collect::<Result<_, _>>()
            .map_err(Error::failed)?;
        tracing::info!(layout = ?control.layout, simd = control.width.name(), out = %path.display(), "running");
        Ok(Self {
            scene,
            opened: Instant::now(),
            path: path.into(),
            format,
            tables,
            ended: Mutex::default(),
        })
    }

    pub fn watchers(&self, trial: u32) -> Watchers {
        let Scene {
            network,
            recorders,
            guards,
            measures,
            ..
        } = self.scene;
        let recorders = recorders
            .iter()
            .zip(&self.tables)
            .map(|(recorder, table)| recorder.watch(table.clone(), trial, network.dt));
        let guards = guards
            .iter()
            .map(|guard| Box::new(guard.clone()) as Box<dyn Observer>);
        (
            (Tally::new(network, trial == 0), measures.probes()),
            recorders.chain(guards).collect(),
        )
    }

    /// Keeps what a trial gave, once it has ended.
    pub fn add(&self, trial: u32, ((tally, probes), _): Watchers, steps: u64, ending: Ending) {
        let stop = match &ending {
            Ending::Guard { step, cause } | Ending::Fault { step, cause } => Some((
                synecs_analysis::tidy(*step as f64 * self.scene.network.dt),
                cause.clone(),
            )),
            _ => None,
        };
        let observed = Observed {
            data: probes.iter().map(|probe| probe.result()).collect(),
            stop,
        };
        let mut ended = self.ended.lock().unwrap_or_else(PoisonError::into_inner);
        ended
            .0
            .add(&self.scene.network, trial, tally, steps, ending);
        ended.1.insert(trial, observed);
    }

    /// Completes the files. Gives the summary, and what each trial gave unless the run was interrupted.
    pub fn close(
        &self,
        control: &Control<'_>,
        timings: &Timings,
    ) -> Result<(Summary, Option<Vec<Observed>>), Error> {
        let (trials, observed) =
            std::mem::take(&mut *self.ended.lock().unwrap_or_else(PoisonError::into_inner));
        self.tables
            .iter()
            .try_for_each(|table| table.close())
            .map_err(Error::failed)?;
        let summary = Summary::new(self.scene, self.format, control, &trials, timings);
        replace(&self.path.join(SUMMARY), &summary.to_json())?;
        Ok((
            summary,
            (!trials.is_interrupted(&self.scene.network)).then(|| observed.into_values().collect()),
        ))
    }
}
