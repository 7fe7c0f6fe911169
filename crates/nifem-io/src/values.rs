//! Flat arrays of numbers, as the binary writers take them.

use bytemuck::cast_slice;

/// A flat array of numbers. Files hold them in this machine's byte order, and say which that is.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    /// 64-bit floats.
    F64(&'a [f64]),
    /// 32-bit floats.
    F32(&'a [f32]),
    /// 64-bit integers.
    I64(&'a [i64]),
    /// 32-bit integers.
    I32(&'a [i32]),
    /// Bytes.
    U8(&'a [u8]),
}

/// What a format needs to know of some [`Values`].
pub(crate) struct Layout<'a> {
    pub bytes: &'a [u8],
    pub len: usize,
    pub numpy_type: &'static str,
    pub vtk_type: &'static str,
}

impl<'a> Values<'a> {
    pub(crate) fn layout(self) -> Layout<'a> {
        let (bytes, len, numpy_type, vtk_type) = match self {
            Self::F64(values) => (cast_slice(values), values.len(), "f8", "Float64"),
            Self::F32(values) => (cast_slice(values), values.len(), "f4", "Float32"),
            Self::I64(values) => (cast_slice(values), values.len(), "i8", "Int64"),
            Self::I32(values) => (cast_slice(values), values.len(), "i4", "Int32"),
            Self::U8(values) => (values, values.len(), "u1", "UInt8"),
        };
        Layout {
            bytes,
            len,
            numpy_type,
            vtk_type,
        }
    }
}
