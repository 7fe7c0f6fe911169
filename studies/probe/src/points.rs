//! The points and moments of given cells.

use std::error::Error;

use nifem_quadrature::{Order, Point, Quadrature, Rule, moments};

/// Takes eight corner values for each cell, and lists all the moments and each point's x, y, z and
/// weight.
pub fn list(rule: Rule, order: Order, corners: &[&str]) -> Result<String, Box<dyn Error>> {
    let values = corners
        .iter()
        .map(|text| text.parse())
        .collect::<Result<Vec<f64>, _>>()?;
    let (cells, []) = values.as_chunks() else {
        return Err("each cell needs eight corner values".into());
    };
    let mut exact = vec![0.0; cells.len() * order.moments()];
    moments(order, cells, &mut exact);
    let points = Quadrature::new(rule, order)?.points(cells, &exact);
    let rows: Vec<_> = points
        .iter()
        .map(
            |&Point {
                 position: [x, y, z],
                 weight,
             }| [x, y, z, weight],
        )
        .collect();
    Ok(format!(r#"{{"moments": {exact:?}, "points": {rows:?}}}"#))
}
