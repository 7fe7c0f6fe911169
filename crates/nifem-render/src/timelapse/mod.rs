//! An animation of a part as it changes.

mod palette;

use glam::{DVec2, DVec3, Vec2};
use palette::Palette;
use rayon::prelude::*;

use crate::canvas::{ACCENT, Colour, FAINT_INK, INK, RULE, shortened};
use crate::studio::{Edges, Scale, annotations, shading, viewpoint};
use crate::{Camera, Image, Panel, Quantity};

const SIZE: usize = 560;
const MARGIN: f32 = 26.0;
/// Flat, because a gradient would band and compress badly.
const BACKDROP: Colour = Colour::new(247.0, 248.0, 250.0);
/// How long a frame and the last frame are shown, in hundredths of a second.
const DELAY: u16 = 12;
const HOLD: u16 = 200;

/// [`timelapse_of`] stress.
pub fn timelapse(frames: &[Panel], up: DVec3) -> Vec<u8> {
    timelapse_of(frames, Quantity::Stress, up)
}

/// Encodes a GIF of 560 × 560 pixels that loops, and holds its last frame for two seconds.
///
/// The middle and the last frame set the camera and the colour scale, since the first ones may be a
/// cloud of noise. An `up` of zero stands for +y.
pub fn timelapse_of(frames: &[Panel], quantity: Quantity, up: DVec3) -> Vec<u8> {
    let mut frames: Vec<Panel> = frames.iter().map(Panel::drawable).collect();
    if frames.is_empty() {
        frames.push(Panel::default());
    }
    let values: Vec<&[f64]> = frames
        .iter()
        .map(|frame| frame.values)
        .filter(|values| !values.is_empty())
        .collect();
    let peak = values
        .iter()
        .copied()
        .flatten()
        .copied()
        .filter(|value| value.is_finite())
        .fold(0.0, f64::max);
    let scale = Scale::shared(quantity, &middle_and_last(&values), peak);
    let lines = frames
        .iter()
        .map(|frame| frame.caption.len())
        .max()
        .unwrap_or(0);
    let top = 62.0 + 20.0 * lines as f32;
    let right = SIZE as f32 - if values.is_empty() { 0.0 } else { 84.0 };
    let corners = [
        DVec2::new(36.0, f64::from(top) + 10.0),
        DVec2::new(f64::from(right) - 36.0, SIZE as f64 - 56.0),
    ];
    let shown: Vec<Panel> = frames
        .iter()
        .copied()
        .filter(|frame| !frame.triangles.is_empty())
        .collect();
    let camera = viewpoint::choose(&middle_and_last(&shown), up, None, &scale, corners);

    let draw = |(number, frame): (usize, &Panel)| {
        let mut image = part(frame, &camera, &scale, top, right);
        lettering(&mut image, frame, (number + 1) as f32 / frames.len() as f32);
        if !values.is_empty() {
            annotations::colour_bar(
                &mut image,
                &scale,
                [Vec2::new(476.0, 200.0), Vec2::new(490.0, 460.0)],
                15.0,
            );
        }
        image
    };
    let images: Vec<Image> = frames.par_iter().enumerate().map(draw).collect();
    encode(&images).expect("frames of one size can be written to memory")
}

fn middle_and_last<T: Copy>(items: &[T]) -> Vec<T> {
    items
        .get(items.len().saturating_sub(1) / 2)
        .into_iter()
        .chain(items.last())
        .copied()
        .collect()
}

/// The part, faded out where it would run under the lettering: above `top`, beyond `right` and
/// along the bottom.
fn part(frame: &Panel, camera: &Camera, scale: &Scale, top: f32, right: f32) -> Image {
    const FADE: f32 = 14.0;
    let mut image = Image::blank(SIZE, SIZE, [BACKDROP; 2]);
    shading::render(&mut image, frame, camera, scale, Edges::Creased);
    if let Some(marker) = frame.marker {
        annotations::ball(&mut image, camera.project(marker), 8.0);
    }
    let size = Vec2::splat(SIZE as f32);
    let bottom = size.y - 44.0;
    let right = if right < size.x {
        right - 20.0
    } else {
        size.x + FADE
    };
    image.fill(
        [Vec2::ZERO, size.with_y(top + FADE)],
        |point| (point.y - top) / FADE,
        |_| BACKDROP,
    );
    image.fill(
        [Vec2::Y * (bottom - FADE), size],
        |point| (bottom - point.y) / FADE,
        |_| BACKDROP,
    );
    image.fill(
        [Vec2::X * (right - FADE), size],
        |point| (right - point.x) / FADE,
        |_| BACKDROP,
    );
    image
}

