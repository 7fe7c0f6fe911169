//! The container of a glTF file, and as much of its JSON as decides where triangles are.

use glam::{DAffine3, DMat4, DQuat, DVec3};
use serde::Deserialize;

use crate::check_memory;
use crate::error::Problem;
use crate::text::{decode_text, quote, without_padding};

/// An index, a count or an offset. The format lets it be written as `3.0`.
#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(try_from = "f64")]
pub(super) struct Whole(pub usize);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let is_whole = (0.0..1e15).contains(&value) && value.fract() == 0.0;
        if is_whole {
            Ok(Self(value as usize))
        } else {
            Err(format!("{value:?} is not a whole number from 0 up"))
        }
    }
}

impl Whole {
    /// What it is the index of.
    pub fn of<'a, T>(self, items: &'a [T], what: &str) -> Result<&'a T, String> {
        items.get(self.0).ok_or_else(|| {
            format!(
                "{what} {} is used, but there are only {}",
                self.0,
                items.len()
            )
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Document {
    extensions_required: Vec<String>,
    pub scene: Option<Whole>,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub meshes: Vec<Geometry>,
    pub skins: Vec<Skin>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<View>,
    pub buffers: Vec<Buffer>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Scene {
    pub nodes: Vec<Whole>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Node {
    pub children: Vec<Whole>,
    pub mesh: Option<Whole>,
    pub skin: Option<Whole>,
    /// Of its mesh's morph targets.
    pub weights: Option<Vec<f64>>,
    matrix: Option<Box<[f64; 16]>>,
    translation: [f64; 3],
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
    pub extensions: NodeExtensions,
}

#[derive(Default, Deserialize)]
pub(super) struct NodeExtensions {
    #[serde(rename = "EXT_mesh_gpu_instancing")]
    pub instancing: Option<Instancing>,
}

#[derive(Deserialize)]
pub(super) struct Instancing {
    pub attributes: Attributes,
}

/// Accessors by their meaning.
pub(super) type Attributes = std::collections::BTreeMap<String, Whole>;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Geometry {
    pub primitives: Vec<Primitive>,
    pub weights: Vec<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Primitive {
    pub attributes: Attributes,
    pub indices: Option<Whole>,
    pub mode: Option<Whole>,
    pub targets: Vec<Attributes>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Skin {
    pub joints: Vec<Whole>,
    pub inverse_bind_matrices: Option<Whole>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Accessor {
    pub buffer_view: Option<Whole>,
    #[serde(default)]
    pub byte_offset: Whole,
    pub component_type: Whole,
    #[serde(default)]
    pub normalized: bool,
    pub count: Whole,
    pub r#type: String,
    pub sparse: Option<Sparse>,
}

#[derive(Deserialize)]
pub(super) struct Sparse {
    pub count: Whole,
    pub indices: SparseList,
    pub values: SparseList,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SparseList {
    pub buffer_view: Whole,
    #[serde(default)]
    pub byte_offset: Whole,
    /// Only indices have their own.
    #[serde(default)]
    pub component_type: Whole,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct View {
    pub buffer: Whole,
    #[serde(default)]
    pub byte_offset: Whole,
    pub byte_length: Whole,
    #[serde(default)]
    pub byte_stride: Whole,
}

#[derive(Deserialize)]
pub(super) struct Buffer {
    pub uri: Option<String>,
}

/// All that every version has in common.
#[derive(Deserialize)]
struct Heading {
    asset: Asset,
}

#[derive(Deserialize)]
struct Asset {
    version: String,
}

/// Scales, then turns, then moves.
pub(super) fn compose(
    translation: [f64; 3],
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
) -> DAffine3 {
    // Files round their quaternions, which would scale the part.
    let rotation = rotation
        .and_then(|own| glam::DVec4::from(own).try_normalize())
        .map(DQuat::from_vec4);
    let scale = scale.map_or(DVec3::ONE, DVec3::from);
    DAffine3::from_scale_rotation_translation(
        scale,
        rotation.unwrap_or(DQuat::IDENTITY),
        translation.into(),
    )
}

impl Node {
    /// From its frame to its parent's.
    pub fn transform(&self) -> DAffine3 {
        match &self.matrix {
            Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(matrix)),
            None => compose(self.translation, self.rotation, self.scale),
        }
    }
}

impl Document {
    /// Also gives the buffer that a GLB file holds.
    pub fn parse(bytes: &[u8]) -> Result<(Self, Option<&[u8]>), Problem> {
        let is_binary = bytes.starts_with(b"glTF");
        let (json, buffer) = if is_binary {
            chunks(bytes)?
        } else {
            (bytes, None)
        };
        check_memory("reading its JSON", 4.0 * json.len() as f64)?;
        let text = decode_text(json).text;
        let text = without_padding(&text);
        let invalid = |error: serde_json::Error| {
            let cause = match error.is_eof() {
                true => "the file is cut short".to_owned(),
                false => format!(
                    "this is not valid glTF: {error:.200}",
                    error = error.to_string()
                ),
            };
            Problem {
                line: (!is_binary).then_some(error.line()),
                cause,
            }
        };
        let version = serde_json::from_str::<Heading>(text)
            .map_err(invalid)?
            .asset
            .version;
        if version.split('.').next() != Some("2") {
            return Err(other_version(&version).into());
        }
        let document: Self = serde_json::from_str(text).map_err(invalid)?;
        document
            .extensions_required
            .iter()
            .try_for_each(|name| check_extension(name))?;
        Ok((document, buffer))
    }
}

fn other_version(version: &str) -> String {
    format!(
        "this is glTF {}, and only version 2 is read; export it again",
        quote(version)
    )
}

fn check_extension(name: &str) -> Result<(), String> {
    let is_of_appearance = ["_materials_", "_texture_", "_lights_"]
        .iter()
        .any(|kind| name.contains(kind));
    if is_of_appearance || ["KHR_mesh_quantization", "EXT_mesh_gpu_instancing"].contains(&name) {
        return Ok(());
    }
    let without = if name.ends_with("_compression") {
        "compression"
    } else {
        "it"
    };
    Err(format!(
        "the file needs the extension {}, which is not supported; export it without {without}",
        quote(name)
    ))
}

/// The JSON of a GLB file, and its buffer.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), String> {
    let cut_short = || "the file is cut short".to_owned();
    let word = |at: usize| {
        bytes
            .get(at..)?
            .first_chunk()
            .map(|&word| u32::from_le_bytes(word) as usize)
    };
    let (version, length) = word(4).zip(word(8)).ok_or_else(cut_short)?;
    if version != 2 {
        return Err(other_version(&version.to_string()));
    } else if length > bytes.len() {
        return Err(format!(
            "the header promises {length} bytes, but the file holds {}",
            bytes.len()
        ));
    }
    let chunk = |at: usize| {
        Some((
            bytes.get(at + 4..at + 8)?,
            bytes.get(at + 8..)?.get(..word(at)?)?,
        ))
    };
    let (b"JSON", json) = chunk(12).ok_or_else(cut_short)? else {
        return Err("a GLB file must begin with its JSON".to_owned());
    };
    let second = (20 + json.len() < length)
        .then(|| chunk(20 + json.len()).ok_or_else(cut_short))
        .transpose()?;
    Ok((
        json,
        second
            .filter(|(kind, _)| kind == b"BIN\0")
            .map(|(_, buffer)| buffer),
    ))
}
