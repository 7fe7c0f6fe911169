//! NumPy's `.npy` arrays and `.npz` archives of them.

use std::io::{self, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::archive::Archive;
use crate::error::{Problem, parse_file, require};
use crate::text::quote;
use crate::{Error, Values, check_memory, write_atomic};

const MAGIC: &[u8] = b"\x93NUMPY";

/// The length along each axis, and the values with the last index varying fastest.
type Shaped = (Vec<usize>, Vec<f64>);

/// Reads a three-dimensional array of finite `float32` or `float64` values, from a `.npy` file or
/// an `.npz` archive. Of an archive it takes the array named `sdf`, or else the only one with three
/// axes.
///
/// Returns its shape, and its values with the last index varying fastest, whichever order the file
/// has them in.
pub fn read_grid(path: impl AsRef<Path>) -> Result<([usize; 3], Vec<f64>), Error> {
    parse_file(path.as_ref(), |bytes| {
        let (shape, values) = if bytes.starts_with(b"PK") {
            let mut archive = open(bytes)?;
            let name = grid_name(&mut archive)?;
            unpack(&mut archive, &name)?
        } else {
            parse(bytes)?
        };
        let wrong =
            |shape| Problem::new(format!("the array must have 3 axes, not shape {shape:?}"));
        Ok((shape.try_into().map_err(wrong)?, values))
    })
}

/// Reads the named arrays of finite `float32` or `float64` values from an archive, compressed or
/// not.
///
/// Returns the shape and values of each, in the order of `names`, with the last index varying
/// fastest.
pub fn read_npz(path: impl AsRef<Path>, names: &[&str]) -> Result<Vec<Shaped>, Error> {
    parse_file(path.as_ref(), |bytes| {
        let mut archive = open(bytes)?;
        Ok(names
            .iter()
            .map(|name| unpack(&mut archive, name))
            .collect::<Result<_, _>>()?)
    })
}

fn open(bytes: &[u8]) -> Result<Archive<'_>, String> {
    Archive::new(bytes).map_err(|cause| {
        format!("this is not a whole .npz archive ({cause}); write it with `numpy.savez`")
    })
}

fn unpack(archive: &mut Archive, name: &str) -> Result<Shaped, String> {
    let index = archive.find(&format!("{name}.npy"));
    let index = index.ok_or_else(|| format!("the archive has no array named {}", quote(name)))?;
    archive
        .unpack(index)
        .and_then(|bytes| parse(&bytes))
        .map_err(|cause| format!("in {}, {cause}", quote(name)))
}

fn grid_name(archive: &mut Archive) -> Result<String, String> {
    if archive.find("sdf.npy").is_some() {
        return Ok("sdf".to_owned());
    }
    let arrays = archive
        .names()
        .into_iter()
        .filter_map(|(index, name)| Some((index, name.strip_suffix(".npy")?.to_owned())));
    let mut is_grid =
        |index| Header::parse(&archive.start_of(index, 4096)).is_ok_and(|own| own.shape.len() == 3);
    let grids: Vec<String> = arrays
        .filter(|(index, _)| is_grid(*index))
        .map(|(_, name)| name)
        .collect();
    match &grids[..] {
        [] => Err("the archive has no array with 3 axes".to_owned()),
        [name] => Ok(name.clone()),
        [first, second, ..] => Err(format!(
            "the archive has several arrays with 3 axes, such as {} and {}; name the one to use \
             `sdf`",
            quote(first),
            quote(second)
        )),
    }
}

struct Header<'a> {
    shape: Vec<usize>,
    fortran_order: bool,
    /// NumPy's name for the type of the values.
    kind: String,
    /// What follows it.
    data: &'a [u8],
}

impl<'a> Header<'a> {
    fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let (header, data) = split_header(bytes)?;
        let header = String::from_utf8_lossy(header).replace('"', "'");
        let damaged = |key: &str| format!("the .npy header has no valid `{key}`");
        let entry = |key: &str| {
            let value = header
                .split_once(&format!("'{key}'"))
                .and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
            value.map(str::trim_start).ok_or_else(|| damaged(key))
        };
        let fortran_order = match entry("fortran_order")? {
            value if value.starts_with("True") => true,
            value if value.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        let sizes = entry("shape")?
            .strip_prefix('(')
            .and_then(|rest| rest.split_once(')'))
            .ok_or(damaged("shape"))?
            .0;
        // Python 2 wrote long integers with an L.
        let sizes = sizes
            .split(',')
            .map(|size| size.trim().trim_end_matches('L'))
            .filter(|size| !size.is_empty());
        let shape: Vec<usize> = sizes
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| damaged("shape"))?;
        // NumPy's own limit, which also bounds the work of reordering.
        if shape.len() > 64 {
            return Err(damaged("shape"));
        }

        let kind = entry("descr")?
            .strip_prefix('\'')
            .and_then(|rest| rest.split_once('\''))
            .map_or("records", |(k, _)| k);
        Ok(Self {
            shape,
            fortran_order,
            kind: kind.to_owned(),
            data,
        })
    }
}

