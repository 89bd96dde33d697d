//! Blocks of synapses or neurons, and how their values get into a program's lanes and back.

use synecs_core::{Context, RUN, Stream};

use super::outside::Reading;
use super::store::Store;
use super::traces::Factors;
use crate::chance::draw;
use crate::graph::{Leaf, PRE, SYNAPSE, Varies};
use crate::machine::{Input, Program};

/// The row of each lane.
#[derive(Clone, Copy)]
pub enum Rows<'a> {
    /// The lanes have none.
    Absent,
    Same(usize),
    From(usize),
    Listed(&'a [u32]),
}

impl Rows<'_> {
    #[inline(always)]
    pub fn get(self, lane: usize) -> usize {
        match self {
            Self::Absent => usize::MAX,
            Self::Same(row) => row,
            Self::From(first) => first + lane,
            Self::Listed(rows) => rows[lane] as usize,
        }
    }

    #[inline(always)]
    fn gather(self, column: &[f32], lanes: &mut [f32]) {
        match (self, lanes) {
            (_, [lane]) => *lane = column[self.get(0)],
            (Self::From(first), lanes) => lanes.copy_from_slice(&column[first..][..lanes.len()]),
            (Self::Listed(rows), lanes) => lanes
                .iter_mut()
                .zip(rows)
                .for_each(|(lane, &row)| *lane = column[row as usize]),
            (_, lanes) => lanes.fill(column[self.get(0)]),
        }
    }

    #[inline(always)]
    fn scatter(self, lanes: &[f32], column: &mut [f32]) {
        match (self, lanes) {
            (Self::Listed(rows), _) => lanes
                .iter()
                .zip(rows)
                .for_each(|(lane, &row)| column[row as usize] = *lane),
            (_, [lane]) => column[self.get(0)] = *lane,
            _ => column[self.get(0)..][..lanes.len()].copy_from_slice(lanes),
        }
    }
}

/// From 1 to [`RUN`] synapses, branches or targets.
#[derive(Clone, Copy)]
pub struct Sites<'a> {
    pub count: usize,
    pub synapses: Rows<'a>,
    pub branches: Rows<'a>,
    pub targets: Rows<'a>,
}

impl<'a> Sites<'a> {
    /// Presynaptic or postsynaptic neurons.
    #[inline(always)]
    pub fn of_neurons(owner: Varies, rows: Rows<'a>, count: usize) -> Self {
        let (branches, targets) = if owner == PRE {
            (rows, Rows::Absent)
        } else {
            (Rows::Absent, rows)
        };
        Self {
            count,
            synapses: Rows::Absent,
            branches,
            targets,
        }
    }

    /// The rows of whoever has a leaf.
    #[inline(always)]
    pub fn of(&self, varies: Varies) -> Rows<'a> {
        match varies {
            SYNAPSE => self.synapses,
            PRE => self.branches,
            _ => self.targets,
        }
    }
}

/// Synapses that are listed one by one.
pub struct Batch {
    count: usize,
    rows: [[u32; RUN]; 3],
}

