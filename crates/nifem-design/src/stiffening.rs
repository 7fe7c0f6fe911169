//! Optimises Young's modulus, under an L1 penalty on the logarithm of its factor.

use crate::numerics::nodes::Nodes;
use crate::optimizer::Optimizer;
use crate::physics::solve::Response;
use crate::shape::update::add_scaled;

/// The step of the logarithm over that of the values.
const RATE: f64 = 1.5;
/// How fast a strength goal adapts the penalty, and between which multiples of the given one.
const GAIN: f64 = 0.05;
const ADAPTED: [f64; 2] = [0.01, 1000.0];
/// Gradients far below this share of the penalty's are noise.
const FLOOR: f64 = 0.01;

/// The mean logarithm of the stiffening over the cells that were simulated, and its gradient.
pub(crate) fn mean_stiffening(
    nodes: &Nodes,
    logarithms: &[f64],
    response: &Response,
) -> (f64, Vec<f64>) {
    let cells = response.solution.body().model().shape.cells();
    let mut shares = vec![0.0; logarithms.len()];
    cells
        .iter()
        .flat_map(|&cell| nodes.corners(cell))
        .for_each(|node| shares[node] += 0.125 / cells.len() as f64);
    (
        shares
            .iter()
            .zip(logarithms)
            .map(|(share, own)| share * own)
            .sum(),
        shares,
    )
}

impl Optimizer {
    /// Returns the geometric mean of the stiffening that was simulated.
    pub(crate) fn move_stiffness(&mut self, response: &Response) -> f64 {
        let nodes = &self.problem.target.nodes;
        let settings = &self.problem.settings;
        let weakness = self.weakness();
        if !settings.vary_stiffness {
            return 1.0;
        }
        let rate = RATE * self.schedule.rate(self.iteration());
        let state = &mut self.state;
        let (mean, mut gradient) = mean_stiffening(nodes, &state.parameters.stiffness, response);
        // On the logarithm of the loss, a place is stiffened while it has `penalty` times its share
        // of the loss.
        let weight = settings
            .physics_weight
            .unwrap_or(response.loss.max(f64::MIN_POSITIVE).recip());
        add_scaled(
            &mut gradient,
            weight / state.stiffness_penalty,
            &response.gradient.stiffness,
        );
        let floor = FLOOR / response.solution.body().cell_count() as f64;
        let mut step = self.preconditioner.scalars(&gradient);
        step.iter_mut()
            .zip(&mut state.moments.stiffness)
            .for_each(|(step, moments)| *step = moments.step(*step, floor));
        for (own, step) in state
            .parameters
            .stiffness
            .iter_mut()
            .zip(self.preconditioner.scalars(&step))
        {
            *own = (*own + rate * step).clamp(0.0, settings.max_stiffening.ln());
        }
        let [least, most] = ADAPTED.map(|factor| factor * settings.stiffness_penalty);
        // Under a shortened time step inertia bears the load, and stiffness would never seem worth
        // its penalty.
        let weakness = weakness.unwrap_or(f64::from(
            state.is_held_back && settings.physics_weight.is_none(),
        ));
        state.stiffness_penalty =
            (state.stiffness_penalty * (-GAIN * weakness).exp()).clamp(least, most);
        mean.exp()
    }
}