/// Parses a `.npy` file with any number of axes.
pub(crate) fn parse(bytes: &[u8]) -> Result<Shaped, String> {
    let Header {
        shape,
        fortran_order,
        kind,
        data,
    } = Header::parse(bytes)?;
    type Decode = fn(&[u8]) -> Vec<f64>;
    let (size, decode): (usize, Decode) = match kind.as_str() {
        "<f4" => (4, |data| {
            decode(data, |bytes| f32::from_le_bytes(bytes).into())
        }),
        ">f4" => (4, |data| {
            decode(data, |bytes| f32::from_be_bytes(bytes).into())
        }),
        "<f8" => (8, |data| decode(data, f64::from_le_bytes)),
        ">f8" => (8, |data| decode(data, f64::from_be_bytes)),
        _ => {
            return Err(format!(
                "the array holds {}; save it as float32 or float64, with `astype`",
                quote(&kind)
            ));
        }
    };
    if shape.contains(&0) {
        return Err(format!("the array is empty: its shape is {shape:?}"));
    }
    let count = data.len() / size;
    if shape.iter().copied().try_fold(size, usize::checked_mul) != Some(data.len()) {
        return Err(format!(
            "the header promises the shape {shape:?}, but the file holds {count} values"
        ));
    }
    check_memory(
        &format!("an array of {count} values"),
        if fortran_order { 16.0 } else { 8.0 } * count as f64,
    )?;
    let values = decode(data);
    let in_fortran_order =
        |index| place(&shape, index).fold(0, |offset, (at, size)| offset * size + at);
    let values = match fortran_order {
        true => (0..values.len())
            .map(|index| values[in_fortran_order(index)])
            .collect(),
        false => values,
    };
    if let Some(index) = values.iter().position(|value| !value.is_finite()) {
        let mut at: Vec<_> = place(&shape, index).map(|(at, _)| at).collect();
        at.reverse();
        return Err(format!(
            "the value at {at:?} is {}; values must be finite",
            values[index]
        ));
    }
    Ok((shape, values))
}

/// Where the value with a flat index lies along each axis, and that axis's length, from the last
/// axis to the first.
fn place(shape: &[usize], mut index: usize) -> impl Iterator<Item = (usize, usize)> {
    shape.iter().rev().map(move |&size| {
        let at = index % size;
        index /= size;
        (at, size)
    })
}

fn split_header(bytes: &[u8]) -> Result<(&[u8], &[u8]), String> {
    let (length, rest) = match bytes.strip_prefix(MAGIC) {
        Some(&[1, _, a, b, ref rest @ ..]) => (u32::from_le_bytes([a, b, 0, 0]), rest),
        Some(&[2 | 3, _, a, b, c, d, ref rest @ ..]) => (u32::from_le_bytes([a, b, c, d]), rest),
        Some(_) => return Err("the .npy header is cut short, or of an unknown version".into()),
        None if bytes.starts_with(b"PK") => {
            return Err("this is an .npz archive; save one array with `numpy.save`".into());
        }
        None => return Err("this is not a .npy file; write it with `numpy.save`".into()),
    };
    rest.split_at_checked(length as usize)
        .ok_or_else(|| "the file ends inside its header".into())
}

fn decode<const SIZE: usize>(data: &[u8], value: impl Fn([u8; SIZE]) -> f64) -> Vec<f64> {
    data.as_chunks()
        .0
        .iter()
        .map(|&bytes| value(bytes))
        .collect()
}

/// A named array in an `.npz` archive.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    /// Its key in the archive.
    pub name: &'a str,
    /// Its length along each axis. A scalar has none.
    pub shape: &'a [usize],
    /// Its values, with the last index varying fastest.
    pub values: Values<'a>,
}

/// Writes one array, whose last index varies fastest.
pub fn write_npy(path: impl AsRef<Path>, shape: &[usize], values: Values) -> Result<(), Error> {
    write_atomic(path, |out| encode(out, shape, values))
}

/// Writes an uncompressed archive, as `numpy.savez` does.
pub fn write_npz(path: impl AsRef<Path>, arrays: &[Array]) -> Result<(), Error> {
    write_atomic(path, |out| {
        let mut archive = ZipWriter::new(out);
        for array in arrays {
            let large = array.values.layout().bytes.len() > i32::MAX as usize;
            let options = SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(large);
            archive.start_file(format!("{}.npy", array.name), options)?;
            encode(&mut archive, array.shape, array.values)?;
        }
        archive.finish()?;
        Ok(())
    })
}

fn encode(out: &mut impl Write, shape: &[usize], values: Values) -> io::Result<()> {
    let layout = values.layout();
    let count = shape
        .iter()
        .try_fold(1, |count: usize, &size| count.checked_mul(size));
    require(count == Some(layout.len), || {
        format!("{} values do not fill the shape {shape:?}", layout.len)
    })?;
    let order = if cfg!(target_endian = "big") {
        '>'
    } else {
        '<'
    };
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let header = format!(
        "{{'descr': '{order}{}', 'fortran_order': False, 'shape': ({sizes}), }}",
        layout.numpy_type
    );
    // The data starts at a multiple of 64 bytes, after 10 bytes of preamble and a header that ends
    // in a newline.
    let length = (10 + header.len() + 1).next_multiple_of(64) - 10;
    out.write_all(
        &[
            MAGIC,
            &[1, 0],
            &u16::try_from(length)
                .map_err(io::Error::other)?
                .to_le_bytes(),
        ]
        .concat(),
    )?;
    writeln!(out, "{header:width$}", width = length - 1)?;
    out.write_all(layout.bytes)
}
