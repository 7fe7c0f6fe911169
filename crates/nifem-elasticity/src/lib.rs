//! Internal to nifem: elements, materials, supports, Newton's method and the adjoint.