impl Batch {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            count: 0,
            rows: [[0; RUN]; 3],
        })
    }

    /// Adds a synapse, its branch and its target, and visits the batch once it is full.
    #[inline(always)]
    pub fn push(
        &mut self,
        [synapse, branch, target]: [u32; 3],
        visit: &mut impl FnMut(&Sites<'_>),
    ) {
        let [synapses, branches, targets] = &mut self.rows;
        (
            synapses[self.count],
            branches[self.count],
            targets[self.count],
        ) = (synapse, branch, target);
        self.count += 1;
        if self.count == RUN {
            self.finish(visit);
        }
    }

    /// Visits what is left.
    #[inline]
    pub fn finish(&mut self, visit: &mut impl FnMut(&Sites<'_>)) {
        let count = std::mem::take(&mut self.count);
        let [synapses, branches, targets] = self
            .rows
            .each_ref()
            .map(|rows| Rows::Listed(&rows[..count]));
        if count > 0 {
            visit(&Sites {
                count,
                synapses,
                branches,
                targets,
            });
        }
    }
}

impl Store {
    /// Visits all of an owner's entities in order. Synapses come with their branches only if asked.
    pub fn walk(
        &self,
        context: &Context,
        owner: Varies,
        with_branches: bool,
        mut visit: impl FnMut(&Sites<'_>),
    ) {
        let blocks = |rows: usize| {
            (0..rows)
                .step_by(RUN)
                .map(move |first| (first, RUN.min(rows - first)))
        };
        if owner != SYNAPSE {
            let rows = if owner == PRE {
                self.synapses.branch_rows()
            } else {
                self.synapses.targets().rows()
            };
            return blocks(rows).for_each(|(first, count)| {
                visit(&Sites::of_neurons(owner, Rows::From(first), count))
            });
        }
        let (targets, wiring) = (
            self.synapses.target_rows(context),
            context.wiring(&self.synapses),
        );
        let (mut branch, mut listed) = (0, [0; RUN]);
        for (first, count) in blocks(targets.len()) {
            let mut lane = 0;
            while with_branches && lane < count {
                let end = wiring.synapses(branch).end - first;
                listed[lane..end.min(count)].fill(branch as u32);
                (lane, branch) = (end, branch + usize::from(end <= count));
            }
            visit(&Sites {
                count,
                synapses: Rows::From(first),
                branches: if with_branches {
                    Rows::Listed(&listed[..count])
                } else {
                    Rows::Absent
                },
                targets: Rows::Listed(&targets[first..first + count]),
            });
        }
    }

    /// Visits each lane with the random stream of its synapse or neuron, which no partition changes.
    pub fn with_streams(
        &self,
        context: &Context,
        owner: Varies,
        sites: &Sites<'_>,
        mut visit: impl FnMut(usize, Stream),
    ) {
        let [of_synapses, of_sources, of_targets] = &self.streams;
        let own = self.synapses.own_streams(context, of_synapses);
        let by_id = |streams: &synecs_core::Streams, (trial, id): (usize, u32)| {
            streams[trial].split(id.into())
        };
        for lane in 0..sites.count {
            let row = sites.of(owner).get(lane);
            let stream = match owner {
                SYNAPSE => own(sites.branches.get(lane), row),
                PRE => by_id(of_sources, self.synapses.source_of(context, row)),
                _ => by_id(of_targets, self.synapses.targets().locate(row)),
            };
            visit(lane, stream);
        }
    }
}

/// What a program's inputs come from.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub context: &'a Context,
    pub store: &'a Store,
    pub factors: &'a [Factors],
    /// For each sum, each target's.
    pub sums: &'a [Vec<f32>],
    /// How many spikes of the same neuron came before this one in the step.
    pub repeat: u32,
    /// Whether equations are being stepped, which take a modulator's mean over the last step.
    pub is_step: bool,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    pub fn new(context: &'a Context, store: &'a Store, factors: &'a [Factors]) -> Self {
        Self {
            context,
            store,
            factors,
            sums: &[],
            repeat: 0,
            is_step: false,
        }
    }

    /// Loads a program's inputs, but for what was noted at spikes, and works out its scalars.
    #[inline(always)]
    pub fn load(&self, program: &mut Program, sites: &Sites<'_>) {
        let machine = &mut program.machine;
        for at in 0..machine.inputs.len() {
            let Input {
                leaf,
                varies,
                place,
            } = machine.inputs[at];
            let values = machine.values(place);
            let (lanes, spare) = values.split_at_mut(sites.count.min(values.len()));
            match leaf {
                Leaf::Note { .. } | Leaf::Since => continue,
                Leaf::Column(column) => sites
                    .of(varies)
                    .gather(&self.context.read(self.store.columns[column].0), lanes),
                Leaf::Fall(variable) => lanes[0] = self.factors[variable].fall,
                Leaf::Rise(variable) => lanes[0] = self.factors[variable].rise,
                Leaf::Drift(variable) => lanes[0] = self.factors[variable].drift,
                _ => self.load_other(
                    leaf,
                    varies,
                    &Sites {
                        count: lanes.len(),
                        ..*sites
                    },
                    lanes,
                ),
            }
            // The rest of the last vector must not drift into the slow subnormal numbers.
            if let Some(spare) = spare.first_chunk_mut::<15>() {
                *spare = [lanes[0]; 15];
            } else {
                spare.fill(lanes[0]);
            }
        }
        machine.prepare(self.context.now() as f64 * self.context.dt());
    }

    #[inline(never)]
    fn load_other(&self, leaf: Leaf, varies: Varies, sites: &Sites<'_>, lanes: &mut [f32]) {
        let (context, synapses, rows) = (self.context, &self.store.synapses, sites.of(varies));
        let mut fill = |value: &dyn Fn(usize) -> f64| {
            (0..lanes.len()).for_each(|lane| lanes[lane] = value(lane) as f32)
        };
        match leaf {
            Leaf::Sum(sum) => rows.gather(&self.sums[sum], lanes),
            Leaf::Outside(place) => match &self.store.outside[place] {
                Reading::Variable(variable) => match variable.single() {
                    Some(column) => rows.gather(&context.read(column), lanes),
                    None => fill(&|lane| variable.get(context, rows.get(lane))),
                },
                Reading::Modulator(columns) => {
                    let levels = context.read(columns[usize::from(self.is_step)]);
                    let trial = |lane| match rows {
                        Rows::Absent => synapses.source_of(context, sites.branches.get(lane)).0,
                        _ => synapses.targets().locate(rows.get(lane)).0,
                    };
                    match levels[..] {
                        [level] => lanes.fill(level as f32),
                        _ => fill(&|lane| levels[trial(lane)]),
                    }
                }
            },
            _ => self
                .store
                .with_streams(context, varies, sites, |lane, own| {
                    lanes[lane] = draw(own, leaf, context.now(), self.repeat);
                }),
        }
    }

    /// Writes a program's results to their columns.
    #[inline(always)]
    pub fn unload(&self, Program { machine, written }: &mut Program, sites: &Sites<'_>) {
        for (at, &column) in written.iter().enumerate() {
            let ((column, owner), values) = (
                self.store.columns[column],
                machine.values(machine.outputs[at]),
            );
            sites
                .of(owner)
                .scatter(&values[..sites.count], &mut self.context.write(column));
        }
    }

    /// Loads, runs and unloads a program.
    #[inline]
    pub fn run(&self, program: &mut Program, sites: &Sites<'_>) {
        self.load(program, sites);
        program.machine.run(self.context.width(), sites.count);
        self.unload(program, sites);
    }
}