fn lettering(image: &mut Image, frame: &Panel, progress: f32) {
    let width = SIZE as f32 - 2.0 * MARGIN;
    image.text(
        Vec2::new(MARGIN, 34.0),
        24.0,
        INK,
        &shortened(frame.title, 24.0, width),
    );
    for (number, line) in frame.caption.iter().enumerate() {
        image.text(
            Vec2::new(MARGIN, 61.0 + 20.0 * number as f32),
            16.0,
            FAINT_INK,
            &shortened(line, 16.0, width),
        );
    }
    let start = Vec2::new(MARGIN, SIZE as f32 - MARGIN);
    image.line(start, start + Vec2::X * width, 4.0, RULE);
    image.line(start, start + Vec2::X * width * progress, 4.0, ACCENT);
}

fn encode(images: &[Image]) -> Result<Vec<u8>, gif::EncodingError> {
    let palette = Palette::new(images);
    let size = SIZE as u16;
    let compress = |(number, image): (usize, &Image)| {
        let mut frame = gif::Frame::from_indexed_pixels(size, size, palette.indices(image), None);
        frame.delay = if number + 1 == images.len() {
            HOLD
        } else {
            DELAY
        };
        frame.make_lzw_pre_encoded();
        frame
    };
    let mut encoder = gif::Encoder::new(Vec::new(), size, size, palette.rgb())?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    for frame in images
        .par_iter()
        .enumerate()
        .map(compress)
        .collect::<Vec<_>>()
    {
        encoder.write_lzw_pre_encoded_frame(&frame)?;
    }
    encoder.into_inner()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::studio::fixtures::{ball, on_threads};

    /// Each frame's delay, and how many pixels of its middle row are not backdrop.
    fn decode(bytes: &[u8]) -> Vec<(u16, usize)> {
        let decoder = gif::DecodeOptions::new().read_info(bytes).unwrap();
        assert_eq!(decoder.repeat(), gif::Repeat::Infinite);
        let covered = |pixels: &[u8]| {
            pixels[SIZE * SIZE / 2..][..SIZE]
                .iter()
                .filter(|&&index| index != 0)
                .count()
        };
        decoder
            .into_iter()
            .map(Result::unwrap)
            .map(|frame| (frame.delay, covered(&frame.buffer)))
            .collect()
    }

    #[test]
    fn the_first_frame_does_not_set_the_camera_and_the_last_is_held() {
        let mesh = ball();
        let sizes = [3.0, 1.0, 0.5].map(|size| {
            mesh.vertices
                .iter()
                .map(|vertex| size * vertex)
                .collect::<Vec<_>>()
        });
        let frames = sizes.each_ref().map(|positions| Panel {
            positions,
            triangles: &mesh.triangles,
            ..Panel::default()
        });
        let bytes = on_threads(1, || timelapse(&frames, DVec3::Z));
        assert!(bytes == on_threads(3, || timelapse(&frames, DVec3::Z)));
        assert!(matches!(
            decode(&bytes)[..],
            [(DELAY, SIZE), (DELAY, 420..440), (HOLD, 205..225)]
        ));
    }

    #[test]
    fn nothing_still_makes_a_valid_file() {
        assert_eq!(decode(&timelapse(&[], DVec3::ZERO)), [(HOLD, 0)]);
        let positions = &[DVec3::NAN; 3];
        let values = &[f64::INFINITY; 3];
        let diverged = Panel {
            positions,
            triangles: &[[0, 1, 2]],
            values,
            ..Panel::default()
        };
        assert_eq!(
            decode(&timelapse(&[Panel::default(), diverged], DVec3::ZERO)).len(),
            2
        );
    }
}
