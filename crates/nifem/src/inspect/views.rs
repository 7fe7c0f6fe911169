//! The facts of a set of photographs.

use std::collections::BTreeMap;

use glam::DVec3;
use nifem_io::ViewSet;
use serde::Serialize;

use crate::photos::{DEFAULT_SIZE, Layout, Photos, split};
use crate::quantity::{number, percent, vector};

/// Cameras that leave a wider arc than this, in degrees, do not see all round the object.
const WIDEST_GAP: f64 = 100.0;

/// Lengths are in the poses' own unit.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Facts {
    format: &'static str,
    views: usize,
    fitted_views: usize,
    test_views: usize,
    missing_images: usize,
    cameras: Layout,
    turntable: bool,
    /// Whether `reconstruct` would take them. If not, what follows is unknown.
    usable: bool,
    /// As they are fitted.
    image_size: Option<[usize; 2]>,
    bounds: Option<[DVec3; 2]>,
    hull_iou: Option<f64>,
    /// By name, with their own overlap.
    disagreeing_views: BTreeMap<String, f64>,
}

pub(super) fn describe(set: &ViewSet) -> (Facts, Vec<String>) {
    let cameras = Layout::new(
        &set.views
            .iter()
            .map(|view| (view.rotation, view.eye))
            .collect::<Vec<_>>(),
    );
    let loaded = Photos::load(set, DEFAULT_SIZE);
    let fitted = split(set).1;
    let mut warnings = match &loaded {
        Ok(photos) => photos.warnings.clone(),
        Err(cause) => [
            &set.warnings[..],
            &[format!("`reconstruct` would refuse this set: {cause}")],
        ]
        .concat(),
    };
    if cameras.largest_gap_deg > WIDEST_GAP {
        warnings.push(format!(
            "no camera stands in an arc of {:.0}°, so that side will be a guess",
            cameras.largest_gap_deg
        ));
    }
    let photos = loaded.as_ref().ok();
    let disagreeing = |own: &Photos| {
        own.disagreeing()
            .map(|view| (own.names[view].clone(), own.survey.overlaps[view]))
            .collect()
    };
    let facts = Facts {
        format: set.format.name(),
        views: set.views.len(),
        fitted_views: fitted,
        test_views: set.views.len() - fitted,
        missing_images: set
            .views
            .iter()
            .filter(|view| !view.image.is_file())
            .count(),
        turntable: cameras.is_turntable(),
        cameras,
        usable: photos.is_some(),
        image_size: photos
            .map(|own| own.photographs[0].view)
            .map(|view| [view.width, view.height]),
        bounds: photos
            .map(|own| own.survey.hull.bounds())
            .map(|bounds| [bounds.min, bounds.max]),
        hull_iou: photos.map(|own| own.survey.usual_overlap()),
        disagreeing_views: photos.map(disagreeing).unwrap_or_default(),
    };
    (facts, warnings)
}

impl Facts {
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let Self {
            format,
            views,
            fitted_views,
            test_views,
            cameras,
            ..
        } = self;
        let [near, far] = cameras.distance.map(number);
        let [low, high] = cameras.elevation_deg;
        let step = 10_f64.powf(cameras.distance[1].max(1e-30).log10().floor() - 3.0);
        let mut rows = vec![
            (
                "Views",
                format!("{views} in {format}: {fitted_views} to fit and {test_views} to score"),
            ),
            (
                "Cameras",
                format!(
                    "{near} to {far} from {}",
                    vector((cameras.looking_at / step).round() * step)
                ),
            ),
            (
                "Elevation",
                format!(
                    "{low:.0}° to {high:.0}°, all round but for gaps of up to {:.0}°",
                    cameras.largest_gap_deg
                ),
            ),
            (
                "Up",
                format!("{}, going by how they were held", vector(cameras.up)),
            ),
        ];
        rows.extend(self.turntable.then(|| {
            (
                "Light",
                "taken to stay with the camera, as at a turntable".to_owned(),
            )
        }));
        rows.extend(
            self.image_size
                .map(|[width, height]| ("Images", format!("fitted at {width} × {height} pixels"))),
        );
        rows.extend(self.bounds.map(|[min, max]| {
            (
                "Object",
                format!(
                    "{} to {}, so {} long",
                    vector(min),
                    vector(max),
                    number((max - min).max_element())
                ),
            )
        }));
        rows.extend(self.hull_iou.map(|overlap| {
            (
                "Masks",
                format!("overlap their hull by {}", percent(overlap)),
            )
        }));
        let each = self.disagreeing_views.iter();
        rows.extend(
            each.map(|(name, &overlap)| {
                ("Disagrees", format!("{name}, with {}", percent(overlap)))
            }),
        );
        rows
    }
}
