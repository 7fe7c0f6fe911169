//! JSON with arrays of numbers beside it; `page/viewer/packet.js` reads it.
//!
//! A packet is the length of a JSON header, that header, and the arrays, each padded to four bytes.

use std::io::Write;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use rayon::prelude::*;
use serde_json::{Value, json};

#[derive(Default)]
pub(crate) struct Packet {
    is_packed: bool,
    arrays: Vec<Vec<u8>>,
}

/// The difference of each word from the one `stride` before it, folded to be positive, with like
/// bytes together. Neighbours on a grid are alike, so little is left for the compressor to say.
fn differences<const BYTES: usize>(words: &[u32], stride: usize) -> Vec<u8> {
    let folded = |(at, word): (usize, &u32)| {
        let difference =
            word.wrapping_sub(at.checked_sub(stride).map_or(0, |before| words[before]));
        let signed = (difference << (32 - 8 * BYTES)) as i32 >> (32 - 8 * BYTES);
        (signed << 1 ^ signed >> 31) as u32
    };
    let folded: Vec<u32> = words.iter().enumerate().map(folded).collect();
    let mut bytes = Vec::with_capacity(BYTES * words.len());
    (0..BYTES)
        .for_each(|plane| bytes.extend(folded.iter().map(|word| (word >> (8 * plane)) as u8)));
    bytes
}

impl Packet {
    /// For the socket, where time counts and size does not.
    pub fn plain() -> Self {
        Self::default()
    }

    /// For a file: reals keep 16 bits, and everything is compressed.
    pub fn packed() -> Self {
        Self {
            is_packed: true,
            arrays: Vec::new(),
        }
    }

    fn add(&mut self, bytes: Vec<u8>, mut description: Value) -> Value {
        description["$array"] = self.arrays.len().into();
        self.arrays.push(bytes);
        description
    }

    /// Adds rows of numbers that lie round `centre`, and returns what stands for them in the JSON.
    ///
    /// The last state of a failed solve may not be finite. Such numbers are shown as the centre.
    pub fn reals<const N: usize>(
        &mut self,
        rows: impl Iterator<Item = [f64; N]>,
        centre: [f64; N],
    ) -> Value {
        let origin = if self.is_packed { centre } else { [0.0; N] };
        let finite = |value: f32| if value.is_finite() { value } else { 0.0 };
        let rows: Vec<[f32; N]> = rows
            .map(|row| std::array::from_fn(|at| finite((row[at] - origin[at]) as f32)))
            .collect();
        let values = rows.as_flattened();
        if !self.is_packed {
            let bytes: Vec<_> = values.iter().map(|value| value.to_le_bytes()).collect();
            return self.add(bytes.into_flattened(), json!({ "kind": "real" }));
        }
        let step = values
            .iter()
            .fold(1e-30_f32, |most, value| most.max(value.abs()))
            / f32::from(i16::MAX);
        let round = |value: &f32| (value / step + 0.5_f32.copysign(*value)) as i32 as u32;
        let bytes = differences::<2>(&values.iter().map(round).collect::<Vec<_>>(), N);
        self.add(
            bytes,
            json!({ "kind": "real", "stride": N, "step": step, "centre": &centre[..] }),
        )
    }

    /// Adds numbers that lie round zero.
    pub fn scalars(&mut self, values: impl Iterator<Item = f64>) -> Value {
        self.reals(values.map(|value| [value]), [0.0])
    }

    /// Adds rows of indices.
    pub fn indices<const N: usize>(&mut self, rows: &[[u32; N]]) -> Value {
        let bytes = match self.is_packed {
            true => differences::<4>(rows.as_flattened(), N),
            false => rows
                .as_flattened()
                .iter()
                .map(|index| index.to_le_bytes())
                .collect::<Vec<_>>()
                .into_flattened(),
        };
        self.add(bytes, json!({ "kind": "index", "stride": N }))
    }

    /// The bytes of a body that refers to the arrays.
    pub fn finish(self, body: Value) -> Vec<u8> {
        let deflate = |bytes: Vec<u8>| {
            let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
            encoder
                .write_all(&bytes)
                .and_then(|()| encoder.finish())
                .expect("memory can be written to")
        };
        let arrays = if self.is_packed {
            self.arrays.into_par_iter().map(deflate).collect()
        } else {
            self.arrays
        };
        let lengths: Vec<usize> = arrays.iter().map(Vec::len).collect();
        let header =
            json!({ "packed": self.is_packed, "lengths": lengths, "body": body }).to_string();
        let mut bytes = Vec::with_capacity(
            8 + header.len() + lengths.iter().map(|length| length + 3).sum::<usize>(),
        );
        bytes.extend((header.len() as u32).to_le_bytes());
        for part in [header.into_bytes()].into_iter().chain(arrays) {
            bytes.extend_from_slice(&part);
            bytes.resize(bytes.len().next_multiple_of(4), 0);
        }
        bytes
    }

    /// The bytes of a body that has no arrays.
    pub fn of(body: Value) -> Vec<u8> {
        Self::plain().finish(body)
    }
}
