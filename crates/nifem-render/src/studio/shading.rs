//! Lights the part and its ghost. Light changes a colour's brightness within narrow limits, and
//! never its hue.

use glam::{DVec3, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::Panel;
use super::normals::{Edges, Normals};
use super::scale::Scale;
use crate::canvas::{Colour, to_bytes};
use crate::{BAND_ROWS, Band, Camera, Image, Rasterizer, SAMPLES};

pub(crate) const BACKDROP: [Colour; 2] = [
    Colour::new(253.0, 253.0, 254.0),
    Colour::new(238.0, 241.0, 245.0),
];
const GHOST: Colour = Colour::new(96.0, 106.0, 124.0);
const CLAY: Colour = Colour::new(238.0, 208.0, 180.0);
/// Towards the lights, in the camera's frame.
const KEY_LIGHT: Vec3 = Vec3::new(-0.40, 0.64, 0.656);
const FILL_LIGHT: Vec3 = Vec3::new(0.36, 0.0, 0.933);
const HIGHLIGHT: Vec3 = Vec3::new(-0.22, 0.352, 0.91);

/// A mesh as the camera sees it.
struct Projected<'a> {
    vertices: Vec<Vec3>,
    normals: Normals<'a>,
}

/// Draws the part on an empty picture, and returns its nearness at each pixel, which is zero off
/// the part.
pub(crate) fn render(
    image: &mut Image,
    subject: &Panel,
    camera: &Camera,
    scale: &Scale,
    edges: Edges,
) -> Vec<f32> {
    let width = image.width;
    let height = image.height;
    let project = |positions: &[DVec3]| Projected {
        vertices: positions
            .iter()
            .map(|&position| camera.project(position))
            .collect(),
        normals: Normals::new(positions, subject.triangles, camera, edges),
    };
    let (part, ghost) = rayon::join(|| project(subject.positions), || subject.rest.map(project));
    let rasterize = |mesh| Rasterizer::new(mesh, subject.triangles, width, height);
    let part_raster = rasterize(&part.vertices);
    let ghost = ghost
        .as_ref()
        .map(|ghost| (rasterize(&ghost.vertices), ghost));
    let levels: Vec<f32> = subject
        .values
        .iter()
        .map(|&value| scale.level(value))
        .collect();

    let shade_part = |triangle: u32, point: Vec2| {
        let weights = part_raster.barycentrics(triangle, point);
        let normal = part.normals.at(triangle, weights);
        if levels.is_empty() {
            return lit_clay(normal);
        }
        let corners = subject.triangles[triangle as usize].map(|vertex| levels[vertex as usize]);
        lit(scale.colour(weights.dot(corners.into())), normal)
    };
    let mut nearness = vec![0.0; width * height];
    let bands = image
        .rgb
        .as_chunks_mut::<3>()
        .0
        .par_chunks_mut(width * BAND_ROWS)
        .zip(nearness.par_chunks_mut(width * BAND_ROWS));
    bands.enumerate().for_each_init(
        <[Band; 2]>::default,
        |[front, behind], (number, (pixels, nearness))| {
            part_raster.draw(number, front);
            ghost
                .iter()
                .for_each(|(raster, _)| raster.draw(number, behind));
            for (row, pixels) in pixels.chunks_mut(width).enumerate() {
                let y = number * BAND_ROWS + row;
                for (x, pixel) in pixels.iter_mut().enumerate() {
                    let at = row * width + x;
                    let on_part = front.nearness[at];
                    let on_ghost = behind.nearness.get(at).copied().unwrap_or_default();
                    if on_part + on_ghost == Vec4::ZERO {
                        continue;
                    }
                    let backdrop = Colour::from_array(pixel.map(f32::from));
                    let point = |sample: usize| Vec2::new(x as f32, y as f32) + SAMPLES[sample];
                    // The ghost stays behind the part, so that it tints no colour.
                    let shade = |sample: usize| match &ghost {
                        _ if on_part[sample] > 0.0 => {
                            shade_part(front.triangles[at][sample], point(sample))
                        }
                        Some((raster, ghost)) if on_ghost[sample] > 0.0 => {
                            let triangle = behind.triangles[at][sample];
                            let normal = ghost
                                .normals
                                .at(triangle, raster.barycentrics(triangle, point(sample)));
                            backdrop.lerp(GHOST, 0.24 - 0.15 * normal.dot(KEY_LIGHT).max(0.0))
                        }
                        _ => backdrop,
                    };
                    // Within one smooth stretch of surface, one sample is as good as four.
                    let smooth = on_part.min_element()
                        > (1.0 - 1.5 / camera.focal as f32) * on_part.max_element();
                    let [first, others @ ..] = front.triangles[at];
                    let smooth = smooth
                        && others
                            .into_iter()
                            .all(|other| !part.normals.is_crease(first, other));
                    *pixel = to_bytes(if smooth {
                        shade(0)
                    } else {
                        0.25 * (0..4).map(shade).sum::<Colour>()
                    });
                    nearness[at] = on_part.max_element();
                }
            }
        },
    );
    darken_hollows(image, &nearness, camera.focal as f32);
    nearness
}

