//! Internal to nifem: quadrature rules for cut cells, and the network that predicts them.
