//! The multigrid preconditioner: a V-cycle over Galerkin matrices, with a direct solve on the coarsest.

use crate::cg::Failure;
use crate::cholesky::Cholesky;
use crate::coarsen::{Transfer, coarsen};
use crate::dissection::{Budget, order_within};
use crate::kernels::{Inverse, Sweep};
use crate::matrix::Matrix;
use crate::topology::Topology;
use crate::vector::Triple;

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
}

impl Multigrid {
    /// Coarsens until a level can be factorised within `budget(depth)`.
    pub fn new(topology: &Topology, matrix: &Matrix, budget: impl Fn(usize) -> Budget) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("hierarchy").entered();
        let mut descents: Vec<Descent> = Vec::new();
        let mut coarse_topology = None;
        loop {
            let topology: &Topology = coarse_topology.as_ref().unwrap_or(topology);
            let pattern = &descents.last().map_or(matrix, |descent| &descent.coarse).pattern;
            let is_one_cell = topology.points.iter().flatten().all(|&coordinate| coordinate <= 1);
            let budget = if is_one_cell { Budget::UNLIMITED } else { budget(descents.len()) };
            if let Some(places) = order_within(topology, pattern, budget) {
                tracing::debug!(levels = descents.len() + 1, coarsest_nodes = places.len());
                return Ok(Self { coarsest: Cholesky::new(pattern, places)?, descents });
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

    /// Follows a change of the matrix on the finest level alone, which keeps the cycle positive definite.
    pub fn update_smoother(&mut self, matrix: &Matrix) -> Result<(), Failure> {
        if let Some(finest) = self.descents.first_mut() {
            finest.inverses = matrix.diagonal_inverses().ok_or(Failure::Indefinite)?;
        }
        Ok(())
    }

    /// Rebuilds every level from the matrix.
    pub fn update<'a>(&'a mut self, mut matrix: &'a Matrix) -> Result<(), Failure> {
        for descent in &mut self.descents {
            let _span = tracing::debug_span!("galerkin").entered();
            descent.inverses = matrix.diagonal_inverses().ok_or(Failure::Indefinite)?;
            descent.transfer.galerkin(matrix, &mut descent.coarse);
            matrix = &descent.coarse;
        }
        self.coarsest.factorize(matrix)
    }

    pub fn apply(&mut self, matrix: &Matrix, rhs: &[Triple], solution: &mut [Triple]) {
        cycle(&mut self.descents, &mut self.coarsest, matrix, rhs, solution);
    }
}

fn cycle(descents: &mut [Descent], coarsest: &mut Cholesky, matrix: &Matrix, rhs: &[Triple], solution: &mut [Triple]) {
    let Some((step, deeper)) = descents.split_first_mut() else { return coarsest.solve(rhs, solution) };
    let sweep = Sweep { matrix, inverses: &step.inverses, rhs };
    sweep.forward(solution, &mut step.excess);
    step.transfer.restrict(&step.excess, &mut step.coarse_rhs);
    cycle(deeper, coarsest, &step.coarse, &step.coarse_rhs, &mut step.coarse_solution);
    step.transfer.correct(&step.coarse_solution, solution);
    sweep.backward(solution, &mut step.excess);
}
