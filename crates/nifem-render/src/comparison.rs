//! States of a part side by side.

use glam::{DVec2, DVec3, Vec2};

use crate::canvas::RULE;
use crate::studio::{BACKDROP, Edges, Scale, annotations, shading, viewpoint};
use crate::{Image, Panel, Quantity};

const PANEL_WIDTH: usize = 700;
const BAR_WIDTH: usize = 140;
const HEIGHT: usize = 800;

/// Draws one to four panels of 700 × 800 pixels side by side, with one camera and one colour scale.
///
/// The scale's bar adds 140 pixels on the right if any panel has values. An `up` of zero stands for
/// +y.
pub fn comparison(panels: &[Panel], quantity: Quantity, up: DVec3) -> Image {
    let panels: Vec<Panel> = panels.iter().map(Panel::drawable).collect();
    let values: Vec<&[f64]> = panels
        .iter()
        .map(|panel| panel.values)
        .filter(|values| !values.is_empty())
        .collect();
    let scale = Scale::shared(quantity, &values, 0.0);
    let lines = panels
        .iter()
        .map(|panel| panel.caption.len())
        .max()
        .unwrap_or(0);
    let top = f64::from(annotations::heading_height(lines)) + 24.0;
    let corners = [
        DVec2::new(50.0, top),
        DVec2::new(PANEL_WIDTH as f64 - 50.0, HEIGHT as f64 - 84.0),
    ];
    let camera = viewpoint::choose(&panels, up, None, &scale, corners);

    let right = PANEL_WIDTH * panels.len().max(1);
    let mut image = Image::blank(
        right + if values.is_empty() { 0 } else { BAR_WIDTH },
        HEIGHT,
        BACKDROP,
    );
    for (number, panel) in panels.iter().enumerate() {
        let mut picture = Image::blank(PANEL_WIDTH, HEIGHT, BACKDROP);
        shading::render(&mut picture, panel, &camera, &scale, Edges::Creased);
        if let Some(marker) = panel.marker {
            annotations::ball(&mut picture, camera.project(marker), 11.0);
        }
        annotations::heading(&mut picture, panel.title, panel.caption);
        if number > 0 {
            picture.line(
                Vec2::new(0.5, 32.0),
                Vec2::new(0.5, HEIGHT as f32 - 32.0),
                1.0,
                RULE,
            );
        }
        image.paste(&picture, number * PANEL_WIDTH);
    }
    annotations::triad(&mut image, &camera);
    if !values.is_empty() {
        let left = right as f32 + 12.0;
        annotations::colour_bar(
            &mut image,
            &scale,
            [Vec2::new(left, 250.0), Vec2::new(left + 24.0, 690.0)],
            19.0,
        );
    }
    image
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::studio::fixtures::{ball, on_threads};

    #[test]
    fn panels_share_the_zoom_and_the_scale() {
        let mesh = ball();
        let half: Vec<DVec3> = mesh.vertices.iter().map(|vertex| 0.5 * vertex).collect();
        let [high, low] = [2e6, 1e6].map(|stress| vec![stress; half.len()]);
        let large = Panel {
            positions: &mesh.vertices,
            triangles: &mesh.triangles,
            values: &high,
            ..Panel::default()
        };
        let panels = [
            large,
            Panel {
                positions: &half,
                values: &low,
                ..large
            },
        ];
        let image = on_threads(1, || comparison(&panels, Quantity::Stress, DVec3::Z));
        assert!(image == on_threads(3, || comparison(&panels, Quantity::Stress, DVec3::Z)));

        let row = &image.rgb.as_chunks::<3>().0[405 * image.width..][..2 * PANEL_WIDTH];
        let yellow = row
            .iter()
            .filter(|pixel| pixel[0] > 150 && pixel[2] < 100)
            .count();
        let teal = row
            .iter()
            .filter(|pixel| pixel[0] < 100 && pixel[1] > 100)
            .count();
        assert!(
            yellow > 550 && (yellow as f32 / teal as f32 - 2.0).abs() < 0.05,
            "{yellow} and {teal}"
        );
    }

    #[test]
    fn the_marker_shows_through_clay_and_clay_has_no_bar() {
        let mesh = ball();
        let panel = Panel {
            positions: &mesh.vertices,
            triangles: &mesh.triangles,
            ..Panel::default()
        };
        let image = comparison(
            &[Panel {
                marker: Some(DVec3::ZERO),
                ..panel
            }],
            Quantity::Stress,
            DVec3::ZERO,
        );
        let [red, _, blue] = image.rgb.as_chunks::<3>().0[408 * image.width + 353];
        assert!(image.width == PANEL_WIDTH && red > 200 && blue < 60);
    }

    #[test]
    fn empty_and_diverged_parts_are_still_drawn() {
        assert_eq!(
            comparison(&[], Quantity::Stress, DVec3::NAN).width,
            PANEL_WIDTH
        );
        let mut mesh = ball();
        for bad in [f64::NAN, f64::INFINITY, f64::MAX, 1e-320, 0.0, -1.0] {
            mesh.vertices[0] = DVec3::splat(bad);
            let values = &vec![bad; mesh.vertices.len()];
            let marker = Some(DVec3::splat(bad));
            let positions = &mesh.vertices;
            let triangles = &mesh.triangles;
            let panel = Panel {
                positions,
                triangles,
                values,
                marker,
                rest: Some(&[]),
                ..Panel::default()
            };
            for quantity in [Quantity::Stress, Quantity::Stiffening] {
                assert_eq!(
                    comparison(&[panel, Panel::default()], quantity, DVec3::ZERO).width,
                    1540
                );
            }
        }
    }
}
