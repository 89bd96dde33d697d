//! A register machine that works out a graph for a block of rows, an instruction at a time.
//!
//! A register holds a whole block, so choosing an instruction costs little per row, and a block is
//! small enough to stay in the fastest cache. What is the same for all rows is worked out once, with
//! the same arithmetic. So a value does not depend on the block, the lane or the vector width.

mod allocate;
mod execute;
mod math;
mod pulls;
mod select;
#[cfg(test)]
mod tests;

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
use execute::{Instruction, Registers};
pub use execute::{Vector, store};
pub use math::is_fractional;
use synecs_core::dispatch;
use synecs_core::simd::Width;

use crate::graph::{Formula, Function, Graph, Leaf, Node, Varies};

/// The scalars that make a line leave its operand as it is.
const UNIT: usize = 0;
const NOTHING: usize = 1;

/// What a program is to work out.
#[derive(Clone, Copy)]
pub enum Output {
    Number(Node),
    Mask(Node),
    /// A vector ends up in the register of the leaf that it replaces.
    Replace {
        leaf: Node,
        by: Node,
    },
}

impl Output {
    fn replacing(changes: &[(Node, Node)]) -> Vec<Self> {
        changes
            .iter()
            .map(|&(leaf, by)| Self::Replace { leaf, by })
            .collect()
    }

    fn node(self) -> Node {
        match self {
            Self::Number(node) | Self::Mask(node) | Self::Replace { by: node, .. } => node,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Scalar(usize),
    Vector(usize),
    Mask(usize),
}

/// A leaf that the caller loads.
#[derive(Clone, Copy)]
pub struct Input {
    pub leaf: Leaf,
    pub varies: Varies,
    pub place: Place,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Aligned([f32; 16]);

#[derive(Default)]
pub struct Machine {
    /// The scalars, and then the vectors in the order of their leaves and registers.
    pub inputs: Vec<Input>,
    pub outputs: Vec<Place>,
    /// What depends on the time alone. It is worked out in double precision.
    timed: Vec<(Formula, usize)>,
    scalar_steps: Vec<(Function, [usize; 3], usize)>,
    instructions: Vec<Instruction>,
    scalars: Vec<f32>,
    vectors: Vec<Aligned>,
    masks: Vec<u16>,
    /// The vectors in a register.
    block: usize,
}

/// A machine, and the column that each of its first outputs is for.
#[derive(Default)]
pub struct Program {
    pub machine: Machine,
    pub written: Vec<usize>,
}

impl Program {
    /// For the new values of some columns' leaves, and then `further` outputs.
    pub fn new(
        graph: &mut Graph,
        lanes: Varies,
        changes: &[(Node, Node)],
        further: &[Output],
        rows: usize,
    ) -> Self {
        let outputs = [&Output::replacing(changes)[..], further].concat();
        let written = changes
            .iter()
            .filter_map(|&(leaf, _)| graph.as_column(leaf))
            .collect();
        Self {
            written,
            machine: Machine::new(graph, lanes, &outputs, rows),
        }
    }

    /// The values of one of the further outputs.
    #[inline(always)]
    pub fn further(&mut self, output: usize) -> &mut [f32] {
        self.machine
            .values(self.machine.outputs[self.written.len() + output])
    }
}

/// The whole vectors of some values.
#[inline(always)]
pub fn as_vectors(values: &mut [f32]) -> &[Vector] {
    Cell::from_mut(values.as_chunks_mut().0).as_slice_of_cells()
}

impl Machine {
    /// The rows in a block.
    pub fn rows(&self) -> usize {
        16 * self.block
    }

    pub fn place_of(&self, leaf: Leaf) -> Option<Place> {
        Some(self.inputs.iter().find(|input| input.leaf == leaf)?.place)
    }

    /// A vector's values, or a scalar alone.
    #[inline(always)]
    pub fn values(&mut self, place: Place) -> &mut [f32] {
        match place {
            Place::Scalar(at) => &mut self.scalars[at..=at],
            Place::Vector(at) => {
                bytemuck::cast_slice_mut(&mut self.vectors[at * self.block..][..self.block])
            }
            Place::Mask(_) => &mut [],
        }
    }

    /// A mask's bits.
    #[inline(always)]
    pub fn bits(&mut self, place: Place) -> &mut [u16] {
        match place {
            Place::Mask(at) => &mut self.masks[at * self.block..][..self.block],
            _ => &mut [],
        }
    }

    /// Several vectors at once. One that has no place is empty.
    #[inline(always)]
    pub fn several<const N: usize>(&mut self, places: [Option<Place>; N]) -> [&[Vector]; N] {
        let (block, vectors) = (
            self.block,
            as_vectors(bytemuck::cast_slice_mut(&mut self.vectors)),
        );
        places.map(|place| match place {
            Some(Place::Vector(at)) => &vectors[at * block..][..block],
            _ => &[],
        })
    }

    /// Works out the scalars at a time in ms, once those that are inputs are loaded.
    #[inline]
    pub fn prepare(&mut self, time: f64) {
        for (formula, place) in &self.timed {
            self.scalars[*place] = formula.value(|_| time) as f32;
        }
        for &(function, [a, b, c], place) in &self.scalar_steps {
            self.scalars[place] = math::apply(
                function,
                [self.scalars[a], self.scalars[b], self.scalars[c]],
            );
        }
    }

    /// Works out the vectors for so many rows, after [`Self::prepare`].
    #[inline]
    pub fn run(&mut self, width: Width, rows: usize) {
        if !self.instructions.is_empty() {
            self.run_on(width, (&[], 0), rows.div_ceil(16));
        }
    }

    /// Runs the program on `count` vectors, in place in columns that stand for the first registers.
    #[inline(never)]
    pub fn run_on(&mut self, width: Width, (columns, first): (&[&[Vector]], usize), count: usize) {
        let registers = Registers {
            columns: (columns, first),
            vectors: as_vectors(bytemuck::cast_slice_mut(&mut self.vectors)),
            masks: Cell::from_mut(&mut self.masks[..]).as_slice_of_cells(),
            scalars: &self.scalars,
            block: self.block,
            count,
        };
        let instructions = &self.instructions[..];
        dispatch!(width, simd => {
            for instruction in instructions {
                execute::execute(simd, instruction, &registers);
            }
        });
    }
}
