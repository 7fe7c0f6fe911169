//! Puts designs to a fresh simulation: to calibrate the loop, to keep the best, and to meet the
//! goals exactly at the end.

use crate::Error;
use crate::export::{Export, export};
use crate::goals::controller::Verdict;
use crate::history::Candidate;
use crate::optimizer::Optimizer;

/// How often the last design may be corrected.
const TRIMS: usize = 4;
/// A correction goes this share further than it seems to need.
const OVERSHOOT: f64 = 0.002;
/// The most that a correction moves the surface, in cells: it is for the last percent, not for
/// designing.
const LARGEST_TRIM: f64 = 0.15;

/// Simulates an exported design afresh.
pub type Judge<'a, E> = &'a mut dyn FnMut(&Export) -> Result<Verdict, E>;

impl Optimizer {
    /// The present design.
    pub fn export(&self) -> Result<Export, Error> {
        export(&self.problem, &self.state.parameters, &self.state.cells)
    }

    /// Has the present design judged, if that is due. Call it before each step; a second call does
    /// nothing.
    pub fn review<E: From<Error>>(&mut self, judge: Judge<'_, E>) -> Result<(), E> {
        let state = &self.state;
        let goals = &self.problem.settings.goals;
        let is_due =
            self.schedule.has_verdict(self.iteration()) || state.gauge.needs_verdict(goals);
        // A design that cannot yet bear the full time step would take long to collapse, and say
        // nothing new.
        if is_due
            && state.ramp == 1.0
            && *goals != Default::default()
            && state.reviewed != self.iteration()
        {
            self.judge(judge)?;
            self.state.reviewed = self.iteration();
        }
        Ok(())
    }

    fn judge<E: From<Error>>(&mut self, judge: Judge<'_, E>) -> Result<(Verdict, Export), E> {
        let export = self.export()?;
        let verdict = judge(&export)?;
        let iteration = self.iteration();
        let state = &mut self.state;
        let goals = &self.problem.settings.goals;
        tracing::info!(iteration, ?verdict);
        let own = crate::shape::parameters::export(
            &self.problem.target.nodes,
            &state.parameters,
            &state.cells,
        );
        state
            .gauge
            .calibrate(goals, &verdict, own.map_err(Error::from)?.signed_volume());
        state.tilt.judge(verdict.stands);
        let shortfall = |verdict: &Verdict| {
            goals.shortfall(verdict, state.original_volume.unwrap_or(verdict.volume))
        };
        // Of two that are as good, the later is the more refined.
        if state
            .best
            .as_ref()
            .is_none_or(|best| shortfall(&verdict) <= shortfall(&best.verdict))
        {
            state.best = Some(Candidate {
                parameters: state.parameters.clone(),
                cells: state.cells.clone(),
                iteration,
                verdict,
            });
        }
        Ok((verdict, export))
    }

    /// After the last step: the best design, and the iteration that it is from.
    pub fn finish<E: From<Error>>(&mut self, judge: Judge<'_, E>) -> Result<(Export, usize), E> {
        let goals = self.problem.settings.goals;
        let original = self.state.original_volume.unwrap_or(1.0);
        if self.problem.physics.is_none() || goals == Default::default() {
            return Ok((self.export()?, self.iteration()));
        }
        for _ in 0..=TRIMS {
            let (verdict, export) = self.judge(judge)?;
            let shortfall = goals.shortfall(&verdict, original);
            if shortfall == [1.0; 2] {
                return Ok((export, self.iteration()));
            }
            let room = goals.ratios(&verdict, original)[0]
                .map_or(f64::INFINITY, |ratio| -ratio.ln() - OVERSHOOT);
            if !verdict.stands || !self.trim(&export, room, shortfall[1].ln()) {
                break;
            }
        }
        let (parameters, cells, iteration) = match &self.state.best {
            Some(best) => (&best.parameters, &best.cells, best.iteration),
            None => (&self.state.parameters, &self.state.cells, self.iteration()),
        };
        Ok((export(&self.problem, parameters, cells)?, iteration))
    }

    /// Thins, thickens or stiffens the design evenly, given the logarithms of the room left in its
    /// volume and of its shortfall in strength. Returns whether that could help.
    fn trim(&mut self, export: &Export, room: f64, weakness: f64) -> bool {
        let settings = &self.problem.settings;
        let mesh = &export.mesh;
        // Strength grows at least with the square of a slender part's volume.
        let growth = room.min(0.5 * weakness + 2.0 * OVERSHOOT);
        if settings.vary_shape && growth.abs() > OVERSHOOT {
            let area = |triangle: &[u32; 3]| {
                let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize]);
                0.5 * (b - a).cross(c - a).length()
            };
            let depth = growth * mesh.signed_volume()
                / mesh.triangles.iter().map(area).sum::<f64>()
                / export.grid.spacing;
            self.state
                .parameters
                .values
                .iter_mut()
                .for_each(|value| *value -= depth.clamp(-LARGEST_TRIM, LARGEST_TRIM));
            self.settle(true);
            true
        } else {
            let more = weakness + OVERSHOOT;
            let most = settings.max_stiffening.ln();
            self.state
                .parameters
                .stiffness
                .iter_mut()
                .for_each(|own| *own = (*own + more.min(0.1)).min(most));
            settings.vary_stiffness && weakness > 0.0
        }
    }
}
