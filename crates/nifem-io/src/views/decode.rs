//! Decodes PNG and JPEG files, whatever their names say.
//!
//! Pixels come as they are stored: like COLMAP, this ignores EXIF orientation and colour profiles.

use std::io::Cursor;
use std::path::Path;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::error::{Problem, parse_file};
use crate::limits::PIXELS;
use crate::{Error, check_memory};

/// A picture in rows from the top, kept as bytes because photographs are large.
pub(super) struct Raster {
    pub size: [usize; 2],
    /// Grey, grey and alpha, RGB, or RGBA.
    channels: usize,
    /// Whether a sample is two bytes, big-endian, or one.
    is_deep: bool,
    bytes: Vec<u8>,
}

impl Raster {
    pub fn read(path: &Path) -> Result<Self, Error> {
        parse_file(path, |bytes| match bytes {
            [0x89, b'P', b'N', b'G', ..] => png(bytes),
            [0xff, 0xd8, ..] => jpeg(bytes),
            _ => Err(Problem::new(
                "this is not a PNG or JPEG image; convert it to one",
            )),
        })
    }

    fn sample(&self, pixel: usize, channel: usize) -> f32 {
        let at = pixel * self.channels + channel;
        match self.is_deep {
            true => {
                f32::from(u16::from_be_bytes([
                    self.bytes[2 * at],
                    self.bytes[2 * at + 1],
                ])) / 65535.0
            }
            false => f32::from(self.bytes[at]) / 255.0,
        }
    }

    pub fn colour(&self, pixel: usize) -> [f32; 3] {
        if self.channels < 3 {
            [self.sample(pixel, 0); 3]
        } else {
            [0, 1, 2].map(|channel| self.sample(pixel, channel))
        }
    }

    /// The alpha channel, unless it is absent or opaque everywhere.
    pub fn alpha(&self) -> Option<Vec<f32>> {
        let alpha =
            (0..self.size[0] * self.size[1]).map(|pixel| self.sample(pixel, self.channels - 1));
        (self.has_alpha() && alpha.clone().any(|alpha| alpha < 1.0)).then(|| alpha.collect())
    }

    pub fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2)
    }
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::new(format!(
        "the image is damaged or cut short: {}",
        cause.to_string().trim()
    ))
}

/// Refuses a size that is too large, or that the file is too short to hold, before anything is
/// allocated for it.
fn plausible([width, height]: [usize; 2], most: usize) -> Result<(), Problem> {
    let pixels = width.saturating_mul(height);
    let claim = format!("its header claims {width} × {height} pixels");
    PIXELS.check(&format!("{claim}, which is"), pixels as u64)?;
    if !(1..=most).contains(&pixels) {
        return Err(damaged(claim));
    }
    // Its samples and its mask.
    Ok(check_memory("decoding it", 12.0 * pixels as f64)?)
}

fn png(file: &[u8]) -> Result<Raster, Problem> {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(png::Transformations::EXPAND);
    let header = decoder.read_header_info().map_err(damaged)?;
    // Deflate shrinks nothing more than 1032 times.
    let most = file.len().saturating_mul(8 * 1032) / header.bits_per_pixel();
    plausible([header.width as usize, header.height as usize], most)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut bytes = vec![
        0;
        reader
            .output_buffer_size()
            .ok_or_else(|| damaged("it is too large"))?
    ];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let size = [frame.width as usize, frame.height as usize];
    let is_deep = frame.bit_depth == png::BitDepth::Sixteen;
    Ok(Raster {
        size,
        channels: frame.color_type.samples(),
        is_deep,
        bytes,
    })
}

fn jpeg(file: &[u8]) -> Result<Raster, Problem> {
    // The decoder would fill in what is missing with grey.
    if !scans(file).windows(2).any(|marker| marker == [0xff, 0xd9]) {
        return Err(damaged("it has no end marker"));
    }
    let options = DecoderOptions::default()
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX);
    // Strictness would refuse the stray bytes that some cameras leave between segments.
    let options = options
        .set_strict_mode(false)
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(file), options);
    decoder.decode_headers().map_err(damaged)?;
    let size: [usize; 2] = decoder
        .dimensions()
        .ok_or_else(|| damaged("it has no size"))?
        .into();
    // A block of 64 pixels takes at least a bit.
    plausible(size, file.len().saturating_mul(8 * 64))?;
    let bytes = decoder.decode().map_err(damaged)?;
    match bytes.len() / (size[0] * size[1]) {
        channels @ (1 | 3) => Ok(Raster {
            size,
            channels,
            is_deep: false,
            bytes,
        }),
        _ => Err(damaged("it is neither grey nor RGB")),
    }
}

/// What follows a JPEG file's metadata, which may hold a whole thumbnail with its own end marker.
fn scans(file: &[u8]) -> &[u8] {
    let mut rest = &file[2..];
    while let &[0xff, 0xc0..=0xd7 | 0xdb..=0xfe, high, low, ..] = rest {
        rest = rest
            .get(2 + usize::from(u16::from_be_bytes([high, low]))..)
            .unwrap_or_default();
    }
    rest
}
