//! How thin a shape's walls are, and the grid that they need.

use nifem_geometry::{Grid, Shape, SizeEstimate, Surface};
use serde::Serialize;

use crate::quantity::{number, percent};

/// For each degree: the least resolution, the cells that a wall should have across it, and the most
/// cells that take only seconds to solve.
const DEGREES: [(usize, f64, f64); 2] = [(48, 5.0, 60e3), (24, 1.25, 6e3)];
const MOST_RESOLUTION: usize = 512;
const SUBCELLS: [usize; 5] = [4, 6, 8, 12, 16];
/// The samples that the thinnest walls should have across them, if 8 sub-cells give that many. They
/// may carry the rest.
const SAMPLES_ACROSS: f64 = 2.5;
const MOST_SAMPLES: f64 = 15e6;
/// The share of the volume that a good grid may lose. Less would ask for far finer grids.
const ALLOWED_VOLUME_LOSS: f64 = 0.005;
/// The same for the surface of its walls.
const ALLOWED_SURFACE_LOSS: f64 = 0.02;
/// With more than this share of sheets, the rest is not the object.
const MOSTLY_SHEETS: f64 = 0.25;
/// Sheets are thickened by about this share of the shape's length.
const THICKEN: f64 = 0.005;

/// Lengths are in the shape's own unit.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Advice {
    /// The share of the surface that has no thickness.
    pub sheet_share: f64,
    /// A twentieth of the rest is thinner than the first, and half of it than the second.
    pub thin_wall: Option<f64>,
    pub median_wall: Option<f64>,
    pub suggested: Suggestion,
}

/// The keys of a scene.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Suggestion {
    pub resolution: usize,
    pub degree: usize,
    pub subcells: usize,
    pub thicken: f64,
    /// The share of the volume that this grid loses, or if negative gains.
    pub volume_loss: f64,
}

struct Sampler {
    shape: Shape,
    thicken: f64,
}

impl Sampler {
    fn grid(&self, resolution: usize) -> Grid {
        Grid::around(self.shape.bounds(), resolution, self.thicken)
            .expect("the shape has a size, and is thickened little")
    }

    fn size(&self, resolution: usize, subcells: usize) -> SizeEstimate {
        self.shape.estimate(&self.grid(resolution), subcells)
    }

    /// The lowest degree that bends a wall well at a modest cost, and its resolution.
    fn elements(&self, wall: f64) -> (usize, usize) {
        let walls = self.shape.bounds().size().max_element() / wall;
        let [linear, mut quadratic] = DEGREES.map(|(least, across, _)| {
            ((across * walls) as usize)
                .clamp(least, MOST_RESOLUTION)
                .next_multiple_of(8)
        });
        if linear < MOST_RESOLUTION && self.size(linear, 1).cells <= DEGREES[0].2 {
            return (1, linear);
        }
        while quadratic > 16 && self.size(quadratic, 1).cells > DEGREES[1].2 {
            quadratic -= 8;
        }
        (2, quadratic)
    }

    /// The shares of the volume and of the surface that are lost. Without the true volume, only
    /// walls count.
    fn loss(&self, resolution: usize, subcells: usize, volume: Option<f64>) -> [f64; 2] {
        let cut = self.shape.sample(self.grid(resolution), subcells);
        let thin = self.shape.thin_loss(&cut);
        [
            volume.map_or(thin.volume, |volume| {
                1.0 - Surface::extract(&cut).mesh.signed_volume() / volume
            }),
            thin.surface,
        ]
    }
}

/// One significant digit.
fn rounded(value: f64) -> f64 {
    format!("{value:.0e}").parse().unwrap_or(value)
}

impl Advice {
    /// The shape must have a size. `volume` is its true one, if that is known.
    pub fn new(shape: &Shape, volume: Option<f64>) -> Self {
        let walls = shape.walls();
        let length = shape.bounds().size().max_element();
        let thicken = if walls.sheet_share > MOSTLY_SHEETS {
            rounded(THICKEN * length)
        } else {
            0.0
        };
        let sampler = Sampler {
            shape: shape.with_thicken(thicken),
            thicken,
        };
        let (left, volume) = if thicken > 0.0 {
            (sampler.shape.walls(), None)
        } else {
            (walls.clone(), volume)
        };
        let (degree, resolution) = sampler.elements(left.quantile(0.25).unwrap_or(length));

        let mut suggested = Suggestion {
            resolution,
            degree,
            subcells: 0,
            thicken,
            volume_loss: 0.0,
        };
        let fitting = SUBCELLS
            .partition_point(|&subcells| sampler.size(resolution, subcells).samples <= MOST_SAMPLES)
            .max(1);
        let wanted = SAMPLES_ACROSS * sampler.grid(resolution).spacing
            / left.quantile(0.05).unwrap_or(length);
        let first = SUBCELLS[..fitting - 1]
            .partition_point(|&subcells| (subcells as f64) < wanted.min(8.0));
        for &subcells in &SUBCELLS[first..fitting] {
            let [volume_loss, surface] =
                sampler.loss(resolution, subcells, volume.filter(|&volume| volume > 0.0));
            suggested = Suggestion {
                subcells,
                volume_loss,
                ..suggested
            };
            if volume_loss.abs() <= ALLOWED_VOLUME_LOSS
                && surface - left.sheet_share <= ALLOWED_SURFACE_LOSS
            {
                break;
            }
        }
        Self {
            sheet_share: walls.sheet_share,
            thin_wall: walls.quantile(0.05),
            median_wall: walls.quantile(0.5),
            suggested,
        }
    }

    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let Suggestion {
            resolution,
            degree,
            subcells,
            thicken,
            volume_loss,
        } = self.suggested;
        let walls = self.thin_wall.zip(self.median_wall).map(|(thin, median)| {
            (
                "Walls",
                format!(
                    "half are under {} thick, and a twentieth under {}",
                    number(median),
                    number(thin)
                ),
            )
        });
        let thicken = if thicken > 0.0 {
            format!(", thicken {}", number(thicken))
        } else {
            String::new()
        };
        let kept = percent(1.0 - volume_loss);
        let grid = format!(
            "resolution {resolution}, degree {degree}, subcells {subcells}{thicken}; that keeps \
             {kept} of the volume"
        );
        walls.into_iter().chain([("Grid", grid)]).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.sheet_share > ALLOWED_SURFACE_LOSS {
            let share = percent(self.sheet_share);
            warnings.push(format!(
                "{share} of the surface is sheets, which have no volume until `shape.thicken` \
                 gives them one"
            ));
        }
        let loss = self.suggested.volume_loss;
        if loss.abs() > 2.0 * ALLOWED_VOLUME_LOSS {
            let verb = if loss > 0.0 { "loses" } else { "gains" };
            let share = percent(loss.abs());
            warnings.push(format!(
                "walls or gaps are so thin that the suggested grid {verb} {share} of the volume; \
                 a higher `grid.resolution` does better"
            ));
        }
        warnings
    }
}
