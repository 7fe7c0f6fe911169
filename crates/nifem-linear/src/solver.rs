//! Chooses a preconditioner, keeps it while it serves, and strengthens it when it does not.

use glam::DVec3;
use rayon::prelude::*;

use crate::cg::{Accuracy, Failure, Iteration};
use crate::dissection::Budget;
use crate::matrix::Matrix;
use crate::multigrid::Multigrid;
use crate::pattern::Pattern;
use crate::topology::Topology;
use crate::vector::{Triple, pad};

/// How systems are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Multigrid, or Cholesky alone where the symbolic factorisation says that it is cheaper.
    #[default]
    Auto,
    /// Conjugate gradients with at least two multigrid levels.
    Multigrid,
    /// Sparse Cholesky factorisation.
    Cholesky,
    /// Conjugate gradients scaled by the diagonal blocks, as in the paper.
    Jacobi,
}

/// What a factorisation may cost for each block of the matrix: about as much as the iterations that
/// it saves.
const DIRECT: Budget = Budget {
    flops: 2500.0,
    blocks: 6.0,
};
const COARSEST: Budget = Budget {
    flops: 1000.0,
    blocks: 1.0,
};
/// Any factorisation within this is cheap.
const TRIVIAL: Budget = Budget {
    flops: 1e6,
    blocks: 3e3,
};

/// Iterations before an outdated preconditioner is rebuilt, before the hierarchy is made stronger,
/// and in all.
const STALE_DIRECT_LIMIT: usize = 8;
const STALE_LIMIT: usize = 30;
const PATIENCE: usize = 80;
const LAST_LIMIT: usize = 3000;
const JACOBI_LIMIT: usize = 50_000;
const MAX_EFFORT: f64 = 5000.0;

/// A matrix with all that is needed to solve with it many times, as its values change.
pub struct Solver {
    topology: Topology,
    matrix: Matrix,
    method: Method,
    multigrid: Option<Multigrid>,
    /// Multiplies the budgets; raised when the iterations stall.
    effort: f64,
    age: Age,
    iteration: Iteration,
}

/// How well the preconditioner matches the matrix.
#[derive(Clone, Copy, PartialEq)]
enum Age {
    Current,
    Stale,
    Unusable,
}

impl Solver {
    /// A solver whose matrix is zero.
    pub fn new(topology: Topology, method: Method) -> Self {
        let matrix = Matrix::for_assembly(&topology);
        let iteration = Iteration::default();
        Self {
            topology,
            matrix,
            method,
            multigrid: None,
            effort: 1.0,
            age: Age::Unusable,
            iteration,
        }
    }

    fn matrix_mut(&mut self) -> &mut Matrix {
        if self.age == Age::Current {
            self.age = Age::Stale;
        }
        &mut self.matrix
    }

    /// Changes the matrix. The next solve tries the old preconditioner first.
    ///
    /// The first time, the hierarchy is laid out meanwhile, since that is work for one thread.
    pub fn assemble(&mut self, fill: impl FnOnce(&mut Matrix) + Send) {
        if self.multigrid.is_some() || self.method == Method::Jacobi {
            return fill(self.matrix_mut());
        }
        let Self {
            topology,
            matrix,
            method,
            effort,
            ..
        } = self;
        let pattern = matrix.pattern.clone();
        // If it fails, the solve tries again and says why.
        (self.multigrid, ()) = rayon::join(
            || hierarchy(topology, &pattern, *method, *effort).ok(),
            || fill(matrix),
        );
        self.forget();
    }

    /// Says that the matrix has changed too much for the old preconditioner to be worth trying.
    pub fn forget(&mut self) {
        self.age = Age::Unusable;
    }

    /// The conjugate gradient iterations of all solves so far.
    pub fn iterations(&self) -> usize {
        self.iteration.count
    }

    /// The diagonal of the matrix.
    pub fn diagonal(&self) -> Vec<DVec3> {
        (0..self.matrix.pattern.nodes())
            .map(|node| self.matrix.diagonal(node).diagonal())
            .collect()
    }

