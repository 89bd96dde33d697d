//! The system that steps a population of neurons from equations.

use std::ops::Range;

use synecs_core::{
    Column, Context, Membrane, Neurons, PopulationBuilder, PopulationSystem, Refractory, Setting,
    Streams, Values, for_each_set_row,
};
use synecs_scene::Dim;

use super::NeuronEquations;
use super::program::Layout;
use crate::chance::draw;
use crate::graph::Leaf;
use crate::machine::{Input, Machine, Place, Program, as_vectors};

/// Smaller values become 0 at each upkeep, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-22;
/// The time constants between two upkeeps, over which a value falls by 1e13.
const UPKEEP_TIME_CONSTANTS: f64 = 30.0;

/// A list that usually needs no allocation.
type Few<T> = smallvec::SmallVec<[T; 8]>;

pub struct Integrate {
    setting: Setting<NeuronEquations>,
    cells: Cells,
    layout: Layout,
    starts: Vec<Streams>,
    refractory: Refractory,
    step: Program,
    reset: Program,
    /// A bit for each row that has reached its threshold, in whole words.
    reached: Vec<u64>,
}

/// What programs read and write.
struct Cells {
    neurons: Neurons,
    columns: Vec<Column<f32>>,
    chance: Streams,
}

impl Cells {
    /// Loads a program's inputs from the one at `first` on. Those before are columns that it works on in place.
    #[inline(always)]
    fn load(
        &self,
        context: &Context,
        machine: &mut Machine,
        first: usize,
        rows: impl Iterator<Item = usize> + Clone,
    ) {
        for at in first..machine.inputs.len() {
            let Input { leaf, place, .. } = machine.inputs[at];
            let lanes = machine.values(place);
            match leaf {
                Leaf::Held => {}
                Leaf::Column(column) => {
                    let column = context.read(self.columns[column]);
                    // Lanes without a neuron must not drift into the slow subnormal numbers.
                    lanes[..16].fill(rows.clone().next().map_or(0.0, |row| column[row]));
                    lanes
                        .iter_mut()
                        .zip(rows.clone())
                        .for_each(|(lane, row)| *lane = column[row]);
                }
                _ => {
                    for (lane, row) in lanes.iter_mut().zip(rows.clone()) {
                        let (trial, id) = self.neurons.locate(row);
                        *lane = draw(self.chance[trial].split(id.into()), leaf, context.now(), 0);
                    }
                }
            }
        }
    }

    /// Runs a program on copies of at most sixteen rows.
    #[inline(always)]
    fn run_on_copies(
        &self,
        context: &Context,
        Program { machine, written }: &mut Program,
        rows: impl Iterator<Item = usize> + Clone,
    ) {
        self.load(context, machine, 0, rows.clone());
        machine.prepare(context.now() as f64 * context.dt());
        machine.run(context.width(), 16);
        for (at, &column) in written.iter().enumerate() {
            let (mut column, lanes) = (
                context.write(self.columns[column]),
                machine.values(machine.outputs[at]),
            );
            rows.clone()
                .zip(lanes)
                .for_each(|(row, lane)| column[row] = *lane);
        }
    }
}

/// Runs the step of some rows, with the bits of who is refractory and who has reached the threshold.
#[inline(always)]
fn with_masks(
    step: &mut Program,
    rows: &Range<usize>,
    (held, reached): (&[u16], &mut [u16]),
    run: impl FnOnce(&mut Program),
) {
    let vectors = rows.start / 16..rows.end.div_ceil(16);
    if let Some(place) = step.machine.place_of(Leaf::Held) {
        step.machine.bits(place)[..vectors.len()].copy_from_slice(&held[vectors.clone()]);
    }
    run(step);
    if let Some(&place @ Place::Mask(_)) = step.machine.outputs.last() {
        reached[vectors.clone()].copy_from_slice(&step.machine.bits(place)[..vectors.len()]);
    }
}

impl Integrate {
    pub fn new(neuron: &NeuronEquations, population: &mut PopulationBuilder<'_>) -> Self {
        let (layout, definition) = (Layout::new(neuron, population.dt()), &neuron.definition);
        let (neurons, setting) = (
            population.neurons(),
            population.setting::<NeuronEquations>(),
        );
        let add = |(index, name): (usize, &String)| match definition.variables.get(index) {
            // So a query for `Membrane` finds these neurons too.
            Some(variable) if name == "v" && variable.dim == Dim::VOLTAGE => {
                population.add_component::<Membrane>()
            }
            _ => population.add_variable(name),
        };
        let columns: Vec<_> = layout.names.iter().enumerate().map(add).collect();
        layout
            .inputs
            .iter()
            .for_each(|&input| population.add_receptor(columns[input]));
        for ((variable, &column), remainder) in definition
            .variables
            .iter()
            .zip(&columns)
            .zip(&layout.remainders)
        {
            population.expose(&variable.name, column);
            for column in remainder
                .map(|at| columns[at])
                .into_iter()
                .chain([column])
                .filter(|_| variable.is_kept)
            {
                population.keep(column);
            }
        }
        for (index, derived) in definition.derived.iter().enumerate() {
            if let Some(variable) = derived.formula.as_variable() {
                population.expose(&derived.name, columns[variable]);
                continue;
            }
            let columns = columns.clone();
            let value = move |context: &Context, row: usize| {
                context.setting(setting).definition.derived[index]
                    .formula
                    .value(|leaf| match leaf {
                        Leaf::Variable(variable) => context.read(columns[variable])[row].into(),
                        _ => context.now() as f64 * context.dt(),
                    })
            };
            population.expose(&derived.name, Values::computed(value));
        }
        Self {
            setting,
            starts: definition
                .variables
                .iter()
                .map(|variable| population.streams(&format!("{}_init", variable.name)))
                .collect(),
            refractory: Refractory::new(population, neuron.refractory),
            step: Program::default(),
            reset: Program::default(),
            reached: vec![0; neurons.rows() / 64 + 1],
            cells: Cells {
                neurons,
                columns,
                chance: population.streams("equations"),
            },
            layout,
        }
    }

