//! A set of photographs: loading it, and refusing one that cannot be fitted.

mod layout;
mod placement;

pub(crate) use layout::Layout;
use nifem_design::{Mistake, Photograph, Survey};
use nifem_io::{Photo, PosedImage, ViewSet};
use nifem_render::{Camera, View};
pub(crate) use placement::place;
use rayon::prelude::*;

use crate::quantity::{number, percent};

/// Larger photographs are reduced to this many pixels along their longer side, unless the scene
/// says otherwise.
pub(crate) const DEFAULT_SIZE: usize = 512;
/// A set with no test split keeps one view in this many for scoring.
const HOLD_OUT: usize = 8;
const FEWEST_VIEWS: usize = 3;
/// With less overlap than this between the masks and their hull, the poses or the masks are rough.
const GOOD_OVERLAP: f64 = 0.85;

/// Loaded photographs, and what their masks say.
pub(crate) struct Photos {
    pub names: Vec<String>,
    /// First those to fit, then those to score.
    pub photographs: Vec<Photograph>,
    pub fitted: usize,
    pub survey: Survey,
    pub warnings: Vec<String>,
}

/// The views to fit, then those to score, and the number of the former.
pub(crate) fn split(set: &ViewSet) -> (Vec<&PosedImage>, usize) {
    let holds_out = set.views.len() >= HOLD_OUT && set.views.iter().all(|view| !view.is_test);
    let is_test =
        |index: usize| set.views[index].is_test || (holds_out && index.is_multiple_of(HOLD_OUT));
    let (test, fitted): (Vec<usize>, Vec<usize>) =
        (0..set.views.len()).partition(|&index| is_test(index));
    (
        fitted
            .iter()
            .chain(&test)
            .map(|&index| &set.views[index])
            .collect(),
        fitted.len(),
    )
}

fn photograph(view: &PosedImage, photo: Photo) -> Photograph {
    let Photo {
        width,
        height,
        focal,
        principal_point,
        colour,
        mask,
        is_valid,
    } = photo;
    let camera = Camera {
        rotation: view.rotation,
        eye: view.eye,
        focal,
        principal_point,
    };
    let bytes = |([red, green, blue], alpha): ([f32; 3], f32)| {
        [red, green, blue, alpha].map(|own| (255.0 * own).round() as u8)
    };
    Photograph {
        view: View {
            camera,
            width,
            height,
        },
        pixels: colour.into_iter().zip(mask).map(bytes).collect(),
        is_valid,
    }
}

/// Views that share a lens must have one shape. Where the poses state no size, nothing else would
/// notice a crop.
fn check_shapes(views: &[&PosedImage], photographs: &[Photograph]) -> Result<(), String> {
    let shape = |index: usize| {
        let View {
            camera,
            width,
            height,
        } = photographs[index].view;
        glam::DVec2::new(height as f64, camera.focal) / width as f64
    };
    let is_unlike = |index: usize, other: usize| {
        let tolerance = 2.0
            / photographs[index]
                .view
                .width
                .min(photographs[other].view.width) as f64;
        views[index].lens == views[other].lens
            && !shape(index).abs_diff_eq(shape(other), tolerance * shape(index).max_element())
    };
    let others = |index: usize| (0..views.len()).filter(move |&other| is_unlike(index, other));
    let odd = (0..views.len()).max_by_key(|&index| others(index).count());
    odd.and_then(|odd| Some((odd, others(odd).next()?)))
        .map_or(Ok(()), |pair| {
            let [odd, other] = [pair.0, pair.1].map(|index| views[index].image.display());
            Err(format!(
                "{odd}: its size does not match that of {other}, which has the same lens; was it \
                 cropped or turned?"
            ))
        })
}

fn explain(mistake: Mistake) -> String {
    let inverted = "the matrices look like world-to-camera ones, and camera-to-world is expected";
    let flipped = "the cameras' y and z axes look reversed, as between OpenCV and OpenGL";
    let cause = match mistake {
        Mistake::EmptyMasks => "most masks are empty; the object must be white or opaque in them",
        Mistake::InvertedMasks => {
            "most masks cover their picture's border, so they look inverted; the object must be \
             white"
        }
        Mistake::NoParallax => "the cameras all look along one line, so nothing shows depth",
        Mistake::Convention {
            is_flipped: false, ..
        } => inverted,
        Mistake::Convention {
            is_inverted: false, ..
        } => flipped,
        Mistake::Convention { .. } => &format!("{inverted}; also, {flipped}"),
        Mistake::Unknown => {
            "check that each pose belongs to its image, that the matrices are camera-to-world and \
             not world-to-camera, and the focal length"
        }
    };
    format!("the masks have no common hull under these poses: {cause}")
}

