//! Internal to nifem: block-sparse matrices, multigrid, conjugate gradients and a direct solver.
