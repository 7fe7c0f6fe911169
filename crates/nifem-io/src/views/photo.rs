//! Loads a photograph and its mask, as an ideal camera would have taken them.

use glam::DVec2;

use super::decode::Raster;
use super::resample::{area_average, undistort, unweigh, weigh};
use super::{Distortion, PosedImage};
use crate::Error;

/// Unequal focal lengths are left alone if they move no pixel by more than this share of its width.
const NEGLIGIBLE_SHIFT: f64 = 0.02;

/// A photograph as an ideal pinhole camera with square pixels sees it. Pixels are in rows from the
/// top.
#[derive(Clone, Debug, PartialEq)]
pub struct Photo {
    /// In pixels.
    pub width: usize,
    /// In pixels.
    pub height: usize,
    /// The focal length, in pixels.
    pub focal: f64,
    /// In pixels from the top left corner.
    pub principal_point: DVec2,
    /// sRGB from 0 to 1, not premultiplied.
    pub colour: Vec<[f32; 3]>,
    /// How much of each pixel the object covers, from 0 to 1.
    pub mask: Vec<f32>,
    /// False where undistortion has no source pixel, and the colour and mask are zero. Empty if all
    /// are valid.
    pub is_valid: Vec<bool>,
}

impl PosedImage {
    /// Decodes the image and its mask, and reduces them so that the longer side is at most
    /// `longest` pixels.
    ///
    /// The image may have been resized since it was posed, and the mask apart from it, but neither
    /// cropped. Reduction averages over areas, weighting colour by the mask. Distortion and unequal
    /// focal lengths are resampled away. If none of this is needed, the pixels are the file's.
    pub fn load(&self, longest: usize) -> Result<Photo, Error> {
        let raster = self.raster()?;
        let mask = self.read_mask(&raster)?;
        let from = raster.size;
        let (focals, centre) = self.lens.at_size(raster.size);
        let sides = DVec2::new(from[0] as f64, from[1] as f64);

        // The axis with the longer focal length is squeezed, so that one pass makes the pixels both
        // square and few.
        let stretch = focals / focals.min_element();
        let is_square = ((stretch - 1.0) * sides).max_element() < NEGLIGIBLE_SHIFT;
        let stretch = if is_square { DVec2::ONE } else { stretch };
        let step = stretch * ((sides / stretch).max_element() / longest.max(1) as f64).max(1.0);
        let to = (sides / step)
            .round()
            .to_array()
            .map(|side| (side as usize).max(1));
        let (colour, mask) = if step == DVec2::ONE {
            (
                (0..mask.len()).map(|pixel| raster.colour(pixel)).collect(),
                mask,
            )
        } else {
            let means = area_average(from, to, step, |pixel| {
                weigh(raster.colour(pixel), mask[pixel])
            });
            means.into_iter().map(unweigh).unzip()
        };
        let focal = focals.x / step.x;
        let principal_point = centre / step;
        let photo = Photo {
            width: to[0],
            height: to[1],
            focal,
            principal_point,
            colour,
            mask,
            is_valid: Vec::new(),
        };
        Ok(if self.lens.distortion == Distortion::None {
            photo
        } else {
            undistort(&photo, &self.lens.distortion)
        })
    }

    fn raster(&self) -> Result<Raster, Error> {
        let refuse = |cause: String| Err(Error::malformed(&self.image, cause));
        self.lens
            .checked()
            .map_err(|cause| Error::malformed(&self.image, cause))?;
        if self.image.is_dir() {
            return refuse(
                "no image here can be paired with a pose; LLFF needs exactly one for each row"
                    .into(),
            );
        }
        if matches!(self.image.try_exists(), Ok(false)) {
            return refuse(
                "the image is missing; was it moved or renamed after the poses were made?".into(),
            );
        }
        let raster = Raster::read(&self.image)?;
        match self
            .lens
            .size
            .and_then(|stated| mismatch(raster.size, stated, "its pose is for"))
        {
            Some(cause) => refuse(format!("the image is {cause}")),
            None => Ok(raster),
        }
    }

    /// The mask, at the image's size.
    fn read_mask(&self, image: &Raster) -> Result<Vec<f32>, Error> {
        let Some(path) = &self.mask else {
            let lack = if image.has_alpha() {
                "its alpha is opaque everywhere"
            } else {
                "it has no alpha"
            };
            let cure = "make the background transparent, or put a mask of the same name, white on \
                        black, in masks/";
            let cause = || {
                Error::malformed(
                    &self.image,
                    format!("the image has no mask, and {lack}; {cure}"),
                )
            };
            return image.alpha().ok_or_else(cause);
        };
        if matches!(path.try_exists(), Ok(false)) {
            return Err(Error::malformed(
                path,
                "the mask is missing; is `mask_path` relative to the pose file?",
            ));
        }
        let raster = Raster::read(path)?;
        if let Some(cause) = mismatch(raster.size, image.size, "its image is") {
            return Err(Error::malformed(path, format!("the mask is {cause}")));
        }
        let mask = raster.alpha().unwrap_or_else(|| brightness(&raster));
        if raster.size == image.size {
            return Ok(mask);
        }
        let step = [0, 1].map(|axis| raster.size[axis] as f64 / image.size[axis] as f64);
        let means = area_average(raster.size, image.size, step.into(), |pixel| mask[pixel]);
        Ok(means.into_iter().map(|mean| mean.min(1.0)).collect())
    }
}

/// An opaque mask's values. Segmenters often mark the object with a label such as 1, which stands
/// for white.
fn brightness(raster: &Raster) -> Vec<f32> {
    let pixels = 0..raster.size[0] * raster.size[1];
    let mut mask: Vec<_> = pixels
        .map(|pixel| raster.colour(pixel).into_iter().fold(0.0, f32::max))
        .collect();
    let peak = mask.iter().copied().fold(0.0, f32::max);
    if peak > 0.0 && peak < 1.0 && mask.iter().all(|&value| value == 0.0 || value == peak) {
        mask.iter_mut().for_each(|value| *value /= peak);
    }
    mask
}

/// Says how two sizes differ, unless one is the other scaled and rounded up or down.
fn mismatch(size: [usize; 2], expected: [usize; 2], relation: &str) -> Option<String> {
    let [[width, height], [across, down]] =
        [size, expected].map(|size| size.map(|side| side as f64));
    let fits = |w: f64, h: f64| (w * down - h * across).abs() < (w + h).max(across + down);
    let cause = if fits(height, width) {
        "turned on its side, perhaps by its EXIF orientation"
    } else {
        "cropped"
    };
    (!fits(width, height))
        .then(|| format!("{width} × {height}, but {relation} {across} × {down}; was it {cause}?"))
}
