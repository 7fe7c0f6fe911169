//! PNG images.

use std::io::{self, Write};
use std::path::Path;

use png::{BitDepth, ColorType, Compression, Encoder};

use crate::{Error, write_atomic};

/// Encodes 8-bit sRGB pixels, in rows from the top, favouring speed over size.
pub fn encode_png(out: impl Write, width: u32, height: u32, rgb: &[u8]) -> io::Result<()> {
    encode(out, width, height, ColorType::Rgb, rgb)
}

pub(crate) fn encode(
    out: impl Write,
    width: u32,
    height: u32,
    kind: ColorType,
    samples: &[u8],
) -> io::Result<()> {
    let mut encoder = Encoder::new(out, width, height);
    encoder.set_color(kind);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_compression(Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(samples)?;
    Ok(writer.finish()?)
}

/// Writes what [`encode_png`] gives to a file.
pub fn write_png(path: impl AsRef<Path>, width: u32, height: u32, rgb: &[u8]) -> Result<(), Error> {
    write_atomic(path, |out| encode_png(out, width, height, rgb))
}
