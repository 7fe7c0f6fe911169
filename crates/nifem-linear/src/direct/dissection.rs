//! A fill-reducing order by nested dissection along the planes that no cell crosses, and what
//! factorising in that order costs.

use nifem_base::Groups;

use crate::matrix::{Pattern, Topology};

const LEAF_NODES: usize = 8;

/// A limit on the work of a Cholesky factorisation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub flops: f64,
    /// The 3×3 blocks of the factor, which set its memory and the time of each solve.
    pub blocks: f64,
}

impl Budget {
    pub const UNLIMITED: Self = Self {
        flops: f64::INFINITY,
        blocks: f64::INFINITY,
    };
    /// No factorisation beyond this is tried unasked.
    pub const CEILING: Self = Self {
        flops: 1e12,
        blocks: 3e7,
    };
}

/// The place of a node that is left out of a factorisation.
pub(crate) const ABSENT: u32 = u32::MAX;

/// An order of elimination, and what it costs.
pub(crate) struct Ordering {
    pub places: Vec<u32>,
    pub cost: Budget,
}

/// Orders some nodes, unless their factorisation would exceed the budget.
pub(crate) fn order_within(
    topology: &Topology,
    pattern: &Pattern,
    mut order: Vec<u32>,
    budget: Budget,
) -> Option<Ordering> {
    // The first separator alone rules out most bulky shapes, before any real work.
    if best_plane(topology, &order)
        .is_some_and(|plane| (3.0 * plane.nodes as f64).powi(3) / 3.0 > budget.flops)
    {
        return None;
    }
    dissect(topology, &mut order);
    let mut places = vec![ABSENT; pattern.nodes()];
    (0..)
        .zip(&order)
        .for_each(|(place, &node)| places[node as usize] = place);
    Some(Ordering {
        cost: cost(pattern, &places, order.len(), budget)?,
        places,
    })
}

#[derive(Clone, Copy)]
struct Plane {
    axis: usize,
    coordinate: u32,
    nodes: usize,
    score: f64,
}

/// The plane with the fewest nodes for the pairs of nodes that it separates.
fn best_plane(topology: &Topology, nodes: &[u32]) -> Option<Plane> {
    let mut best: Option<Plane> = None;
    for axis in 0..3 {
        let coordinates = nodes
            .iter()
            .map(|&node| topology.positions()[node as usize][axis]);
        let low = coordinates.clone().min()?;
        let high = coordinates.clone().max()?;
        let mut counts = vec![0; (high - low + 1) as usize];
        coordinates.for_each(|coordinate| counts[(coordinate - low) as usize] += 1);
        let mut before = 0;
        for (coordinate, count) in (low..).zip(counts) {
            let pairs = before * (nodes.len() - before - count);
            let score = (count as f64 + 0.1) / pairs as f64;
            if pairs > 0
                && coordinate % topology.stride() == 0
                && best.is_none_or(|best| score < best.score)
            {
                best = Some(Plane {
                    axis,
                    coordinate,
                    nodes: count,
                    score,
                });
            }
            before += count;
        }
    }
    best
}

fn dissect(topology: &Topology, nodes: &mut [u32]) {
    let Some(plane) = (nodes.len() > LEAF_NODES)
        .then(|| best_plane(topology, nodes))
        .flatten()
    else {
        return;
    };
    let side = |node: &u32| match topology.positions()[*node as usize][plane.axis]
        .cmp(&plane.coordinate)
    {
        std::cmp::Ordering::Less => 0,
        std::cmp::Ordering::Greater => 1,
        std::cmp::Ordering::Equal => 2,
    };
    nodes.sort_by_key(side);
    let below = nodes.partition_point(|node| side(node) == 0);
    let apart = nodes.len() - plane.nodes;
    let (below, above) = nodes[..apart].split_at_mut(below);
    dissect(topology, below);
    dissect(topology, above);
}

/// Counts the factor's blocks by walking up the elimination tree from each row, and stops at the
/// budget.
fn cost(pattern: &Pattern, places: &[u32], nodes: usize, budget: Budget) -> Option<Budget> {
    let pairs = pattern
        .entries()
        .map(|(a, b, _)| (places[a].max(places[b]), places[a].min(places[b])));
    let earlier = Groups::new(nodes, pairs.filter(|(later, _)| *later != ABSENT));
    let mut parents = vec![usize::MAX; nodes];
    let mut visited_by = vec![usize::MAX; nodes];
    let mut heights = vec![1_u32; nodes];
    let mut blocks = 0_u64;
    let mut squares = 0_u64;
    for row in 0..nodes {
        visited_by[row] = row;
        for &column in earlier.of(row) {
            let mut column = column as usize;
            while visited_by[column] != row {
                visited_by[column] = row;
                blocks += 1;
                squares = squares + 2 * u64::from(heights[column]) + 1;
                heights[column] += 1;
                parents[column] = parents[column].min(row);
                column = parents[column];
            }
        }
        if blocks as f64 > budget.blocks || 27.0 * squares as f64 > budget.flops {
            return None;
        }
    }
    Some(Budget {
        flops: 27.0 * squares as f64,
        blocks: blocks as f64,
    })
}
