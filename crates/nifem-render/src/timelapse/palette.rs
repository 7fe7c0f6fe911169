//! One palette for a whole animation, so that nothing flickers.

use color_quant::NeuQuant;
use glam::IVec3;

use super::BACKDROP;
use crate::Image;
use crate::canvas::{ACCENT, FAINT_INK, INK, RULE, to_bytes};

/// The first entries, which are kept exactly however rare they are.
const RESERVED: [glam::Vec3; 5] = [BACKDROP, INK, FAINT_INK, RULE, ACCENT];
/// About this many pixels of the frames choose the other colours.
const SAMPLES: usize = 60_000;
/// A colour whose squared distance from an entry is at most this is not dithered.
const UNSEEN_ERROR: i32 = 6;

pub(super) struct Palette {
    quantiser: NeuQuant,
    colours: Vec<[u8; 3]>,
}

impl Palette {
    pub fn new(images: &[Image]) -> Self {
        fn drawn(image: &Image) -> impl Iterator<Item = &[u8; 3]> {
            let backdrop = to_bytes(BACKDROP);
            image
                .rgb
                .as_chunks::<3>()
                .0
                .iter()
                .filter(move |&&pixel| pixel != backdrop)
        }
        let stride = 1 + images.iter().flat_map(drawn).count() / SAMPLES;
        let mut samples: Vec<&[u8; 3]> = images.iter().flat_map(drawn).step_by(stride).collect();
        // Each colour counts once more, so that the rare ones of the bar and the marker are not
        // drowned.
        let mut distinct = samples.clone();
        distinct.extend(images.last().into_iter().flat_map(drawn));
        distinct.sort_unstable_by_key(|pixel| (pixel.map(|channel| channel / 4), **pixel));
        distinct.dedup_by_key(|pixel| pixel.map(|channel| channel / 4));
        samples.extend(distinct.iter().cycle().take(samples.len() / 2));
        let rgba: Vec<u8> = samples
            .into_iter()
            .flat_map(|&[red, green, blue]| [red, green, blue, 255])
            .collect();
        let quantiser = NeuQuant::new(1, 256 - RESERVED.len(), &rgba);
        let colours = [
            &RESERVED.map(to_bytes),
            quantiser.color_map_rgb().as_chunks::<3>().0,
        ]
        .concat();
        Self { quantiser, colours }
    }

    pub fn rgb(&self) -> &[u8] {
        self.colours.as_flattened()
    }

    /// Dithers in a fixed pattern of 2 × 2 pixels, which unlike error diffusion stands still and
    /// compresses well.
    pub fn indices(&self, image: &Image) -> Vec<u8> {
        let index = |(at, pixel): (usize, &[u8; 3])| {
            if let Some(index) = self.colours[..RESERVED.len()]
                .iter()
                .position(|colour| colour == pixel)
            {
                return index as u8;
            }
            let wanted = IVec3::from_array(pixel.map(i32::from));
            let mut index = self.nearest(wanted);
            let mut error = IVec3::ZERO;
            // Each pixel of the pattern makes up for the error of those before it.
            for _ in 0..[[0, 2], [3, 1]][at / image.width % 2][at % image.width % 2] {
                error += wanted - IVec3::from_array(self.colours[index].map(i32::from));
                if error.length_squared() <= UNSEEN_ERROR {
                    break;
                }
                index = self.nearest(wanted + error);
            }
            index as u8
        };
        image
            .rgb
            .as_chunks::<3>()
            .0
            .iter()
            .enumerate()
            .map(index)
            .collect()
    }

    fn nearest(&self, colour: IVec3) -> usize {
        let rgba = colour
            .extend(255)
            .to_array()
            .map(|channel| channel.clamp(0, 255) as u8);
        RESERVED.len() + self.quantiser.index_of(&rgba)
    }
}
