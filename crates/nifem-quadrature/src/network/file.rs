//! Weights and checkpoints as safetensors.
//!
//! The `safetensors` crate reads them. Its writer orders the metadata by a random hash, so the
//! header is written here, sorted, and the same weights always give the same bytes.

use std::collections::BTreeMap;
use std::str::FromStr;

use safetensors::{Dtype, SafeTensors};
use serde_json::{Value, json};

use super::{Layer, parameter_count};
use crate::{Error, Order, Rule};

const FORMAT: &str = "nifem-quadrature";
const VERSION: &str = "1";

/// A tensor's name, its shape, and where its entries lie in the parameters. The layout is that of
/// PyTorch's `Linear`.
fn tensors(order: Order, prefix: &str) -> impl Iterator<Item = (String, Vec<usize>, Vec<usize>)> {
    Layer::all(order)
        .into_iter()
        .enumerate()
        .flat_map(move |(index, layer)| {
            let Layer {
                start,
                inputs,
                outputs,
            } = layer;
            let weights =
                (0..outputs * inputs).map(|i| start + i % inputs * layer.stride() + i / inputs);
            [
                (
                    format!("{prefix}layers.{index}.weight"),
                    vec![outputs, inputs],
                    weights.collect(),
                ),
                (
                    format!("{prefix}layers.{index}.bias"),
                    vec![outputs],
                    layer.biases().take(outputs).collect(),
                ),
            ]
        })
}

/// A file with one set of tensors for each `(prefix, parameters)`.
pub(crate) fn write(
    rule: Rule,
    order: Order,
    notes: &[(&str, String)],
    sets: &[(&str, &[f32])],
) -> Vec<u8> {
    let degree = order.to_string();
    let mut metadata = BTreeMap::from([
        ("format", FORMAT),
        ("version", VERSION),
        ("rule", rule.name()),
    ]);
    metadata.insert("order", &degree);
    metadata.extend(notes.iter().map(|(key, value)| (*key, value.as_str())));
    let mut header = BTreeMap::<String, Value>::from([("__metadata__".into(), json!(metadata))]);
    let mut data = Vec::new();
    for (prefix, parameters) in sets {
        for (name, shape, entries) in tensors(order, prefix) {
            let start = data.len();
            data.extend(
                entries
                    .into_iter()
                    .flat_map(|entry| parameters[entry].to_le_bytes()),
            );
            header.insert(
                name,
                json!({ "data_offsets": [start, data.len()], "dtype": "F32", "shape": shape }),
            );
        }
    }
    let mut header = json!(header).to_string().into_bytes();
    header.resize(header.len().next_multiple_of(8), b' ');
    [&(header.len() as u64).to_le_bytes()[..], &header, &data].concat()
}

/// A file that is known to be of our format, and for the network that was asked for.
pub(crate) struct File<'a> {
    order: Order,
    metadata: BTreeMap<String, String>,
    tensors: SafeTensors<'a>,
}

impl<'a> File<'a> {
    pub fn read(rule: Rule, order: Order, bytes: &'a [u8]) -> Result<Self, Error> {
        let damaged = |cause| {
            Error::Format(format!(
                "it is damaged, or is not in the safetensors format ({cause})"
            ))
        };
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let metadata = header.metadata().clone().into_iter().flatten().collect();
        let file = Self {
            order,
            metadata,
            tensors: SafeTensors::deserialize(bytes).map_err(damaged)?,
        };
        if file
            .metadata
            .get("format")
            .is_none_or(|format| format != FORMAT)
        {
            return Err(Error::Format(format!(
                "its metadata does not say `format = {FORMAT}`"
            )));
        }
        let version: String = file.note("version")?;
        if version != VERSION {
            return Err(Error::Format(format!(
                "it has format version {version}, and this nifem reads {VERSION}"
            )));
        }
        let found = (file.note("rule")?, file.note("order")?);
        if found == (rule, order) {
            Ok(file)
        } else {
            Err(Error::WrongNetwork {
                found,
                wanted: (rule, order),
            })
        }
    }

    pub fn note<T: FromStr>(&self, key: &str) -> Result<T, Error> {
        let text = self
            .metadata
            .get(key)
            .ok_or_else(|| Error::Format(format!("its metadata has no `{key}`")))?;
        text.parse()
            .map_err(|_| Error::Format(format!("its metadata has the invalid {key} `{text}`")))
    }

    pub fn parameters(&self, prefix: &str) -> Result<Vec<f32>, Error> {
        let mut parameters = vec![0.0; parameter_count(self.order)];
        for (name, shape, entries) in tensors(self.order, prefix) {
            let refuse = |cause: &str| Error::Format(format!("tensor `{name}` {cause}"));
            let tensor = self
                .tensors
                .tensor(&name)
                .map_err(|_| refuse("is missing"))?;
            if tensor.dtype() != Dtype::F32 || tensor.shape() != shape {
                return Err(refuse(&format!(
                    "is {:?} {:?}, not F32 {shape:?}",
                    tensor.dtype(),
                    tensor.shape()
                )));
            }
            for (entry, bytes) in entries.into_iter().zip(tensor.data().as_chunks().0) {
                parameters[entry] = f32::from_le_bytes(*bytes);
                if !parameters[entry].is_finite() {
                    return Err(refuse("holds a value that is not finite"));
                }
            }
        }
        Ok(parameters)
    }
}
