"""The experiments of Daviet et al. 2025, one to a module. `studies/run` runs them."""
