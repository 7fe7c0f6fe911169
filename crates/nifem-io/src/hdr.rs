//! Radiance pictures.

use std::io::Write;
use std::path::Path;

use crate::error::require;
use crate::{Error, write_atomic};

/// Writes finite linear colours, in rows from the top, as an uncompressed `.hdr` file. Negative
/// values become zero.
pub fn write_hdr(
    path: impl AsRef<Path>,
    width: usize,
    height: usize,
    rgb: &[[f32; 3]],
) -> Result<(), Error> {
    write_atomic(path, |out| {
        let is_filled = !rgb.is_empty() && width.checked_mul(height) == Some(rgb.len());
        require(is_filled, || {
            format!(
                "{} colours do not fill {width} × {height} pixels",
                rgb.len()
            )
        })?;
        require(
            rgb.as_flattened().iter().all(|value| value.is_finite()),
            || "a colour is not finite".into(),
        )?;
        write!(
            out,
            "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n"
        )?;
        rgb.iter()
            .try_for_each(|&colour| out.write_all(&rgbe(colour)))
    })
}

/// Three mantissas and their shared exponent.
///
/// The largest mantissa is at least 128, so no reader takes a pixel for the start of a compressed
/// run.
fn rgbe(colour: [f32; 3]) -> [u8; 4] {
    let peak = colour.into_iter().fold(0.0, f32::max);
    if peak < 1e-32 {
        return [0; 4];
    }
    // The peak is from a half to one times two to this power.
    let exponent = ((peak.to_bits() >> 23) as i32 - 126).min(127);
    let [red, green, blue] = colour.map(|value| (f64::from(value) * 2f64.powi(8 - exponent)) as u8);
    [red, green, blue, (exponent + 128) as u8]
}
