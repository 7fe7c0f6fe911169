//! A posed picture in colour.

use glam::{DVec2, DVec4, USizeVec2};
use nifem_render::View;

/// A crop leaves this share of the object's size round it, for what strays or grows.
const MARGIN: f64 = 0.06;

/// What a pinhole camera saw.
#[derive(Clone, Debug, PartialEq)]
pub struct Photograph {
    /// The camera.
    pub view: View,
    /// Row by row: sRGB, and how much of the pixel the object covers.
    pub pixels: Vec<[u8; 4]>,
    /// Whether the camera saw each pixel at all; empty if it saw every one.
    pub is_valid: Vec<bool>,
}

impl Photograph {
    /// The colour times the coverage, and the coverage, if the pixel is valid.
    #[inline]
    pub(crate) fn colour(&self, pixel: usize) -> Option<DVec4> {
        let colour = DVec4::from(self.pixels[pixel].map(f64::from)) / 255.0;
        (self.is_valid.get(pixel) != Some(&false))
            .then(|| (colour.w * colour.truncate()).extend(colour.w))
    }

    /// The column and row of each pixel that is mostly object.
    pub(crate) fn covered(&self) -> impl Iterator<Item = USizeVec2> {
        let width = self.view.width;
        let pixels = self.pixels.iter().enumerate();
        pixels
            .filter(|(_, own)| own[3] > 127)
            .map(move |(pixel, _)| USizeVec2::new(pixel % width, pixel / width))
    }

    /// The first and the last column and row of the object, if it shows.
    pub(crate) fn extent(&self) -> Option<[USizeVec2; 2]> {
        self.covered()
            .map(|at| [at; 2])
            .reduce(|[low, high], [at, _]| [low.min(at), high.max(at)])
    }

    /// The part that holds the object.
    pub(crate) fn cropped(&self) -> Self {
        let Some([low, high]) = self.extent() else {
            return self.clone();
        };
        let margin = USizeVec2::splat(4 + (MARGIN * (high - low).max_element() as f64) as usize);
        let first = low.saturating_sub(margin);
        let whole = USizeVec2::new(self.view.width, self.view.height);
        let size = (high + margin + 1).min(whole) - first;
        let kept = || {
            (0..size.y)
                .flat_map(|y| (0..size.x).map(move |x| (first.y + y) * whole.x + first.x + x))
        };
        let mut view = View {
            width: size.x,
            height: size.y,
            ..self.view
        };
        view.camera.principal_point -= DVec2::new(first.x as f64, first.y as f64);
        Self {
            view,
            pixels: kept().map(|pixel| self.pixels[pixel]).collect(),
            is_valid: kept()
                .filter_map(|pixel| self.is_valid.get(pixel).copied())
                .collect(),
        }
    }

    /// The intersection over the union of the mask and another, both cut at a half. Two empty masks
    /// agree.
    pub(crate) fn overlap(&self, mask: impl Iterator<Item = f64>) -> f64 {
        let pairs = mask
            .enumerate()
            .filter_map(|(pixel, own)| Some((own > 0.5, self.colour(pixel)?.w > 0.5)));
        let mut both = 0;
        let mut either = 0;
        for (a, b) in pairs {
            both += u32::from(a & b);
            either += u32::from(a | b);
        }
        if either == 0 {
            1.0
        } else {
            f64::from(both) / f64::from(either)
        }
    }
}
