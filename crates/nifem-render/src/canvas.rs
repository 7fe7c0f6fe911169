//! Pictures, and antialiased text and strokes on them.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use glam::{Vec2, Vec3};

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

/// An sRGB colour, with components from 0 to 255.
pub(crate) type Colour = Vec3;

pub(crate) const INK: Colour = Colour::new(28.0, 33.0, 44.0);
pub(crate) const FAINT_INK: Colour = Colour::new(92.0, 101.0, 118.0);
pub(crate) const RULE: Colour = Colour::new(220.0, 224.0, 231.0);
pub(crate) const ACCENT: Colour = Colour::new(0.0, 114.0, 178.0);
pub(crate) const PAPER: Colour = Colour::splat(255.0);

/// A picture in 8-bit sRGB.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// Red, green and blue of each pixel, row by row from the top.
    pub rgb: Vec<u8>,
}

pub(crate) fn to_bytes(colour: Colour) -> [u8; 3] {
    (colour + 0.5).to_array().map(|component| component as u8)
}

impl Image {
    /// An empty picture that fades from one colour at the top to another at the bottom.
    pub(crate) fn blank(width: usize, height: usize, [top, bottom]: [Colour; 2]) -> Self {
        let rows =
            (0..height).map(|y| to_bytes(top.lerp(bottom, y as f32 / height as f32)).repeat(width));
        Self {
            width,
            height,
            rgb: rows.collect::<Vec<_>>().concat(),
        }
    }

    /// Copies in a picture of the same height, from this column on.
    pub(crate) fn paste(&mut self, other: &Self, column: usize) {
        for (row, other) in self
            .rgb
            .chunks_mut(3 * self.width)
            .zip(other.rgb.chunks(3 * other.width))
        {
            row[3 * column..][..other.len()].copy_from_slice(other);
        }
    }

    fn blend(&mut self, x: i32, y: i32, colour: Colour, opacity: f32) {
        if (x as usize) < self.width && (y as usize) < self.height {
            let pixel = &mut self.rgb.as_chunks_mut::<3>().0[y as usize * self.width + x as usize];
            *pixel = to_bytes(
                Vec3::from_array(pixel.map(f32::from)).lerp(colour, opacity.clamp(0.0, 1.0)),
            );
        }
    }

    /// Paints a figure that lies between two corners, given its signed distance and its colour at
    /// each point.
    pub(crate) fn fill(
        &mut self,
        corners: [Vec2; 2],
        distance: impl Fn(Vec2) -> f32,
        colour: impl Fn(Vec2) -> Colour,
    ) {
        let size = Vec2::new(self.width as f32, self.height as f32);
        let [min, max] = [corners[0] - 2.0, corners[1] + 2.0]
            .map(|corner| corner.clamp(Vec2::ZERO, size).as_ivec2());
        for y in min.y..max.y {
            for x in min.x..max.x {
                let center = Vec2::new(x as f32, y as f32) + 0.5;
                self.blend(x, y, colour(center), 0.5 - distance(center));
            }
        }
    }

    /// A straight stroke with round ends.
    pub(crate) fn line(&mut self, from: Vec2, to: Vec2, width: f32, colour: Colour) {
        let distance = |point: Vec2| {
            let along = (point - from).dot(to - from) / from.distance_squared(to).max(1e-6);
            point.distance(from.lerp(to, along.clamp(0.0, 1.0))) - 0.5 * width
        };
        self.fill(
            [from.min(to) - width, from.max(to) + width],
            distance,
            |_| colour,
        );
    }

    /// Strokes that join points. A lone point is a dot, large enough to be seen.
    pub(crate) fn polyline(&mut self, points: &[Vec2], width: f32, colour: Colour) {
        if let [point] = *points {
            self.line(point, point, 2.5 * width, colour);
        }
        points
            .windows(2)
            .for_each(|ends| self.line(ends[0], ends[1], width, colour));
    }

    pub(crate) fn ring(&mut self, center: Vec2, radius: f32, width: f32, colour: Colour) {
        let distance = |point: Vec2| (point.distance(center) - radius).abs() - 0.5 * width;
        self.fill(
            [center - radius - width, center + radius + width],
            distance,
            |_| colour,
        );
    }

    /// A line of text that starts at `start`, with its digits centred on that height.
    pub(crate) fn text(&mut self, start: Vec2, size: f32, colour: Colour, text: &str) {
        let baseline = (start.y + 0.315 * size).round();
        for (glyph, offset, _) in layout(text, size) {
            let Some(outline) = FONT.outline_glyph(
                glyph.with_scale_and_position(size, point(start.x.round() + offset, baseline)),
            ) else {
                continue;
            };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                self.blend(
                    corner.x as i32 + x as i32,
                    corner.y as i32 + y as i32,
                    colour,
                    cover,
                )
            });
        }
    }
}

/// Each glyph, with where it starts and ends.
fn layout(text: &str, size: f32) -> impl Iterator<Item = (ab_glyph::GlyphId, f32, f32)> {
    let font = FONT.as_scaled(size);
    text.chars()
        .scan((0.0, None), move |(pen, previous), character| {
            let glyph = font.glyph_id(if character.is_control() {
                ' '
            } else {
                character
            });
            let start = *pen
                + previous
                    .replace(glyph)
                    .map_or(0.0, |previous| font.kern(previous, glyph));
            *pen = start + font.h_advance(glyph);
            Some((glyph, start, *pen))
        })
}

pub(crate) fn text_width(text: &str, size: f32) -> f32 {
    layout(text, size).last().map_or(0.0, |glyph| glyph.2)
}

/// The text, cut short with an ellipsis if it is wider than `width`.
pub(crate) fn shortened(text: &str, size: f32, width: f32) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    text.chars()
        .take(
            layout(text, size)
                .take_while(|glyph| glyph.2 <= width - size)
                .count(),
        )
        .chain(['…'])
        .collect()
}
