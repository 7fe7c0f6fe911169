//! Lights the part and its ghost. Light changes a colour's brightness within narrow limits, and never its hue.

use glam::{DVec3, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::scale::Scale;
use super::{HEIGHT, Preview, WIDTH};
use crate::canvas::{Colour, to_bytes};
use crate::{BAND_ROWS, Band, Camera, Image, Rasterizer, SAMPLES};

const BACKDROP: [Colour; 2] = [Colour::new(253.0, 253.0, 254.0), Colour::new(238.0, 241.0, 245.0)];
const GHOST: Colour = Colour::new(96.0, 106.0, 124.0);
/// Towards the lights, in the camera's frame.
const KEY_LIGHT: Vec3 = Vec3::new(-0.40, 0.64, 0.656);
const FILL_LIGHT: Vec3 = Vec3::new(0.36, 0.0, 0.933);
const HIGHLIGHT: Vec3 = Vec3::new(-0.22, 0.352, 0.91);

/// A mesh as the camera sees it.
struct Projected {
    vertices: Vec<Vec3>,
    /// In the camera's frame.
    normals: Vec<Vec3>,
}

impl Projected {
    fn new(positions: &[DVec3], triangles: &[[u32; 3]], camera: &Camera) -> Self {
        let mut normals = vec![DVec3::ZERO; positions.len()];
        for triangle in triangles {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
            let area = (b - a).cross(c - a);
            triangle.iter().for_each(|&vertex| normals[vertex as usize] += area);
        }
        Self {
            vertices: positions.iter().map(|&position| camera.project(position)).collect(),
            normals: normals.iter().map(|&normal| (camera.rotation * normal).as_vec3().normalize_or(Vec3::Z)).collect(),
        }
    }
}

/// The picture without its annotations, and the part's nearness at each pixel, which is zero off the part.
pub(super) fn render(subject: &Preview, camera: &Camera, scale: &Scale) -> (Image, Vec<f32>) {
    let project = |positions| Projected::new(positions, subject.triangles, camera);
    let (part, ghost) = rayon::join(|| project(subject.positions), || subject.rest.map(project));
    let rasterize = |mesh| Rasterizer::new(mesh, subject.triangles, WIDTH, HEIGHT);
    let (part_raster, ghost) =
        (rasterize(&part.vertices), ghost.as_ref().map(|ghost| (rasterize(&ghost.vertices), ghost)));
    let surface = |vertex: usize| part.normals[vertex].extend(scale.level(subject.stress[vertex]));
    let surface: Vec<Vec4> = (0..part.normals.len()).into_par_iter().map(surface).collect();

    let shade_part = |triangle: u32, point: Vec2| {
        let weights = part_raster.barycentrics(triangle, point);
        let [a, b, c] = subject.triangles[triangle as usize].map(|vertex| surface[vertex as usize]);
        let here = weights.x * a + weights.y * b + weights.z * c;
        lit(scale.colour(here.w), here.truncate().normalize_or(Vec3::Z))
    };
    let mut image = Image { width: WIDTH, height: HEIGHT, rgb: vec![0; 3 * WIDTH * HEIGHT] };
    let mut nearness = vec![0.0; WIDTH * HEIGHT];
    let bands = image
        .rgb
        .as_chunks_mut::<3>()
        .0
        .par_chunks_mut(WIDTH * BAND_ROWS)
        .zip(nearness.par_chunks_mut(WIDTH * BAND_ROWS));
    bands.enumerate().for_each_init(<[Band; 2]>::default, |[front, behind], (number, (pixels, nearness))| {
        part_raster.draw(number, front);
        ghost.iter().for_each(|(raster, _)| raster.draw(number, behind));
        for (row, pixels) in pixels.chunks_mut(WIDTH).enumerate() {
            let y = number * BAND_ROWS + row;
            let backdrop = BACKDROP[0].lerp(BACKDROP[1], y as f32 / HEIGHT as f32);
            pixels.fill(to_bytes(backdrop));
            for (x, pixel) in pixels.iter_mut().enumerate() {
                let at = row * WIDTH + x;
                let (on_part, on_ghost) = (front.nearness[at], behind.nearness.get(at).copied().unwrap_or_default());
                if on_part + on_ghost == Vec4::ZERO {
                    continue;
                }
                // The ghost stays behind the part, so that it tints no colour.
                let shade = |sample: usize| match &ghost {
                    _ if on_part[sample] > 0.0 => {
                        shade_part(front.triangles[at][sample], Vec2::new(x as f32, y as f32) + SAMPLES[sample])
                    }
                    Some((_, ghost)) if on_ghost[sample] > 0.0 => {
                        let normal =
                            ghost.normals[subject.triangles[behind.triangles[at][sample] as usize][0] as usize];
                        backdrop.lerp(GHOST, 0.24 - 0.15 * normal.dot(KEY_LIGHT).max(0.0))
                    }
                    _ => backdrop,
                };
                // Within one smooth stretch of surface, one sample is as good as four.
                let smooth = on_part.min_element() > (1.0 - 1.5 / camera.focal as f32) * on_part.max_element();
                *pixel = to_bytes(if smooth { shade(0) } else { 0.25 * (0..4).map(shade).sum::<Colour>() });
                nearness[at] = on_part.max_element();
            }
        }
    });
    darken_hollows(&mut image, &nearness, camera.focal as f32);
    (image, nearness)
}

fn lit(colour: Colour, normal: Vec3) -> Colour {
    let key = normal.dot(KEY_LIGHT).max(0.0);
    let diffuse = 0.62 + 0.28 * key + 0.2 * normal.dot(FILL_LIGHT).max(0.0);
    // A white sheen gives form to dark colours, which brightness alone cannot.
    let sheen = 0.02 + 0.08 * key * key + 0.09 * normal.dot(HIGHLIGHT).max(0.0).powi(24);
    (diffuse.min(1.0) * colour).lerp(Colour::splat(255.0), sheen)
}

/// Shades what lies in a crease or just behind something else, so that overlapping parts of one colour stay apart.
fn darken_hollows(image: &mut Image, nearness: &[f32], focal: f32) {
    const OFFSETS: [(isize, isize); 8] = [(2, 0), (0, 2), (3, 3), (-3, 3), (7, 2), (-2, 7), (6, 9), (-9, 6)];
    const MARGIN: usize = 9;
    let rows = image.rgb.as_chunks_mut::<3>().0.par_chunks_mut(WIDTH).enumerate().take(HEIGHT - MARGIN).skip(MARGIN);
    rows.for_each(|(y, pixels)| {
        for x in (MARGIN..WIDTH - MARGIN).filter(|x| nearness[y * WIDTH + x] > 0.0) {
            let at = y * WIDTH + x;
            let pixels_per_nearness = focal / nearness[at];
            // A plane's nearness is linear, so opposite neighbours cancel unless the surface bends or is overlapped.
            let hollowness = |(dx, dy): (isize, isize)| {
                let offset = dy * WIDTH as isize + dx;
                let rise = nearness[at.wrapping_add_signed(offset)] + nearness[at.wrapping_add_signed(-offset)]
                    - 2.0 * nearness[at];
                (rise * pixels_per_nearness / (2 * (dx.abs() + dy.abs())) as f32 - 0.1).clamp(0.0, 1.0)
            };
            let light = 1.0 - 0.32 * OFFSETS.into_iter().map(hollowness).sum::<f32>() / OFFSETS.len() as f32;
            pixels[x] = to_bytes(light * Colour::from_array(pixels[x].map(f32::from)));
        }
    });
}
