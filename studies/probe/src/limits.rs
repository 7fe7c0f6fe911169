//! What two threads of this machine can read from memory and multiply, and what the network makes
//! of the latter.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch};
use nifem_quadrature::{Error, Order, Quadrature, Rule};

use crate::timing::{cut_cells, layer_sizes};

const THREADS: usize = 2;
/// Far more than any cache holds.
const WORDS: usize = 1 << 25;
/// Enough independent sums to hide the latency of each.
const CHAINS: usize = 12;
const STEPS: usize = 20_000_000;

/// The most that all threads together get done in a second, of five tries. `work` says how much it
/// did.
fn rate(work: impl Fn(usize) -> f64 + Sync) -> f64 {
    let once = |_| {
        let started = Instant::now();
        let work = &work;
        let done: f64 = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..THREADS)
                .map(|thread| scope.spawn(move || work(thread)))
                .collect();
            threads
                .into_iter()
                .filter_map(|thread| thread.join().ok())
                .sum()
        });
        done / started.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(0.0, f64::max)
}

#[inline(always)]
fn multiply_and_add<S: Simd>(simd: S) -> f64 {
    let factor = S::f64s::splat(simd, black_box(0.5));
    let mut sums = black_box([S::f64s::splat(simd, 1.0); CHAINS]);
    for _ in 0..STEPS {
        for chain in 0..CHAINS {
            sums[chain] = sums[chain].mul_add(factor, factor);
        }
    }
    (2 * STEPS * CHAINS * black_box(sums)[0].as_slice().len()) as f64
}

pub fn measure() -> Result<String, Error> {
    let words = vec![vec![1_u64; WORDS]; THREADS];
    let bytes = rate(|thread| {
        let sum = dispatch!(Level::new(), _ => black_box(&words[thread]).iter().fold(0, |sum, word| sum ^ word));
        black_box(sum);
        (8 * WORDS) as f64
    });
    let flops = rate(|_| dispatch!(Level::new(), simd => multiply_and_add(simd)));
    let corners = cut_cells();
    let mut networks = Vec::new();
    for order in Order::ALL {
        // The rule shares out its own work, and this one is the network alone.
        let quadrature = Quadrature::new(Rule::NeuralPaper, order)?;
        let moments = vec![0.0; 4096 * order.moments()];
        let each: usize = layer_sizes(order)
            .windows(2)
            .map(|pair| 2 * pair[0] * pair[1])
            .sum();
        networks.push(rate(|_| {
            corners
                .chunks_exact(4096)
                .for_each(|batch| drop(black_box(quadrature.points(batch, &moments))));
            (each * corners.len()) as f64
        }));
    }
    Ok(format!(
        r#"{{"bytes": {bytes}, "flops": {flops}, "network_flops": {networks:?}}}"#
    ))
}
