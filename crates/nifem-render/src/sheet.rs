//! Small pictures in rows and columns.

use glam::Vec2;

use crate::Image;
use crate::canvas::{FAINT_INK, INK, PAPER, shortened};

const GAP: usize = 12;
const HEADING: usize = 26;
const CAPTION: usize = 24;

/// Draws each column's pictures one above the other, with its caption under them. `rows` names what
/// each row shows.
pub fn contact_sheet(rows: &[&str], columns: &[(String, Vec<Image>)]) -> Image {
    let pictures = || columns.iter().flat_map(|(_, pictures)| pictures);
    let width = pictures()
        .map(|picture| picture.width)
        .fold(120, usize::max)
        + GAP;
    let height = pictures().map(|picture| picture.height).max().unwrap_or(0) + HEADING;
    let mut sheet = Image::blank(
        GAP + columns.len().max(1) * width,
        GAP + rows.len() * height + CAPTION,
        [PAPER; 2],
    );
    for (row, title) in rows.iter().enumerate() {
        sheet.text(
            Vec2::new(GAP as f32, (GAP / 2 + row * height + HEADING / 2) as f32),
            16.0,
            INK,
            title,
        );
    }
    for (column, (caption, pictures)) in columns.iter().enumerate() {
        let left = GAP + column * width;
        for (row, picture) in pictures.iter().take(rows.len()).enumerate() {
            let lines = sheet
                .rgb
                .chunks_mut(3 * sheet.width)
                .skip(GAP / 2 + row * height + HEADING);
            for (line, own) in lines.zip(picture.rgb.chunks(3 * picture.width.max(1))) {
                line[3 * left..][..own.len()].copy_from_slice(own);
            }
        }
        let start = Vec2::new(left as f32, (sheet.height - GAP / 2 - CAPTION / 2) as f32);
        sheet.text(
            start,
            13.0,
            FAINT_INK,
            &shortened(caption, 13.0, (width - GAP) as f32),
        );
    }
    sheet
}
