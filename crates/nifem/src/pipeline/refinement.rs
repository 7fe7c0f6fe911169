//! Decides from a solution whether its shape was sampled finely enough.

use super::analysis::{Analysis, Snapshot};
use super::plan::{GridPlan, GridStatus, Plan};

/// In sub-cells. A bent wall then has about 2.5 across it, and a rod 3.3. With fewer it is too
/// soft; asking for more would solve sound parts twice.
const LEAST_STRESSED_DEPTH: f64 = 0.42;
/// What a finer sampling aims for. It is well above the least, since there is no third try.
const WANTED_STRESSED_DEPTH: f64 = 0.65;
/// The most that a scene may ask for.
const MOST_SUBCELLS: usize = 16;
/// More samples would take longer, and more memory, than the solve itself.
const MOST_SAMPLES: usize = 12_000_000;

/// The depth of the material that bears the stress, in sub-cells.
fn stressed_depth(state: Snapshot<'_>) -> f64 {
    let cut = state.setup.cut();
    state.fields.stressed_depth / cut.grid().spacing * cut.subcells() as f64
}

/// Whether the stress lies in material that is too few samples thick.
pub(crate) fn is_undersampled(state: Snapshot<'_>) -> bool {
    stressed_depth(state) < LEAST_STRESSED_DEPTH
}

/// The grid to solve on next: one with more sub-cells, if they are needed, may be changed, and fit
/// in memory.
pub(super) fn finer_grid(analysis: &Analysis<'_>) -> Option<GridPlan> {
    let setup = &analysis.setup;
    let state = analysis.last_state();
    let may_change = setup.plan.grid.status == GridStatus::Provisional;
    if !(may_change && analysis.solved.converged() && is_undersampled(state)) {
        return None;
    }
    let present = setup.cut().subcells();
    let wanted = (present as f64 * WANTED_STRESSED_DEPTH / stressed_depth(state)).ceil() as usize;
    let cut_cells = setup.cut().values().len() / (present + 1).pow(3);
    let subcells = (present + 1..=wanted.min(MOST_SUBCELLS))
        .rfind(|subcells| cut_cells * (subcells + 1).pow(3) <= MOST_SAMPLES)?;
    let grid = GridPlan {
        subcells,
        status: GridStatus::Refined,
        ..setup.plan.grid
    };
    let finer = Plan {
        grid,
        ..setup.plan.clone()
    };
    finer.grid_for(setup.shape).is_ok().then_some(grid)
}