fn lit(colour: Colour, normal: Vec3) -> Colour {
    let key = normal.dot(KEY_LIGHT).max(0.0);
    let diffuse = 0.62 + 0.28 * key + 0.2 * normal.dot(FILL_LIGHT).max(0.0);
    // A white sheen gives form to dark colours, which brightness alone cannot.
    let sheen = 0.02 + 0.08 * key * key + 0.09 * normal.dot(HIGHLIGHT).max(0.0).powi(24);
    (diffuse.min(1.0) * colour).lerp(Colour::splat(255.0), sheen)
}

/// Clay stands for no value, so it can take deeper shadows, which show bumps better.
fn lit_clay(normal: Vec3) -> Colour {
    let diffuse =
        0.38 + 0.5 * normal.dot(KEY_LIGHT).max(0.0) + 0.22 * normal.dot(FILL_LIGHT).max(0.0);
    (diffuse * CLAY).lerp(
        Colour::splat(255.0),
        0.03 + 0.12 * normal.dot(HIGHLIGHT).max(0.0).powi(24),
    )
}

/// Shades what lies in a crease or just behind something else, so that overlapping parts of one
/// colour stay apart.
fn darken_hollows(image: &mut Image, nearness: &[f32], focal: f32) {
    const OFFSETS: [(isize, isize); 8] = [
        (2, 0),
        (0, 2),
        (3, 3),
        (-3, 3),
        (7, 2),
        (-2, 7),
        (6, 9),
        (-9, 6),
    ];
    const MARGIN: usize = 9;
    let width = image.width;
    let height = image.height;
    let rows = image
        .rgb
        .as_chunks_mut::<3>()
        .0
        .par_chunks_mut(width)
        .enumerate()
        .take(height - MARGIN)
        .skip(MARGIN);
    rows.for_each(|(y, pixels)| {
        for x in (MARGIN..width - MARGIN).filter(|x| nearness[y * width + x] > 0.0) {
            let at = y * width + x;
            let pixels_per_nearness = focal / nearness[at];
            // A plane's nearness is linear, so opposite neighbours cancel unless the surface bends
            // or is overlapped.
            let hollowness = |(dx, dy): (isize, isize)| {
                let offset = dy * width as isize + dx;
                let rise = nearness[at.wrapping_add_signed(offset)]
                    + nearness[at.wrapping_add_signed(-offset)]
                    - 2.0 * nearness[at];
                (rise * pixels_per_nearness / (2 * (dx.abs() + dy.abs())) as f32 - 0.1)
                    .clamp(0.0, 1.0)
            };
            let light = 1.0
                - 0.32 * OFFSETS.into_iter().map(hollowness).sum::<f32>() / OFFSETS.len() as f32;
            pixels[x] = to_bytes(light * Colour::from_array(pixels[x].map(f32::from)));
        }
    });
}
