//! Solids and regions.

use nifem_geometry::{Aabb, Op, Region, Solid};

use super::reader::{Entry, Result};
use super::units::Quantity;

/// Each kind of solid, with its keys.
const KINDS: [(&str, &[&str]); 3] = [
    ("box", &["min", "max", "relative"]),
    ("sphere", &["center", "radius", "relative"]),
    ("cylinder", &["from", "to", "radius", "relative"]),
];

/// A region whose solids may be given in fractions of the shape's box.
#[derive(Clone, Debug)]
pub(crate) struct RegionSpec {
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    op: Op,
    solid: Solid,
    relative: bool,
}

impl RegionSpec {
    /// The region in metres, given the box around the shape before thickening.
    pub(crate) fn resolve(&self, shape: Aabb) -> Region {
        let location = |step: &Step| {
            (
                step.op,
                if step.relative {
                    step.solid.placed_in(shape)
                } else {
                    step.solid
                },
            )
        };
        Region {
            solids: self.steps.iter().map(location).collect(),
        }
    }

    pub(super) fn read(entry: &Entry) -> Result<Self> {
        let steps = read_steps(entry, false)?;
        if steps.is_empty() {
            return Err(entry.error("a region needs at least one solid"));
        }
        Ok(Self { steps })
    }
}

/// The solids of a shape, which follow a mesh or an SDF grid if `has_base`.
pub(super) fn read_solids(entry: &Entry, has_base: bool) -> Result<Region> {
    let steps = read_steps(entry, has_base)?;
    match steps
        .iter()
        .zip(entry.items())
        .find(|(step, _)| step.relative)
    {
        Some((_, item)) => Err(item
            .error("`relative` is for regions; the shape's own solids cannot be relative to it")),
        None => Ok(Region {
            solids: steps.iter().map(|step| (step.op, step.solid)).collect(),
        }),
    }
}

fn read_steps(entry: &Entry, has_base: bool) -> Result<Vec<Step>> {
    let items = entry.items();
    let steps = items.iter().map(read_step).collect::<Result<Vec<_>>>()?;
    if !has_base && steps.first().is_some_and(|step| step.op != Op::Add) {
        return Err(items[0].error(
            "the first solid must be added: there is nothing yet to subtract from or intersect",
        ));
    }
    Ok(steps)
}

fn read_step(entry: &Entry) -> Result<Step> {
    entry.check_keys(&["box", "sphere", "cylinder", "op", "relative"])?;
    let mut given = KINDS
        .iter()
        .filter_map(|&(kind, keys)| Some((kind, keys, entry.get(kind)?)));
    let (Some((kind, keys, table)), None) = (given.next(), given.next()) else {
        return Err(entry.error(
            "give exactly one of `box`, `sphere` and `cylinder`; for several solids, use a list",
        ));
    };
    table.check_keys(keys)?;
    let relative = match (
        entry.optional("relative", Entry::boolean)?,
        table.optional("relative", Entry::boolean)?,
    ) {
        (Some(outer), Some(inner)) if outer != inner => {
            return Err(entry.error("`relative` is both true and false"));
        }
        (outer, inner) => outer.or(inner).unwrap_or(false),
    };
    let quantity = if relative {
        Quantity::Number
    } else {
        Quantity::Length
    };
    let point = |name| table.required(name)?.vector(quantity);
    let radius = || table.required("radius")?.positive(quantity);
    let solid = match kind {
        "box" => Solid::Box(table.corners(quantity)?),
        "sphere" => Solid::Sphere {
            center: point("center")?,
            radius: radius()?,
        },
        _ if point("from")? == point("to")? => {
            return Err(table.error("`from` and `to` are the same point"));
        }
        _ => Solid::Cylinder {
            from: point("from")?,
            to: point("to")?,
            radius: radius()?,
        },
    };
    let ops = [
        ("add", Op::Add),
        ("subtract", Op::Subtract),
        ("intersect", Op::Intersect),
    ];
    Ok(Step {
        op: entry
            .optional("op", |op| op.choice(&ops))?
            .unwrap_or(Op::Add),
        solid,
        relative,
    })
}