    /// Solves `A·solution = rhs` over the active unknowns.
    pub fn solve(
        &mut self,
        rhs: &[DVec3],
        solution: &mut [DVec3],
        accuracy: Accuracy,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Failure> {
        let active: Vec<_> = self
            .diagonal()
            .iter()
            .map(|diagonal| diagonal.cmpne(DVec3::ZERO))
            .collect();
        self.iteration.start(
            rhs.iter()
                .zip(&active)
                .map(|(&rhs, &on)| pad(DVec3::select(on, rhs, DVec3::ZERO))),
        );
        let outcome = match self.method {
            Method::Jacobi => self.run_jacobi(accuracy, cancelled),
            _ => self.run_multigrid(accuracy, cancelled),
        };
        for ((solution, value), on) in solution
            .iter_mut()
            .zip(&self.iteration.solution)
            .zip(active)
        {
            *solution = DVec3::select(on, DVec3::from_slice(value), DVec3::ZERO);
        }
        outcome
    }

    fn run_jacobi(
        &mut self,
        accuracy: Accuracy,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Failure> {
        let inverses = self.matrix.diagonal_inverses().ok_or(Failure::Indefinite)?;
        let precondition = |residual: &[Triple], out: &mut [Triple]| {
            (out, residual, &inverses)
                .into_par_iter()
                .with_min_len(4096)
                .for_each(|(out, r, [x, y, z])| {
                    *out = std::array::from_fn(|axis| {
                        x[axis] * r[0] + y[axis] * r[1] + z[axis] * r[2]
                    });
                });
        };
        // The diagonal hides smooth errors, so its estimate needs a margin.
        let accuracy = Accuracy {
            relative: 1e-2 * accuracy.relative,
            energy: 1e-4 * accuracy.energy,
            ..accuracy
        };
        self.iteration.run(
            &self.matrix,
            precondition,
            accuracy,
            JACOBI_LIMIT,
            cancelled,
        )
    }

    fn run_multigrid(
        &mut self,
        accuracy: Accuracy,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Failure> {
        loop {
            let multigrid = match self.multigrid.take() {
                Some(multigrid) => multigrid,
                None => hierarchy(
                    &self.topology,
                    &self.matrix.pattern,
                    self.method,
                    self.effort,
                )?,
            };
            let multigrid = self.multigrid.insert(multigrid);
            let matrix = &self.matrix;
            let can_strengthen = !multigrid.is_direct() && self.effort < MAX_EFFORT;
            let limit = if self.age == Age::Stale {
                multigrid.update_smoother(matrix)?;
                if multigrid.is_direct() {
                    STALE_DIRECT_LIMIT
                } else {
                    STALE_LIMIT
                }
            } else {
                if self.age == Age::Unusable {
                    multigrid.update(matrix)?;
                    self.age = Age::Current;
                }
                if can_strengthen { PATIENCE } else { LAST_LIMIT }
            };
            let precondition =
                |residual: &[Triple], out: &mut [Triple]| multigrid.apply(matrix, residual, out);
            match self
                .iteration
                .run(matrix, precondition, accuracy, limit, cancelled)
            {
                Err(Failure::Stalled) if self.age == Age::Stale => {}
                Err(Failure::Stalled) if can_strengthen => {
                    (self.multigrid, self.effort) = (None, 20.0 * self.effort)
                }
                outcome => return outcome,
            }
            self.age = Age::Unusable;
        }
    }
}

fn hierarchy(
    topology: &Topology,
    pattern: &Pattern,
    method: Method,
    effort: f64,
) -> Result<Multigrid, Failure> {
    Multigrid::new(topology, pattern, |depth| {
        let per_block = match (method, depth) {
            (Method::Cholesky, _) => return Budget::UNLIMITED,
            (Method::Multigrid, 0) => {
                return Budget {
                    flops: 0.0,
                    blocks: 0.0,
                };
            }
            (_, 0) => DIRECT,
            _ => COARSEST,
        };
        let scale = effort * pattern.columns.len() as f64;
        Budget {
            flops: (scale * per_block.flops).clamp(TRIVIAL.flops, Budget::CEILING.flops),
            blocks: (scale * per_block.blocks).clamp(TRIVIAL.blocks, Budget::CEILING.blocks),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{distance, fill_springs, plain_product, random_vector, two_prongs};

    fn solve(solver: &mut Solver) -> Result<(Vec<DVec3>, f64), Failure> {
        let rhs = plain_product(
            &solver.matrix,
            &random_vector(solver.matrix.pattern.nodes(), 5),
        );
        let unpadded: Vec<_> = rhs.iter().map(|value| DVec3::from_slice(value)).collect();
        let mut solution = unpadded.clone();
        solver.solve(&unpadded, &mut solution, Accuracy::relative(1e-10), &|| {
            false
        })?;
        let padded: Vec<_> = solution.iter().copied().map(pad).collect();
        Ok((
            solution,
            distance(&plain_product(&solver.matrix, &padded), &rhs),
        ))
    }

    fn springs(size: u32, method: Method, stiffness: impl Fn(u32) -> f64 + Sync) -> Solver {
        let topology = two_prongs(size);
        let mut solver = Solver::new(topology.clone(), method);
        fill_springs(solver.matrix_mut(), &topology, stiffness);
        solver
    }

    #[test]
    fn every_method_solves_and_multigrid_needs_few_iterations() {
        let counts = [Method::Cholesky, Method::Multigrid, Method::Jacobi].map(|method| {
            let mut solver = springs(16, method, |_| 1.0);
            assert!(solve(&mut solver).unwrap().1 < 1e-8, "{method:?}");
            solver.iterations()
        });
        assert!(
            counts[0] <= 2 && counts[1] <= 25 && counts[2] > 4 * counts[1],
            "{counts:?}"
        );
    }

    #[test]
    fn a_direct_solve_over_weak_nodes_rescues_the_cycle() {
        let topology = two_prongs(12);
        let [plain, helped] =
            [Vec::new(), (0..topology.layer_starts()[4] as u32).collect()].map(|weak| {
                let mut solver =
                    Solver::new(topology.clone().with_weak_nodes(weak), Method::Multigrid);
                // Rigid links between two layers leave motions that neither a sweep nor a coarse
                // level can make.
                fill_springs(solver.matrix_mut(), &topology, |_| 1.0);
                let mut rows = solver.matrix_mut().rows(std::iter::once(0..4)).remove(0);
                for (near, far) in (169..338).map(|node| (node, node + 169)) {
                    for (a, b, stiffness) in [(near, near, 1e3), (far, far, 1e3), (near, far, -1e3)]
                    {
                        rows.add_between(a, b, &(stiffness * glam::DMat3::IDENTITY));
                    }
                }
                assert!(solve(&mut solver).unwrap().1 < 1e-8);
                solver.iterations()
            });
        assert!(2 * helped < plain, "{helped} against {plain}");
    }

    #[test]
    fn an_outdated_preconditioner_still_gives_the_solution() {
        for method in [Method::Cholesky, Method::Multigrid] {
            let mut solver = springs(12, method, |_| 1.0);
            solve(&mut solver).unwrap();
            fill_springs(solver.matrix_mut(), &two_prongs(12), |slab| {
                10_f64.powi(slab as i32 % 5)
            });
            assert!(solve(&mut solver).unwrap().1 < 1e-8, "{method:?}");
        }
    }

    #[test]
    fn an_indefinite_matrix_is_reported() {
        for method in [Method::Cholesky, Method::Multigrid, Method::Jacobi] {
            let mut solver = springs(8, method, |slab| if slab == 4 { -0.2 } else { 1.0 });
            assert!(
                matches!(solve(&mut solver), Err(Failure::Indefinite)),
                "{method:?}"
            );
        }
    }

    #[test]
    fn unknowns_with_empty_rows_stay_zero() {
        let mut solver = springs(8, Method::Multigrid, |slab| f64::from(slab < 5));
        let (solution, error) = solve(&mut solver).unwrap();
        assert!(error < 1e-8 && solution[solution.len() - 1] == DVec3::ZERO);
    }

    #[test]
    fn the_number_of_threads_changes_no_bit() {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| solve(&mut springs(24, Method::Auto, |_| 1.0)).unwrap().0)
        });
        assert_eq!(one, three);
    }
}
