//! Why a system was not solved.

/// Why a system was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The matrix is not positive definite.
    Indefinite,
    /// The iteration limit was reached, with no sign that the matrix is indefinite. The solution
    /// holds the last iterate.
    Stalled,
    /// The factorisation does not fit in memory.
    OutOfMemory,
    /// The caller asked to stop.
    Cancelled,
}
