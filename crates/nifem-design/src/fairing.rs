//! Smooths what has grown. No picture shows how such a surface should look, and Adam would leave it rippled.

use crate::limits::BAND;
use crate::nodes::Nodes;
use crate::parameters::Parameters;
use crate::preconditioner::Preconditioner;
use crate::target::Target;
use crate::tune;

/// A surface is new from where it has moved the first number of cells, and wholly so from the second.
const NEW: [f64; 2] = [0.2, 0.6];

/// How new the surface is near each node, from 0 to 1.
fn newness(target: &Target, values: &[f64], blur: &Preconditioner) -> Vec<f64> {
    let moved = |node: usize| (values[node] - target.distance[node].clamp(-BAND, BAND)).abs();
    let share = |node: usize| ((moved(node) - NEW[0]) / (NEW[1] - NEW[0])).clamp(0.0, 1.0);
    blur.scalars(&target.nodes.map(share))
}

/// Takes a share, at most one, of the ripples out of the values, and of the offsets and weights that sharpen them.
///
/// A blur would shrink every rib. This removes only what a blur removes twice over, which leaves plain curves alone.
pub(crate) fn fair(target: &Target, parameters: &mut Parameters, cells: &[[u32; 3]], share: f64) {
    let nodes: &Nodes = &target.nodes;
    let blur = Preconditioner::new(*nodes, tune("FSM", 1.0), [false; 3]);
    let newness = newness(target, &parameters.values, &blur);
    let detail = |field: &[f64]| {
        let smooth = blur.scalars(field);
        nodes.map(|node| field[node] - smooth[node])
    };
    // The blur sees zeros beyond the grid, so the outside is made zero too.
    let ripples = detail(&detail(&nodes.map(|node| parameters.values[node] - BAND)));
    for (node, value) in parameters.values.iter_mut().enumerate() {
        *value -= share * newness[node] * ripples[node];
    }
    let kept = |newness: f64| 1.0 - tune("FD", 0.5) * share * newness;
    let factor = 1.0 - kept(1.0);
    parameters.offsets.iter_mut().zip(&newness).for_each(|(offset, newness)| *offset *= 1.0 - factor * newness);
    for (weights, &cell) in parameters.weights.iter_mut().zip(cells) {
        let kept = 1.0 - factor * nodes.corners(cell).iter().map(|&node| newness[node]).sum::<f64>() / 8.0;
        weights.iter_mut().for_each(|weight| *weight *= kept);
    }
}