impl Photos {
    /// No side of a photograph is left longer than `size`. An error names the file and the likely
    /// cause.
    pub fn load(set: &ViewSet, size: usize) -> Result<Self, String> {
        let (views, fitted) = split(set);
        let source = set.source.display();
        if fitted < FEWEST_VIEWS {
            return Err(format!(
                "{source}: it has {fitted} views to fit, and a shape needs at least {FEWEST_VIEWS}"
            ));
        }
        let load = |view: &&PosedImage| {
            view.load(size)
                .map(|own| photograph(view, own))
                .map_err(|cause| cause.to_string())
        };
        // A missing image is found before hundreds of others are decoded.
        let first = load(
            views
                .iter()
                .find(|view| !view.image.is_file())
                .unwrap_or(&views[0]),
        )?;
        let needed = 14.0 * (first.pixels.len() * views.len()) as f64;
        if needed > nifem_io::available_memory() {
            let count = views.len();
            let needed = number(needed / 1e9);
            return Err(format!(
                "{source}: its {count} photographs need {needed} GB of memory; lower `views.size`"
            ));
        }
        let photographs = views
            .par_iter()
            .map(load)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        check_shapes(&views, &photographs)?;
        let survey = Survey::new(&photographs, fitted)
            .map_err(|mistake| format!("{source}: {}", explain(mistake)))?;
        let names = views.iter().map(|view| view.name.clone()).collect();
        let mut photos = Self {
            names,
            photographs,
            fitted,
            survey,
            warnings: set.warnings.clone(),
        };
        photos.warnings.extend(photos.doubts());
        Ok(photos)
    }

    pub fn layout(&self) -> Layout {
        let cameras = self
            .photographs
            .iter()
            .map(|own| (own.view.camera.rotation, own.view.camera.eye));
        Layout::new(&cameras.collect::<Vec<_>>())
    }

    /// The views whose mask or pose is wrong, going by the others.
    pub fn disagreeing(&self) -> impl Iterator<Item = usize> {
        (0..self.photographs.len()).filter(|&view| self.survey.disagrees(view))
    }

    fn doubts(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let usual = self.survey.usual_overlap();
        let (unfitted, scored): (Vec<usize>, _) =
            self.disagreeing().partition(|&view| view < self.fitted);
        for (views, outcome) in [(unfitted, "are not fitted"), (scored, "lower the score")] {
            let names: Vec<&str> = views
                .iter()
                .take(8)
                .map(|&view| self.names[view].as_str())
                .collect();
            let more = if views.len() > names.len() {
                format!(" and {} more", views.len() - names.len())
            } else {
                String::new()
            };
            warnings.extend((!views.is_empty()).then(|| {
                format!(
                    "these views disagree with the others' hull, and {outcome}: {}{more}; check \
                     their masks and poses",
                    names.join(", ")
                )
            }));
        }
        if usual < GOOD_OVERLAP {
            warnings.push(format!(
                "the masks overlap their hull by only {}: they or the poses are rough, or the \
                 object is very thin",
                percent(usual)
            ));
        }
        if self.fitted == self.photographs.len() {
            warnings.push(format!(
                "with fewer than {HOLD_OUT} views none is kept back, so the result is not scored"
            ));
        }
        warnings
    }

    /// Leaves out the views that would mislead a fit.
    pub fn drop_disagreeing(&mut self) {
        for view in self
            .disagreeing()
            .filter(|&view| view < self.fitted)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            self.names.remove(view);
            self.photographs.remove(view);
            self.survey.overlaps.remove(view);
            self.fitted -= 1;
        }
    }

    /// Changes with any pixel or camera.
    pub fn fingerprint(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for Photograph { view, pixels, .. } in &self.photographs {
            hasher.update(format!("{view:?}").as_bytes());
            hasher.update(pixels.as_flattened());
        }
        hasher.finalize()
    }
}