    /// Steps the first `rows`, which are whole vectors, in their columns.
    fn advance_in_place(&mut self, context: &Context, rows: usize) {
        let inputs = self.step.machine.inputs.iter();
        let columns = inputs.map_while(|input| match input.leaf {
            Leaf::Column(column) => Some(context.write(self.cells.columns[column])),
            _ => None,
        });
        let mut borrowed: Few<_> = columns.collect();
        let columns: Few<_> = borrowed
            .iter_mut()
            .map(|column| as_vectors(column))
            .collect();
        let (held, reached) = (
            self.refractory.held(context),
            bytemuck::cast_slice_mut(&mut self.reached),
        );
        self.step
            .machine
            .prepare(context.now() as f64 * context.dt());
        let length = self.step.machine.rows();
        for first in (0..rows).step_by(length) {
            let block = first..rows.min(first + length);
            with_masks(
                &mut self.step,
                &block,
                (held, reached),
                |Program { machine, .. }| {
                    self.cells
                        .load(context, machine, columns.len(), block.clone());
                    machine.run_on(context.width(), (&columns, first / 16), block.len() / 16);
                },
            );
        }
    }

    /// Fires and resets the neurons that have reached their threshold and are not refractory.
    fn reset_reached(&mut self, context: &Context, fired: &mut Vec<u32>) {
        let (cells, earlier) = (&self.cells, fired.len());
        let mut hold = self.refractory.holder(context);
        for_each_set_row(&self.reached, |row| {
            if row < cells.neurons.rows() && hold(row) {
                fired.push(cells.neurons.slot(row));
            }
        });
        for slots in fired[earlier..].chunks(16) {
            let rows = slots
                .iter()
                .map(|slot| (slot - cells.neurons.slot(0)) as usize);
            // A potential may overflow on its way to a spike, but a NaN is never one.
            for (&column, name) in cells
                .columns
                .iter()
                .zip(&self.layout.names)
                .take(self.starts.len())
            {
                let values = context.read(column);
                for row in rows.clone().filter(|&row| values[row].is_nan()) {
                    cells.neurons.fail(context, row, name, f64::NAN);
                }
            }
            cells.run_on_copies(context, &mut self.reset, rows.clone());
            for remainder in self
                .reset
                .written
                .iter()
                .filter_map(|&variable| self.layout.remainders[variable])
            {
                let mut remainders = context.write(cells.columns[remainder]);
                rows.clone().for_each(|row| remainders[row] = 0.0);
            }
        }
    }
}

impl PopulationSystem for Integrate {
    fn start(&mut self, context: &Context) {
        let variables = &context.setting(self.setting).definition.variables;
        for ((variable, streams), &column) in
            variables.iter().zip(&self.starts).zip(&self.cells.columns)
        {
            self.cells
                .neurons
                .draw(&variable.start, streams, &mut context.write(column));
        }
    }

    fn retune(&mut self, context: &Context) {
        let neuron = context.setting(self.setting);
        self.step = neuron.step_program(&self.layout, context.dt());
        self.reset = neuron.reset_program(&self.layout);
    }

    fn reset(&mut self, _: &Context) {}

    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {
        let rows = self.cells.neurons.rows();
        let tail = rows - rows % 16..rows;
        if tail.start > 0 {
            self.advance_in_place(context, tail.start);
        }
        if !tail.is_empty() {
            let masks = (
                self.refractory.held(context),
                bytemuck::cast_slice_mut(&mut self.reached),
            );
            with_masks(&mut self.step, &tail, masks, |step| {
                self.cells.run_on_copies(context, step, tail.clone())
            });
        }
        self.reset_reached(context, fired);
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(
            1 << ((UPKEEP_TIME_CONSTANTS / self.layout.fastest) as u64)
                .clamp(8, 512)
                .ilog2(),
        )
    }

    fn upkeep(&mut self, context: &Context) {
        for (&column, name) in self.cells.columns.iter().zip(&self.layout.names) {
            let (mut values, mut is_finite) = (context.write(column), true);
            for value in values.iter_mut() {
                is_finite &= value.is_finite();
                *value = if value.abs() < NEGLIGIBLE {
                    0.0
                } else {
                    *value
                };
            }
            let rows = values.iter().enumerate().take_while(|_| !is_finite);
            for (row, &value) in rows.filter(|(_, value)| !value.is_finite()) {
                self.cells.neurons.fail(context, row, name, value.into());
            }
        }
    }
}
