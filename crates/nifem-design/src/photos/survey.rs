//! Finds the object in a set of photographs, and which of them disagree about it.

use glam::{DMat3, DVec2, DVec3};
use nifem_geometry::{Aabb, Grid, Mesh};
use nifem_render::{Camera, View, snapshot};
use rayon::prelude::*;

use super::consensus::Consensus;
use super::outline::Outline;
use super::{Hull, Photograph};

/// The cells along the longest side of the hull.
const RESOLUTION: usize = 96;
/// A view disagrees if its overlap with the hull is this far below the usual one.
const DISAGREEMENT: f64 = 0.12;
/// With a usual overlap below this there is no hull to speak of.
const LEAST_OVERLAP: f64 = 0.5;

/// The likely reason why photographs have no hull.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// Most masks are empty.
    EmptyMasks,
    /// Most masks cover the border of their picture.
    InvertedMasks,
    /// The cameras all look the same way.
    NoParallax,
    /// There is a hull if the matrices are inverted, if the cameras' y and z are reversed, or both.
    Convention {
        /// Whether the matrices must be inverted.
        is_inverted: bool,
        /// Whether the cameras' y and z must be reversed.
        is_flipped: bool,
    },
    /// None of those.
    Unknown,
}

/// What the masks say.
#[derive(Clone, Debug)]
pub struct Survey {
    /// Of the photographs that are to be fitted, without any that cut into what the others show.
    pub hull: Mesh,
    /// For each photograph, the intersection over the union of its mask and the hull's.
    pub overlaps: Vec<f64>,
}

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// A cube round the point where the rays through the masks' middles meet.
fn search_box(outlines: &[Outline], extents: &[Option<[DVec2; 2]>]) -> Option<Aabb> {
    let sights = || {
        outlines
            .iter()
            .zip(extents)
            .filter_map(|(own, extent)| Some((own.view.camera, (*extent)?)))
    };
    let mut middle = None;
    // A stray pose would draw plain least squares far away, so each round trusts the rays that
    // passed nearest.
    for _ in 0..8 {
        let (matrix, moment) = sights().fold(
            (DMat3::ZERO, DVec3::ZERO),
            |(matrix, moment), (camera, [low, high])| {
                let ray = (camera.rays() * low.midpoint(high).extend(1.0)).normalize();
                let across =
                    DMat3::IDENTITY - DMat3::from_cols(ray.x * ray, ray.y * ray, ray.z * ray);
                let miss = |middle: DVec3| {
                    (across * (middle - camera.eye)).length() + 0.01 * middle.distance(camera.eye)
                };
                let weighed = across / middle.map_or(1.0, miss);
                (matrix + weighed, moment + weighed * camera.eye)
            },
        );
        let matrix_size = matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z;
        let is_posed = (matrix / matrix_size).determinant() > 1e-5;
        middle = Some(is_posed.then(|| matrix.inverse() * moment)?);
    }
    let middle = middle?;
    let radius = median(sights().map(|(camera, corners)| {
        let seen = camera.project_f64(middle);
        let reach = (corners[0] - seen.truncate())
            .abs()
            .max((corners[1] - seen.truncate()).abs())
            .length();
        reach / (seen.z * camera.focal)
    }));
    (radius > 0.0 && radius.is_finite()).then(|| {
        Aabb {
            min: middle,
            max: middle,
        }
        .grown(1.5 * radius)
    })
}

/// The camera that a matrix stands for if it is read another way.
fn reread(camera: Camera, is_inverted: bool, is_flipped: bool) -> Camera {
    let (rotation, eye) = match is_inverted {
        true => (camera.rotation.transpose(), -(camera.rotation * camera.eye)),
        false => (camera.rotation, camera.eye),
    };
    let flip = DMat3::from_diagonal(if is_flipped {
        DVec3::new(1.0, -1.0, -1.0)
    } else {
        DVec3::ONE
    });
    Camera {
        rotation: flip * rotation,
        eye,
        ..camera
    }
}

fn covers_border(photograph: &Photograph) -> bool {
    let View { width, height, .. } = photograph.view;
    let on_border = photograph
        .covered()
        .filter(|at| at.min_element() == 0 || at.x + 1 == width || at.y + 1 == height);
    2 * on_border.count() > 3 * (width + height - 2)
}

impl Survey {
    /// The first `fitted` photographs make the hull, and all are compared with it.
    pub fn new(photographs: &[Photograph], fitted: usize) -> Result<Self, Mistake> {
        let corners = |own: &Photograph| {
            Some(
                own.extent()?
                    .map(|at| DVec2::new(at.x as f64, at.y as f64) + 0.5),
            )
        };
        let extents: Vec<_> = photographs[..fitted].par_iter().map(corners).collect();
        if 2 * extents.iter().flatten().count() <= fitted {
            return Err(Mistake::EmptyMasks);
        } else if 2 * photographs[..fitted]
            .iter()
            .filter(|own| covers_border(own))
            .count()
            > fitted
        {
            return Err(Mistake::InvertedMasks);
        }
        let outlines = Hull::new(&photographs[..fitted]).outlines;
        let backward = |own: &Outline| own.view.camera.rotation.row(2);
        if outlines
            .iter()
            .all(|own| backward(own).dot(backward(&outlines[0])).abs() > 0.999)
        {
            return Err(Mistake::NoParallax);
        }
        let read = |is_inverted, is_flipped| {
            let view = |view: View| View {
                camera: reread(view.camera, is_inverted, is_flipped),
                ..view
            };
            let mut outlines = outlines.clone();
            for outline in &mut outlines {
                outline.view = view(outline.view);
            }
            let rough = Consensus::new(&outlines, search_box(&outlines, &extents)?)?;
            let consensus = Consensus::new(&outlines, rough.bounds)?;
            let mut is_trusted = consensus.trusted(&outlines).into_iter();
            outlines.retain(|_| is_trusted.next() == Some(true));
            let hull =
                Hull { outlines }.mesh(Grid::around(consensus.bounds, RESOLUTION, 0.0).ok()?);
            let overlap = |own: &Photograph| {
                own.overlap(
                    snapshot(&hull, &view(own.view))
                        .mask
                        .into_iter()
                        .map(f64::from),
                )
            };
            let survey = Self {
                overlaps: photographs.par_iter().map(overlap).collect(),
                hull,
            };
            (survey.usual_overlap() >= LEAST_OVERLAP).then_some(survey)
        };
        read(false, false).ok_or_else(|| {
            let readings = [(true, false), (false, true), (true, true)].into_iter();
            let scored = readings.filter_map(|(is_inverted, is_flipped)| {
                let overlap = read(is_inverted, is_flipped)?.usual_overlap();
                Some((
                    Mistake::Convention {
                        is_inverted,
                        is_flipped,
                    },
                    overlap,
                ))
            });
            let best = scored.max_by(|(_, a), (_, b)| a.total_cmp(b));
            best.map_or(Mistake::Unknown, |(mistake, _)| mistake)
        })
    }

    /// The median of the overlaps.
    pub fn usual_overlap(&self) -> f64 {
        median(self.overlaps.iter().copied())
    }

    /// Whether a photograph's mask or pose is wrong, going by the others.
    pub fn disagrees(&self, photograph: usize) -> bool {
        self.overlaps[photograph] < self.usual_overlap() - DISAGREEMENT
    }
}
