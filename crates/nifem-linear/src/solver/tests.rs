//! Whole solves, on a cube of springs.

use glam::DMat3;

use super::*;
use crate::testing::{Cube, distance, fill_springs, plain_product, random_vector};

fn forces(solver: &Solver, seed: u64) -> Vec<DVec3> {
    let rhs = plain_product(
        &solver.matrix,
        &random_vector(solver.matrix.pattern.nodes(), seed),
    );
    rhs.iter().map(|value| DVec3::from_slice(value)).collect()
}

/// The relative residual, by the plain product.
fn misfit(solver: &Solver, solution: &[DVec3], rhs: &[DVec3]) -> f64 {
    let padded = |vector: &[DVec3]| vector.iter().copied().map(pad).collect::<Vec<_>>();
    distance(
        &plain_product(&solver.matrix, &padded(solution)),
        &padded(rhs),
    )
}

fn solve(solver: &mut Solver) -> Result<Vec<DVec3>, Failure> {
    let rhs = forces(solver, 5);
    let mut solution = rhs.clone();
    solver.solve(&rhs, &mut solution, Accuracy::relative(1e-10), &|| false)?;
    assert!(misfit(solver, &solution, &rhs) < 1e-8);
    Ok(solution)
}

fn springs(size: u32, method: Method, stiffness: impl Fn(u32) -> f64 + Sync) -> Solver {
    let cube = Arc::new(Cube::new(size));
    let mut solver = Solver::new(cube.clone(), Vec::new(), method);
    solver.assemble(|matrix| fill_springs(matrix, cube.topology(), &stiffness));
    solver
}

#[test]
fn every_method_solves_and_multigrid_needs_few_iterations() {
    let [direct, multigrid, jacobi] =
        [Method::Cholesky, Method::Multigrid, Method::Jacobi].map(|method| {
            let mut solver = springs(16, method, |_| 1.0);
            solve(&mut solver).unwrap();
            solver.counts().iterations
        });
    assert!(
        direct <= 2 && multigrid <= 25 && jacobi > 4 * multigrid,
        "{direct} {multigrid} {jacobi}"
    );
}

#[test]
fn several_right_hand_sides_share_one_preparation() {
    for method in [Method::Cholesky, Method::Multigrid] {
        let mut solver = springs(12, method, |_| 1.0);
        let sides = [1, 2, 3].map(|seed| forces(&solver, seed));
        let solutions = solver
            .solve_all(&sides, Accuracy::relative(1e-10), &|| false)
            .unwrap();
        assert_eq!(solutions.len(), 3);
        for (solution, rhs) in solutions.iter().zip(&sides) {
            assert!(misfit(&solver, solution, rhs) < 1e-8);
            assert!(misfit(&solver, solution, &solver.matrix().multiply(solution)) < 1e-13);
        }
        assert_eq!(
            (solver.counts().assemblies, solver.counts().preparations),
            (1, 1)
        );
    }
}

#[test]
fn a_direct_solve_over_weak_nodes_rescues_the_cycle() {
    let cube = Arc::new(Cube::new(12));
    let first_layers = (0..cube.topology().layer_starts()[4] as u32).collect();
    let [plain, helped] = [Vec::new(), first_layers].map(|weak| {
        let mut solver = Solver::new(cube.clone(), weak, Method::Multigrid);
        solver.assemble(|matrix| {
            fill_springs(matrix, cube.topology(), |_| 1.0);
            // Rigid links between two layers leave motions that neither a sweep nor a coarse level
            // can make.
            let mut rows = matrix.rows(std::iter::once(0..4)).remove(0);
            for (near, far) in (169..338).map(|node| (node, node + 169)) {
                for (a, b, stiffness) in [(near, near, 1e3), (far, far, 1e3), (near, far, -1e3)] {
                    rows.add_between(a, b, &(stiffness * DMat3::IDENTITY));
                }
            }
        });
        solve(&mut solver).unwrap();
        solver.counts().iterations
    });
    assert!(2 * helped < plain, "{helped} against {plain}");
}

#[test]
fn an_outdated_preconditioner_still_gives_the_solution() {
    for method in [Method::Cholesky, Method::Multigrid] {
        let mut solver = springs(12, method, |_| 1.0);
        solve(&mut solver).unwrap();
        let stiffness = |slab: u32| 10_f64.powi(slab as i32 % 5);
        solver.assemble(|matrix| fill_springs(matrix, Cube::new(12).topology(), stiffness));
        solve(&mut solver).unwrap();
    }
}

#[test]
fn an_indefinite_matrix_is_told_from_a_stalled_solve() {
    for method in [Method::Cholesky, Method::Multigrid, Method::Jacobi] {
        let mut solver = springs(8, method, |slab| if slab == 4 { -0.2 } else { 1.0 });
        assert_eq!(solve(&mut solver), Err(Failure::Indefinite), "{method:?}");
    }
    let mut solver = springs(8, Method::Jacobi, |_| 1.0);
    solver.limit_iterations(5);
    assert_eq!(solve(&mut solver), Err(Failure::Stalled));
}

#[test]
fn unknowns_with_empty_rows_stay_zero() {
    let mut solver = springs(8, Method::Multigrid, |slab| f64::from(slab < 5));
    assert_eq!(solve(&mut solver).unwrap().last(), Some(&DVec3::ZERO));
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| solve(&mut springs(24, Method::Auto, |_| 1.0)).unwrap())
    });
    assert_eq!(one, three);
}
