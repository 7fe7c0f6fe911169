//! VTK's XML unstructured grids, with base64 arrays so that the file stays valid XML.

use std::io::{self, Write};
use std::path::Path;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use glam::DVec3;

use crate::error::require;
use crate::{Error, Values, write_atomic};

/// The cells of a grid, as indices of its points.
#[derive(Clone, Copy, Debug)]
pub enum Cells<'a> {
    /// Triangles, counter-clockwise seen from outside.
    Triangles(&'a [[u32; 3]]),
    /// Hexahedra, with corner `4x + 2y + z` as everywhere in nifem. The writer puts them in VTK's
    /// order.
    Hexahedra(&'a [[u32; 8]]),
}

/// Values at each point or on each cell.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// The name that viewers show.
    pub name: &'a str,
    /// The number of values for each point or cell. ParaView takes 6 for a tensor's xx, yy, zz, xy,
    /// yz and xz.
    pub components: usize,
    /// The values, with the component varying fastest.
    pub values: Values<'a>,
}

/// Writes a `.vtu` file.
pub fn write_vtu(
    path: impl AsRef<Path>,
    points: &[DVec3],
    cells: Cells,
    point_fields: &[Field],
    cell_fields: &[Field],
) -> Result<(), Error> {
    let (corners, order, cell_type): (_, &[usize], _) = match cells {
        Cells::Triangles(cells) => (cells.as_flattened(), &[0, 1, 2], 5),
        Cells::Hexahedra(cells) => (cells.as_flattened(), &[0, 4, 6, 2, 1, 5, 7, 3], 12),
    };
    let count = corners.len() / order.len();
    let coordinates: Vec<_> = points.iter().flat_map(DVec3::to_array).collect();
    let connectivity: Vec<_> = corners
        .chunks(order.len())
        .flat_map(|cell| order.iter().map(|&corner| i64::from(cell[corner])))
        .collect();
    let offsets: Vec<_> = (1..=count)
        .map(|cell| (cell * order.len()) as i64)
        .collect();
    let list = |name, values| Field {
        name,
        components: 1,
        values,
    };
    let byte_order = if cfg!(target_endian = "big") {
        "BigEndian"
    } else {
        "LittleEndian"
    };
    write_atomic(path, |out| {
        let in_range = corners.iter().all(|&point| (point as usize) < points.len());
        require(in_range, || {
            "a cell uses a point that does not exist".into()
        })?;
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{byte_order}" header_type="UInt64">"#
        )?;
        writeln!(out, "<UnstructuredGrid>")?;
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{}" NumberOfCells="{count}">"#,
            points.len()
        )?;
        writeln!(out, "<Points>")?;
        array(
            out,
            &Field {
                name: "Points",
                components: 3,
                values: Values::F64(&coordinates),
            },
            points.len(),
        )?;
        writeln!(out, "</Points>\n<Cells>")?;
        array(
            out,
            &list("connectivity", Values::I64(&connectivity)),
            corners.len(),
        )?;
        array(out, &list("offsets", Values::I64(&offsets)), count)?;
        array(
            out,
            &Field {
                name: "types",
                components: 1,
                values: Values::U8(&vec![cell_type; count]),
            },
            count,
        )?;
        writeln!(out, "</Cells>\n<PointData>")?;
        point_fields
            .iter()
            .try_for_each(|field| array(out, field, points.len()))?;
        writeln!(out, "</PointData>\n<CellData>")?;
        cell_fields
            .iter()
            .try_for_each(|field| array(out, field, count))?;
        writeln!(
            out,
            "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
        )
    })
}

fn array(out: &mut impl Write, field: &Field, rows: usize) -> io::Result<()> {
    let Field {
        name, components, ..
    } = *field;
    let layout = field.values.layout();
    let fits = components > 0 && rows.checked_mul(components) == Some(layout.len);
    require(fits, || {
        format!(
            "`{name}` has {} values, not {rows} × {components}",
            layout.len
        )
    })?;
    let name = name
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;");
    write!(
        out,
        r#"<DataArray type="{}" Name="{name}" format="binary""#,
        layout.vtk_type
    )?;
    // Given one component, meshio returns a column instead of a vector.
    if components > 1 {
        write!(out, r#" NumberOfComponents="{components}""#)?;
    }
    write!(out, ">")?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(layout.bytes.len() as u64).to_ne_bytes())?;
    encoder.write_all(layout.bytes)?;
    writeln!(encoder.finish()?, "</DataArray>")
}
