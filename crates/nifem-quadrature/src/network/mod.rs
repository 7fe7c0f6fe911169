//! The paper's multilayer perceptron: five dense layers, with ReLU between them.

pub(crate) mod file;
pub(crate) mod input;
mod matmul;
pub(crate) mod output;
pub(crate) mod trust;

use std::ops::Range;

use fastrand::Rng;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
pub(crate) use matmul::Real;
use matmul::{COLUMN_MULTIPLE, Finish, ROW_MULTIPLE, multiply};

use crate::Order;
use crate::cells::uniform;

/// The number of cells that go through the layers together: few enough to stay in cache.
pub(crate) const BLOCK: usize = 64;

const LAYERS: usize = 5;

/// Where a layer lies in the parameters: a row of weights for each input, then a row of biases.
#[derive(Clone, Copy)]
struct Layer {
    start: usize,
    inputs: usize,
    outputs: usize,
}

impl Layer {
    fn all(order: Order) -> [Self; LAYERS] {
        let width = 32 * order.degree();
        let sizes = [8, width, width, width, width, 4 * order.points()];
        let mut start = 0;
        std::array::from_fn(|i| {
            let layer = Self {
                start,
                inputs: sizes[i],
                outputs: sizes[i + 1],
            };
            start = layer.biases().end;
            layer
        })
    }

    /// The length of a row. Its padding is zero, and stays so in training because nothing reads
    /// those outputs.
    fn stride(self) -> usize {
        self.outputs.next_multiple_of(COLUMN_MULTIPLE)
    }

    /// The length of a row of the transposed weights.
    fn input_stride(self) -> usize {
        self.inputs.next_multiple_of(COLUMN_MULTIPLE)
    }

    fn weights(self) -> Range<usize> {
        self.start..self.start + self.inputs * self.stride()
    }

    fn biases(self) -> Range<usize> {
        self.weights().end..self.weights().end + self.stride()
    }
}

pub(crate) fn parameter_count(order: Order) -> usize {
    Layer::all(order)[LAYERS - 1].biases().end
}

/// He's initialisation, with a last layer so small that training starts from the Gauss rule.
pub(crate) fn initial_parameters(order: Order, rng: &mut Rng) -> Vec<f32> {
    let mut parameters = vec![0.0; parameter_count(order)];
    for (index, layer) in Layer::all(order).into_iter().enumerate() {
        let bound =
            (6.0 / layer.inputs as f64).sqrt() * if index + 1 == LAYERS { 0.01 } else { 1.0 };
        for row in parameters[layer.weights()].chunks_exact_mut(layer.stride()) {
            row[..layer.outputs].fill_with(|| (bound * uniform(rng)) as f32);
        }
    }
    parameters
}

/// Zeroed values that start on a cache line, so that no vector straddles two.
struct Buffer<T> {
    storage: Vec<T>,
    range: Range<usize>,
}

impl<T: Real> Buffer<T> {
    fn new(len: usize) -> Self {
        let storage = vec![T::default(); len + 16];
        let start = storage.as_ptr().align_offset(64).min(16);
        Self {
            storage,
            range: start..start + len,
        }
    }

    fn get(&self) -> &[T] {
        &self.storage[self.range.clone()]
    }

    fn get_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.range.clone()]
    }
}

pub(crate) struct Network<T> {
    layers: [Layer; LAYERS],
    parameters: Buffer<T>,
    /// Each layer's weights with a row for each output, for the pullback.
    transposed: [Buffer<T>; LAYERS],
}

/// The values between the layers for a block of cells, or their cotangents, with a row for each
/// cell.
pub(crate) struct Activations<T> {
    levels: [(Buffer<T>, usize); LAYERS + 1],
}

impl<T: Real> Activations<T> {
    fn new(layers: &[Layer; LAYERS], input_stride: usize) -> Self {
        let stride = |level: usize| {
            if level == 0 {
                input_stride
            } else {
                layers[level - 1].stride()
            }
        };
        Self {
            levels: std::array::from_fn(|level| {
                (Buffer::new(BLOCK * stride(level)), stride(level))
            }),
        }
    }

    #[inline(always)]
    fn row(&mut self, level: usize, cell: usize) -> &mut [T] {
        let (buffer, stride) = &mut self.levels[level];
        &mut buffer.get_mut()[cell * *stride..][..*stride]
    }

