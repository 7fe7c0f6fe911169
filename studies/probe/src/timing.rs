//! Times each rule on many cells, beside the network's matrix products alone in faer.

use std::ffi::c_long;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::hint::black_box;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use nifem_quadrature::{Error, Order, Quadrature, Rule, moments};

const CELLS: usize = 1 << 18;
const ROUNDS: usize = 3;
/// The numbers of cells that go through the layers together, of which faer is credited with its
/// fastest.
const BLOCKS: [usize; 3] = [64, 256, 2048];
/// So few cells that the allocator reuses the memory of their points, and the kernel has no fresh
/// pages to supply.
const BATCH: usize = 2048;

/// One record for each task in each round. The tasks take turns, so that a change of load reaches
/// them all.
pub fn measure() -> Result<String, Error> {
    let corners = cut_cells();
    let mut records = Vec::new();
    for order in Order::ALL {
        let mut record = |task: &str, seconds: f64| {
            records.push(format!(
                r#"{{"order": {order}, "task": "{task}", "seconds": {seconds}}}"#
            ));
        };
        let mut exact = vec![0.0; CELLS * order.moments()];
        for _ in 0..ROUNDS {
            record(
                "exact moments",
                seconds(|| moments(order, &corners, &mut exact)),
            );
            for rule in Rule::ALL {
                let quadrature = Quadrature::new(rule, order)?;
                record(
                    rule.name(),
                    seconds(|| drop(black_box(quadrature.points(&corners, &exact)))),
                );
                let batches = corners
                    .chunks(BATCH)
                    .zip(exact.chunks(BATCH * order.moments()));
                let run = |(corners, exact)| drop(black_box(quadrature.points(corners, exact)));
                record(
                    &format!("{rule} in batches"),
                    seconds(|| batches.for_each(run)),
                );
            }
            for block in BLOCKS {
                record("faer", matrix_products(order, block));
            }
        }
    }
    Ok(format!(
        r#"{{"cells": {CELLS}, "batch": {BATCH}, "records": [{}]}}"#,
        records.join(", ")
    ))
}

/// The seconds that the five layers' products take in `f32`, with no biases, no ReLU and no output
/// kept.
fn matrix_products(order: Order, block: usize) -> f64 {
    let sizes = layer_sizes(order);
    let random =
        |rows, columns| Mat::from_fn(rows, columns, |i, j| uniform(i * columns + j) as f32);
    let weights: Vec<_> = sizes
        .windows(2)
        .map(|pair| random(pair[1], pair[0]))
        .collect();
    let mut values = sizes.map(|size| random(size, block));
    seconds(|| {
        for _ in 0..CELLS / block {
            for (layer, weights) in weights.iter().enumerate() {
                let (inputs, outputs) = values.split_at_mut(layer + 1);
                matmul(
                    &mut outputs[0],
                    Accum::Replace,
                    weights,
                    &inputs[layer],
                    1.0,
                    Par::Seq,
                );
            }
            black_box(&mut values);
        }
    })
}

pub fn layer_sizes(order: Order) -> [usize; 6] {
    let width = 32 * order.degree();
    [8, width, width, width, width, 4 * order.points()]
}

pub fn cut_cells() -> Vec<[f64; 8]> {
    let is_cut = |cell: &[f64; 8]| {
        cell.iter().any(|&value| value < 0.0) && cell.iter().any(|&value| value > 0.0)
    };
    (0..)
        .map(|cell| std::array::from_fn(|corner| uniform(8 * cell + corner)))
        .filter(is_cut)
        .take(CELLS)
        .collect()
}

/// A number in [−1, 1] that depends on the index alone.
fn uniform(index: usize) -> f64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(index) as f64 / u64::MAX as f64 * 2.0
        - 1.0
}

/// Processor time, which other programs on the machine disturb far less than they do the wall
/// clock.
#[allow(unsafe_code)]
fn seconds(work: impl FnOnce()) -> f64 {
    // SAFETY: this is the signature of C's `clock`, which has no preconditions. POSIX fixes its
    // unit at 1 µs.
    unsafe extern "C" {
        safe fn clock() -> c_long;
    }
    let start = clock();
    work();
    (clock() - start) as f64 * 1e-6
}
