//! Finds, before the first step, whether the limits leave anything that could carry the loads.

use nifem_elasticity::{Body, Error as Refusal};
use nifem_geometry::FlexiCubes;

use crate::Error;
use crate::optimizer::Optimizer;
use crate::shape::coupling;
use crate::shape::parameters::{Design, Parameters};

impl Optimizer {
    /// Fails if the target, within its limits and with its pieces joined, misses a region or leaves
    /// a load unheld.
    pub fn preflight(&self) -> Result<(), Error> {
        let target = &self.problem.target;
        let mut values = target
            .nodes
            .map(|node| self.limits.clamp(node, target.distance[node]));
        self.tidier.tidy(&mut values, &self.limits);
        let cubes = FlexiCubes::new(target.grid(), &values)?;
        if cubes.cells().is_empty() {
            return Err(Error::Vanished);
        }
        let Some(physics) = &self.problem.physics else {
            return Ok(());
        };
        let parameters = Parameters {
            values,
            ..Parameters::default()
        };
        let mut model = coupling::model(
            physics,
            &target.nodes,
            &Design::new(&parameters, &cubes),
            &[],
        );
        // Corner values round a thin part's ends off, and the fit will bring them back.
        model
            .supports
            .iter_mut()
            .for_each(|support| support.region = support.region.grown(target.grid().spacing));
        model
            .loads
            .iter_mut()
            .for_each(|load| load.region = load.region.grown(0.5 * target.grid().spacing));
        model.dynamic = model.supports.is_empty();
        match Body::new(model) {
            Err(
                refusal @ (Refusal::LoadMisses(_)
                | Refusal::SupportMisses(_)
                | Refusal::LoadOnLoosePiece { .. }),
            ) => Err(Error::Infeasible(refusal)),
            _ => Ok(()),
        }
    }
}