    #[inline(always)]
    pub fn input(&mut self, cell: usize) -> &mut [T] {
        &mut self.row(0, cell)[..8]
    }

    /// The outputs from this cell on, and the distance from one cell's to the next's.
    #[inline(always)]
    pub fn outputs(&mut self, cell: usize) -> (&mut [T], usize) {
        let (buffer, stride) = &mut self.levels[LAYERS];
        (&mut buffer.get_mut()[cell * *stride..], *stride)
    }

    /// The first `rows` rows on either side of a layer.
    fn around(&mut self, layer: usize, rows: usize) -> [&mut [T]; 2] {
        let [before, after] = &mut self.levels[layer..layer + 2] else {
            unreachable!()
        };
        [before, after].map(|(buffer, stride)| &mut buffer.get_mut()[..rows * *stride])
    }
}

impl<T: Real> Network<T> {
    pub fn new(order: Order, parameters: &[f32]) -> Self {
        let layers = Layer::all(order);
        let transposed = layers.map(|layer| Buffer::new(layer.stride() * layer.input_stride()));
        let mut network = Self {
            layers,
            parameters: Buffer::new(parameter_count(order)),
            transposed,
        };
        network.set(parameters);
        network
    }

    pub fn set(&mut self, parameters: &[f32]) {
        let own = self.parameters.get_mut();
        own.iter_mut()
            .zip(parameters)
            .for_each(|(own, &given)| *own = T::from_f64(given.into()));
        for (layer, transposed) in self.layers.iter().zip(&mut self.transposed) {
            for (output, row) in transposed
                .get_mut()
                .chunks_exact_mut(layer.input_stride())
                .enumerate()
            {
                let column = own[layer.weights()]
                    .chunks_exact(layer.stride())
                    .map(|weights| weights[output]);
                row.iter_mut()
                    .zip(column)
                    .for_each(|(entry, weight)| *entry = weight);
            }
        }
    }

    pub fn activations(&self) -> Activations<T> {
        Activations::new(&self.layers, self.layers[0].inputs)
    }

    pub fn cotangents(&self) -> Activations<T> {
        Activations::new(&self.layers, self.layers[0].input_stride())
    }

    /// Fills the outputs of the first `cells` cells from their inputs.
    pub fn forward<S: Simd>(&self, simd: S, cells: usize, values: &mut Activations<T>) {
        let parameters = self.parameters.get();
        for (index, layer) in self.layers.iter().enumerate() {
            let [inputs, outputs] = values.around(index, cells.next_multiple_of(ROW_MULTIPLE));
            let biases = &parameters[layer.biases()];
            let finish = if index + 1 == LAYERS {
                Finish::Bias(biases)
            } else {
                Finish::Rectify(biases)
            };
            multiply::<S, T, false>(
                simd,
                inputs,
                &parameters[layer.weights()],
                layer.stride(),
                finish,
                outputs,
            );
        }
    }

    /// Fills the cotangents of every level from those of the outputs.
    pub fn pullback<S: Simd>(
        &self,
        simd: S,
        cells: usize,
        values: &Activations<T>,
        by: &mut Activations<T>,
    ) {
        for (index, layer) in self.layers.iter().enumerate().rev() {
            let [by_inputs, by_outputs] = by.around(index, cells.next_multiple_of(ROW_MULTIPLE));
            let finish = if index == 0 {
                Finish::Store
            } else {
                Finish::Where(values.levels[index].0.get())
            };
            let weights = self.transposed[index].get();
            multiply::<S, T, false>(
                simd,
                by_outputs,
                weights,
                layer.input_stride(),
                finish,
                by_inputs,
            );
        }
    }

    /// After [`Self::pullback`] of a whole block, adds the cotangent of the parameters to
    /// `gradient`.
    #[simd]
    pub fn add_gradient<S: Simd>(
        &self,
        simd: S,
        values: &Activations<T>,
        by: &Activations<T>,
        gradient: &mut [T],
    ) {
        for (index, layer) in self.layers.iter().enumerate() {
            let inputs = values.levels[index].0.get();
            let by_outputs = by.levels[index + 1].0.get();
            let by_weights = &mut gradient[layer.weights()];
            multiply::<S, T, true>(
                simd,
                inputs,
                by_outputs,
                layer.stride(),
                Finish::Add,
                by_weights,
            );
            for row in by_outputs.chunks_exact(layer.stride()) {
                gradient[layer.biases()]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, &term)| *sum += term);
            }
        }
    }
}
