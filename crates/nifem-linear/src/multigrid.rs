//! The multigrid preconditioner: a V-cycle over Galerkin matrices, with a direct solve on the
//! coarsest.

use crate::cg::Failure;
use crate::cholesky::Cholesky;
use crate::coarsen::{Transfer, coarsen};
use crate::dissection::{Budget, order_within};
use crate::kernels::{Inverse, Sweep};
use crate::matrix::Matrix;
use crate::pattern::Pattern;
use crate::topology::Topology;
use crate::vector::{Triple, combine};

/// The step from one level to the next coarser one.
struct Descent {
    inverses: Vec<Inverse>,
    excess: Vec<Triple>,
    transfer: Transfer,
    coarse: Matrix,
    coarse_rhs: Vec<Triple>,
    coarse_solution: Vec<Triple>,
}

/// With no descents at all, this is the direct solver.
pub(crate) struct Multigrid {
    descents: Vec<Descent>,
    coarsest: Cholesky,
    /// The direct solve over the weak nodes, which is added to the cycle, and its result.
    weak: Option<(Cholesky, Vec<Triple>)>,
}

impl Multigrid {
    /// Coarsens until a level can be factorised within `budget(depth)`.
    pub fn new(
        topology: &Topology,
        finest: &Pattern,
        budget: impl Fn(usize) -> Budget,
    ) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("hierarchy").entered();
        let mut descents: Vec<Descent> = Vec::new();
        let mut coarse_topology = None;
        let has_weak = !topology.weak_nodes.is_empty() && budget(0).flops.is_finite();
        let weak = has_weak
            .then(|| {
                order_within(
                    topology,
                    finest,
                    topology.weak_nodes.clone(),
                    Budget::CEILING,
                )
            })
            .flatten();
        loop {
            let topology: &Topology = coarse_topology.as_ref().unwrap_or(topology);
            let pattern = descents
                .last()
                .map_or(finest, |descent| &descent.coarse.pattern);
            let is_one_cell = topology
                .points
                .iter()
                .flatten()
                .all(|&coordinate| coordinate <= 1);
            let mut budget = if is_one_cell {
                Budget::UNLIMITED
            } else {
                budget(descents.len())
            };
            if let Some(weak) = weak
                .as_ref()
                .filter(|_| descents.is_empty() && budget.flops > 0.0)
            {
                // Factorising everything saves factorising the weak nodes, and solving with them in
                // every iteration.
                budget = Budget {
                    flops: budget.flops + 3.0 * weak.cost.flops,
                    blocks: budget.blocks + 3.0 * weak.cost.blocks,
                };
            }
            if let Some(ordering) = order_within(
                topology,
                pattern,
                (0..pattern.nodes() as u32).collect(),
                budget,
            ) {
                let weak = weak.filter(|_| !descents.is_empty());
                tracing::debug!(levels = descents.len() + 1, nodes = pattern.nodes(), cost = ?ordering.cost, weak = ?weak.as_ref().map(|weak| weak.cost));
                let weak = weak
                    .map(|weak| Cholesky::new(finest, weak.places))
                    .transpose()?;
                let weak = weak.map(|weak| (weak, vec![[0.0; 4]; finest.nodes()]));
                return Ok(Self {
                    coarsest: Cholesky::new(pattern, ordering.places)?,
                    descents,
                    weak,
                });
            }
            let (coarser, transfer) = coarsen(topology);
            let zeros = vec![[0.0; 4]; coarser.points.len()];
            descents.push(Descent {
                inverses: Vec::new(),
                excess: vec![[0.0; 4]; pattern.nodes()],
                transfer,
                coarse: Matrix::zeros(&coarser),
                coarse_rhs: zeros.clone(),
                coarse_solution: zeros,
            });
            coarse_topology = Some(coarser);
        }
    }

    pub fn is_direct(&self) -> bool {
        self.descents.is_empty()
    }

    /// Follows a change of the matrix on the finest level alone, which keeps the cycle positive
    /// definite.
    pub fn update_smoother(&mut self, matrix: &Matrix) -> Result<(), Failure> {
        if let Some(finest) = self.descents.first_mut() {
            finest.inverses = matrix.diagonal_inverses().ok_or(Failure::Indefinite)?;
        }
        Ok(())
    }

    /// Rebuilds every level from the matrix.
    pub fn update(&mut self, finest: &Matrix) -> Result<(), Failure> {
        let levels = || {
            let mut matrix = finest;
            for descent in &mut self.descents {
                let _span = tracing::debug_span!("galerkin").entered();
                descent.inverses = matrix.diagonal_inverses().ok_or(Failure::Indefinite)?;
                descent.transfer.galerkin(matrix, &mut descent.coarse);
                matrix = &descent.coarse;
            }
            self.coarsest.factorize(matrix)
        };
        let (levels, weak) = rayon::join(levels, || {
            self.weak
                .as_mut()
                .map_or(Ok(()), |(weak, _)| weak.factorize(finest))
        });
        levels.and(weak)
    }

    pub fn apply(&mut self, matrix: &Matrix, rhs: &[Triple], solution: &mut [Triple]) {
        let mut levels = || {
            cycle(
                &mut self.descents,
                &mut self.coarsest,
                matrix,
                rhs,
                solution,
            )
        };
        let Some((weak, correction)) = &mut self.weak else {
            return levels();
        };
        rayon::join(levels, || weak.solve(rhs, correction));
        combine(solution, 1.0, 1.0, correction);
    }
}

fn cycle(
    descents: &mut [Descent],
    coarsest: &mut Cholesky,
    matrix: &Matrix,
    rhs: &[Triple],
    solution: &mut [Triple],
) {
    let Some((step, deeper)) = descents.split_first_mut() else {
        return coarsest.solve(rhs, solution);
    };
    let sweep = Sweep {
        matrix,
        inverses: &step.inverses,
        rhs,
    };
    sweep.forward(solution, &mut step.excess);
    step.transfer.restrict(&step.excess, &mut step.coarse_rhs);
    cycle(
        deeper,
        coarsest,
        &step.coarse,
        &step.coarse_rhs,
        &mut step.coarse_solution,
    );
    step.transfer.correct(&step.coarse_solution, solution);
    sweep.backward(solution, &mut step.excess);
}
