//! Typed lists in a glTF file's buffers. Items are decoded one at a time, since many primitives may
//! share one list.

use super::buffers::Buffers;
use super::document::Whole;
use crate::text::quote;

#[derive(Clone, Copy, PartialEq)]
enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    fn new(code: Whole) -> Result<Self, String> {
        Ok(match code.0 {
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            5125 => Self::U32,
            5126 => Self::F32,
            other => return Err(format!("{other} is not a component type")),
        })
    }

    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// The value at the start of some bytes.
    fn decode(self, bytes: &[u8], normalized: bool) -> f64 {
        let bits = bytes[..self.size()]
            .iter()
            .rfold(0, |bits, &byte| bits << 8 | u32::from(byte));
        let (value, one): (f64, f64) = match self {
            Self::I8 => ((bits as i8).into(), 127.0),
            Self::U8 => (bits.into(), 255.0),
            Self::I16 => ((bits as i16).into(), 32767.0),
            Self::U16 => (bits.into(), 65535.0),
            Self::U32 => return bits.into(),
            Self::F32 => return f32::from_bits(bits).into(),
        };
        if normalized {
            (value / one).max(-1.0)
        } else {
            value
        }
    }
}

/// Items that are known to lie within their bytes.
struct Run<'a> {
    bytes: &'a [u8],
    stride: usize,
}

impl<'a> Run<'a> {
    fn new(
        buffers: &'a Buffers,
        view: Whole,
        offset: Whole,
        count: usize,
        size: usize,
    ) -> Result<Self, String> {
        let (bytes, stride) = buffers.view(view)?;
        let stride = if stride == 0 { size } else { stride };
        let length = count
            .checked_sub(1)
            .map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        match bytes
            .get(offset.0..)
            .filter(|rest| rest.len() >= length && stride >= size)
        {
            Some(bytes) => Ok(Self { bytes, stride }),
            None => Err(format!(
                "its {count} items do not fit in buffer view {}",
                view.0
            )),
        }
    }

    fn item(&self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.stride..]
    }
}

/// A list of items with `N` numbers each.
pub(super) struct List<'a, const N: usize> {
    pub count: usize,
    component: Component,
    normalized: bool,
    /// Without it, items are zero.
    dense: Option<Run<'a>>,
    /// The items that are replaced, in order, and what replaces them.
    sparse: Option<(Vec<usize>, Run<'a>)>,
}

impl<'a, const N: usize> List<'a, N> {
    pub fn new(buffers: &'a Buffers, index: Whole) -> Result<Self, String> {
        let accessor = index.of(&buffers.document.accessors, "accessor")?;
        let open = || {
            let expected = [(1, "SCALAR"), (3, "VEC3"), (4, "VEC4"), (16, "MAT4")]
                .iter()
                .find(|own| own.0 == N);
            if let Some((_, name)) = expected.filter(|(_, name)| *name != accessor.r#type) {
                return Err(format!(
                    "its type is {}, where {name} is needed",
                    quote(&accessor.r#type)
                ));
            }
            let component = Component::new(accessor.component_type)?;
            let count = accessor.count.0;
            let size = N * component.size();
            let dense = accessor
                .buffer_view
                .map(|view| Run::new(buffers, view, accessor.byte_offset, count, size));
            let mut list = Self {
                count,
                component,
                normalized: accessor.normalized,
                dense: dense.transpose()?,
                sparse: None,
            };
            if let Some(sparse) = &accessor.sparse {
                let kind = Component::new(sparse.indices.component_type)?;
                let count = sparse.count.0;
                let run = Run::new(
                    buffers,
                    sparse.indices.buffer_view,
                    sparse.indices.byte_offset,
                    count,
                    kind.size(),
                )?;
                let places: Vec<_> = (0..count)
                    .map(|at| kind.decode(run.item(at), false) as usize)
                    .collect();
                if !places.is_sorted_by(|a, b| a < b) {
                    return Err("its sparse indices do not rise".to_owned());
                }
                let values = Run::new(
                    buffers,
                    sparse.values.buffer_view,
                    sparse.values.byte_offset,
                    count,
                    size,
                )?;
                list.sparse = Some((places, values));
            }
            Ok(list)
        };
        open().map_err(|cause: String| format!("in accessor {}, {cause}", index.0))
    }

    pub fn get(&self, index: usize) -> Result<[f64; N], String> {
        if index >= self.count {
            return Err(format!(
                "item {index} of an accessor is used, but it has only {}",
                self.count
            ));
        }
        let replaced = self
            .sparse
            .as_ref()
            .and_then(|(places, run)| Some(run.item(places.binary_search(&index).ok()?)));
        Ok(
            match replaced.or_else(|| Some(self.dense.as_ref()?.item(index))) {
                Some(bytes) => std::array::from_fn(|at| {
                    self.component
                        .decode(&bytes[at * self.component.size()..], self.normalized)
                }),
                None => [0.0; N],
            },
        )
    }

    /// Whether its numbers can be indices.
    pub fn is_unsigned(&self) -> bool {
        matches!(
            self.component,
            Component::U8 | Component::U16 | Component::U32
        ) && !self.normalized
    }
}
