//! A differentiable elasticity simulator for shapes that change.
