//! What slicers note beside a 3MF model: some of its meshes only steer the printing, and are no
//! material.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::xml;
use crate::archive::Archive;

/// By object, the triangles that are not part of the shape.
#[derive(Default)]
pub(super) struct Omitted(HashMap<usize, Vec<RangeInclusive<usize>>>);

impl Omitted {
    pub fn read(archive: &mut Archive) -> Result<Self, String> {
        let mut omitted = Self::default();
        let mut object = 0;
        let mut volume = 0..=0;
        // PrusaSlicer keeps an object's volumes in one mesh.
        xml::read(archive, "Metadata/Slic3r_PE_model.config", |element| {
            match (element.parent, element.name) {
                (_, "object") => object = element.whole("id")?,
                ("object", "volume") => {
                    volume = element.whole("firstid")?..=element.whole("lastid")?
                }
                ("volume", "metadata")
                    if element
                        .optional("key")?
                        .is_some_and(|key| key == "volume_type") =>
                {
                    omitted.note(object, volume.clone(), &element.text("value")?)?;
                }
                _ => {}
            }
            Ok(())
        })?;
        // Bambu Studio and OrcaSlicer make each an object.
        xml::read(
            archive,
            "Metadata/model_settings.config",
            |element| match element.optional("subtype")? {
                Some(kind) if element.name == "part" => {
                    omitted.note(element.whole("id")?, 0..=usize::MAX, &kind)
                }
                _ => Ok(()),
            },
        )?;
        Ok(omitted)
    }

    fn note(
        &mut self,
        object: usize,
        triangles: RangeInclusive<usize>,
        kind: &str,
    ) -> Result<(), String> {
        match kind {
            "ModelPart" | "normal_part" => {}
            "NegativeVolume" | "negative_part" => {
                return Err(
                    "a negative volume is cut away only while slicing; export the part as an STL \
                     file with that applied, or delete it and subtract it in `shape.solids`"
                        .to_owned(),
                );
            }
            _ => self.0.entry(object).or_default().push(triangles),
        }
        Ok(())
    }

    pub fn contains(&self, object: usize, triangle: usize) -> bool {
        self.0
            .get(&object)
            .is_some_and(|ranges| ranges.iter().any(|range| range.contains(&triangle)))
    }
}
