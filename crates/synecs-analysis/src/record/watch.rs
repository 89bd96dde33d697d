//! A recorder at work on one trial.

use synecs_core::Simulation;
use synecs_core::plan::Part;

use super::rows::Rows;
use super::{Kind, Recorder, Sampling, Subject};
use crate::moments::Moments;
use crate::observer::{Halt, Observer, View, Watcher, next_multiple};

pub(super) struct Watch {
    recorder: Recorder,
    rows: Rows,
    dt: f64,
    /// For `Rate`: the bins that are done, and the spikes in the next.
    bins: u64,
    spikes: u64,
}
synecs_core::saved!(Watch { bins, spikes } fixed { recorder, rows, dt });

impl Watch {
    pub fn new(recorder: Recorder, rows: Rows, dt: f64) -> Self {
        Self {
            recorder,
            rows,
            dt,
            bins: 0,
            spikes: 0,
        }
    }

    /// Writes the bins that end before a step.
    fn close_bins(&mut self, before: u64, bin: u64, neurons: usize) {
        while self.bins.saturating_add(1).saturating_mul(bin) < before {
            self.bins += 1;
            let (end, spikes) = (self.bins * bin, std::mem::take(&mut self.spikes));
            if (self.recorder.from..=self.recorder.until).contains(&end) {
                let rate = 1e3 * spikes as f64 / (bin as f64 * self.dt * neurons as f64);
                self.rows.at(end).number(rate);
            }
        }
    }
}

impl Sampling {
    fn sample(
        &self,
        of: &str,
        simulation: &mut Simulation,
        trial: u32,
        rows: &mut Rows,
    ) -> Result<(), Halt> {
        let (now, name, scale) = (
            simulation.now(),
            &self.variable.name,
            self.variable.dim.scale(),
        );
        let (mut moments, mut unsound) = (Moments::default(), None);
        let mut write = |ids: &[u32], value: f64, delay: Option<u32>| {
            if !value.is_finite() || unsound.is_some() {
                unsound.get_or_insert_with(|| match ids {
                    [pre, post] => {
                        format!("`{name}` of the synapse from {pre} to {post} in `{of}` is {value}")
                    }
                    _ => format!("`{name}` of neuron {} in `{of}` is {value}", ids[0]),
                });
            } else if self.is_mean {
                moments.add(value * scale);
            } else {
                let mut row = rows.at(now);
                ids.iter().fold(&mut row, |row, &id| row.id(id));
                row.number(value * scale);
                if let Some(delay) = delay {
                    row.time(delay.into());
                }
            }
        };
        match &self.subject {
            Subject::Neurons(part) => {
                simulation.neuron_values(trial, part, name, |id, value| write(&[id], value, None))
            }
            Subject::Synapses(projection) => {
                simulation.synapse_values(trial, *projection, name, |synapse, value| {
                    write(
                        &[synapse.pre, synapse.post],
                        value,
                        self.with_delays.then_some(synapse.delay),
                    );
                })
            }
        }
        if self.is_mean && unsound.is_none() {
            rows.at(now).optional(moments.mean()).optional(moments.sd());
        }
        unsound.map_or(Ok(()), |cause| Err(Halt::Unsound(cause)))
    }
}

impl Observer for Watch {
    fn hears(&self) -> Vec<Part> {
        match &self.recorder.kind {
            Kind::Spikes(part) | Kind::Rate(part, _) => vec![part.clone()],
            Kind::Sample(_) => Vec::new(),
        }
    }

    fn next_look(&self, now: u64) -> Option<u64> {
        let Recorder {
            kind: Kind::Sample(sampling),
            from,
            until,
            ..
        } = &self.recorder
        else {
            return None;
        };
        let next = sampling.every.map_or(*until, |every| {
            next_multiple(now, every).max(from.next_multiple_of(every))
        });
        (now < next && next <= *until).then_some(next)
    }

    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        let wanted = self.recorder.from..=self.recorder.until;
        match &self.recorder.kind {
            Kind::Spikes(part) => {
                for spike in view
                    .spikes(part)
                    .filter(|spike| wanted.contains(&spike.step))
                {
                    self.rows.at(spike.step).id(spike.id);
                }
            }
            Kind::Rate(part, bin) => {
                let (bin, neurons) = (*bin, part.ids.len());
                for spike in view.spikes(part) {
                    self.close_bins(spike.step, bin, neurons);
                    self.spikes += 1;
                }
                self.close_bins(view.now + 1, bin, neurons);
            }
            Kind::Sample(sampling) => {
                let is_due = sampling.every.map_or(view.now == *wanted.end(), |every| {
                    view.now.is_multiple_of(every)
                });
                if let Some(simulation) = view
                    .simulation
                    .as_deref_mut()
                    .filter(|_| is_due && wanted.contains(&view.now))
                {
                    sampling.sample(&self.recorder.of, simulation, view.trial, &mut self.rows)?;
                }
            }
        }
        Ok(self.rows.check()?)
    }

    fn finish(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        let sampled = match (&self.recorder.kind, view.simulation.as_deref_mut()) {
            (Kind::Sample(sampling), Some(simulation))
                if sampling.every.is_none()
                    && (self.recorder.from..self.recorder.until).contains(&view.now) =>
            {
                sampling.sample(&self.recorder.of, simulation, view.trial, &mut self.rows)
            }
            _ => Ok(()),
        };
        self.rows.finish()?;
        sampled
    }
}

impl Watcher for Watch {
    fn flush(&mut self) -> std::io::Result<()> {
        self.rows.flush()
    }
}
