//! Displacement and Cauchy stress anywhere in the material.
//!
//! An element's own stress is poorest at its surface, where it matters most, and unreliable in a
//! sliver. So the stress near each element is a polynomial, fitted by volume to those neighbours
//! that are connected to it and of the same material. Trilinear elements contribute their mean,
//! which is their most accurate value; quadratic ones their points. On a free surface the traction
//! is known to be zero, and what the fit gives for it is removed.

use glam::{DMat3, DVec3, IVec3};
use rayon::prelude::*;

use crate::cut::LAYER;
use crate::fit::{CUBIC, Fit, Polynomial, QUADRATIC, Symmetric, add, monomials};
use crate::locate::Place;
use crate::matrices::{cofactors, norm, outer};
use crate::means::cauchy;
use crate::model::Law;
use crate::solution::{Sample, Solution};

/// How much a trilinear element's points count beside its mean. Only a wall one cell thick has
/// nothing else to go by.
const POINT_WEIGHT: f64 = 0.02;
/// Data at `r` cells weigh `exp(−falloff·r²)`, at degree 1 and 2: the narrowest window that still
/// decides the fit.
const FALLOFF: [f64; 2] = [1.2, 5.0];

fn unpack([xx, yy, zz, yz, xz, xy]: Symmetric) -> DMat3 {
    DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz])
}

/// The von Mises stress of a symmetric tensor.
pub fn von_mises(stress: DMat3) -> f64 {
    let deviator = stress - DMat3::IDENTITY * (stress.diagonal().element_sum() / 3.0);
    1.5_f64.sqrt() * norm(deviator)
}

fn without_traction(stress: DMat3, normal: DVec3) -> DMat3 {
    let tangential = DMat3::IDENTITY - outer(normal, normal);
    tangential * stress * tangential
}

#[derive(Clone, Copy)]
struct PointStress {
    stress: Symmetric,
    /// `det F`.
    volume_ratio: f64,
}

/// The means over an element.
#[derive(Clone, Copy, Default)]
struct Mean {
    weight: f64,
    stress: Symmetric,
    /// In cells from the grid's origin.
    centre: DVec3,
    /// Of the monomials about the centre.
    spread: [f64; QUADRATIC],
}

/// One cell of a solution, for display.
#[derive(Clone, Copy, Debug)]
pub struct CellSummary {
    /// Its corner nodes, at index `4x + 2y + z`.
    pub corners: [u32; 8],
    /// Its index in the shape.
    pub index: usize,
    /// The share of it that is material.
    pub fill: f64,
    /// The centroid of that material, on the unmoved grid.
    pub centre: DVec3,
    /// The mean Cauchy stress there.
    pub stress: DMat3,
}

/// A solution, ready to be read anywhere.
pub struct Recovery<'a> {
    solution: &'a Solution,
    points: Vec<PointStress>,
    means: Vec<Mean>,
    /// The cells around each corner node.
    first_cell: Vec<usize>,
    cells_of: Vec<u32>,
}

impl PointStress {
    fn new(law: Law, sample: &Sample) -> Self {
        let m = cauchy(law, sample);
        let volume_ratio = (DMat3::IDENTITY + sample.gradient).determinant();
        Self {
            stress: [
                m.x_axis.x, m.y_axis.y, m.z_axis.z, m.y_axis.z, m.x_axis.z, m.x_axis.y,
            ],
            volume_ratio,
        }
    }
}

impl<'a> Recovery<'a> {
    /// Gathers the stress at every quadrature point.
    pub fn new(solution: &'a Solution) -> Self {
        let mesh = &solution.body.mesh;
        let law = solution.body.model.law;
        let corners = (0..mesh.cells.len()).flat_map(|cell| {
            mesh.nodes(cell)[..8]
                .iter()
                .map(move |&node| (node, cell as u32))
        });
        let (first_cell, cells_of) = nifem_linear::group(mesh.node_count(), corners);
        let points = solution.map_samples(|sample| PointStress::new(law, sample));
        let mut recovery = Self {
            solution,
            points,
            means: Vec::new(),
            first_cell,
            cells_of,
        };
        recovery.means = (0..solution.body.elements.len())
            .into_par_iter()
            .map(|element| recovery.mean(element))
            .collect();
        recovery
    }

    fn grid_index(&self, cell: usize) -> IVec3 {
        let body = &self.solution.body;
        IVec3::from_array(
            body.model.shape.cells()[body.mesh.cells[cell].index].map(|index| index as i32),
        )
    }

    /// An element's points: their weight, their position in cells from the grid's origin, and their
    /// stress.
    fn points_of(&self, element: usize) -> impl Iterator<Item = (f64, DVec3, &PointStress)> {
        let body = &self.solution.body;
        let origin = self.grid_index(body.elements[element].cell).as_dvec3();
        let stresses = &self.points[element * body.points_per_element()..];
        body.element_points(element)
            .zip(stresses)
            .map(move |(point, at)| (point.weight, origin + DVec3::from_array(point.position), at))
    }

    fn mean(&self, element: usize) -> Mean {
        let mut mean = Mean {
            weight: self.points_of(element).map(|(weight, _, _)| weight).sum(),
            ..Mean::default()
        };
        mean.centre = self
            .points_of(element)
            .map(|(weight, at, _)| weight / mean.weight * at)
            .sum();
        for (weight, at, point) in self.points_of(element) {
            add(&mut mean.stress, weight / mean.weight, &point.stress);
            add(
                &mut mean.spread,
                weight / mean.weight,
                &monomials(at - mean.centre),
            );
        }
        mean
    }

    /// The cells within some steps of one, each step being through a shared node.
    fn patch(&self, cell: usize, steps: usize) -> Vec<usize> {
        let origin = self.grid_index(cell);
        let mesh = &self.solution.body.mesh;
        let slot = |point: IVec3| (point - origin + 2).dot(IVec3::new(25, 5, 1)) as usize;
        let mut cells = vec![cell];
        let mut seen_cells = [false; 125];
        let mut seen_nodes = [false; 125];
        let mut next = 0;
        seen_cells[slot(origin)] = true;
        for _ in 0..steps {
            for index in std::mem::replace(&mut next, cells.len())..cells.len() {
                let base = self.grid_index(cells[index]);
                let nodes = mesh.nodes(cells[index]);
                for (corner, &node) in (0..8).zip(nodes) {
                    if !std::mem::replace(
                        &mut seen_nodes
                            [slot(base + IVec3::new(corner / 4, corner / 2 % 2, corner % 2))],
                        true,
                    ) {
                        let around = &self.cells_of
                            [self.first_cell[node as usize]..self.first_cell[node as usize + 1]];
                        let is_new = |&other: &usize| {
                            !std::mem::replace(&mut seen_cells[slot(self.grid_index(other))], true)
                        };
                        cells.extend(around.iter().map(|&other| other as usize).filter(is_new));
                    }
                }
            }
        }
        cells
    }

    /// What the neighbours of an element say about the stress near it.
    fn fit(&self, element: usize) -> Polynomial {
        let body = &self.solution.body;
        let own = &body.elements[element];
        let centre = self.means[element].centre;
        let is_alike = |&other: &usize| {
            (body.elements[other].zone, body.elements[other].held) == (own.zone, own.held)
        };
        let patch = |steps| {
            self.patch(own.cell, steps)
                .into_iter()
                .flat_map(|cell| body.elements_of(cell))
                .filter(is_alike)
        };
        // A sliver beside a support shares its springs with the next cell, and so carries only part
        // of the stress.
        let trust = |other: usize| {
            if body.elements[other].has_interfaces && body.elements[other].share < LAYER {
                1e-4
            } else {
                1.0
            }
        };
        if body.model.element.degree() > 1 {
            let mut fit = Fit::<CUBIC>::new();
            for (weight, at, point) in patch(1).flat_map(|other| {
                self.points_of(other)
                    .map(move |(weight, at, point)| (trust(other) * weight, at, point))
            }) {
                let distance = FALLOFF[1] * at.distance_squared(centre);
                if distance < 9.0 {
                    fit.observe(
                        weight * (-distance).exp(),
                        &monomials(at - centre),
                        &point.stress,
                    );
                }
            }
            return fit.solve();
        }
        let mut fit = Fit::<QUADRATIC>::new();
        for other in patch(2) {
            let mean = &self.means[other];
            let offset = self.means[other].centre - centre;
            let mut averaged = monomials(offset);
            add(&mut averaged[4..], 1.0, &mean.spread[4..]);
            fit.observe(
                trust(other) * mean.weight * (-FALLOFF[0] * offset.length_squared()).exp(),
                &averaged,
                &mean.stress,
            );
            for (weight, at, point) in self
                .points_of(other)
                .take_while(|_| offset.length_squared() < 0.5)
            {
                fit.observe(
                    trust(other) * weight * POINT_WEIGHT,
                    &monomials(at - centre),
                    &point.stress,
                );
            }
        }
        fit.solve()
    }

    /// The displacement and the Cauchy stress at each place.
    pub fn at(&self, places: &[Place]) -> Vec<(DVec3, DMat3)> {
        let body = &self.solution.body;
        let situation = self.solution.situation();
        let pairs = places
            .iter()
            .zip(0..)
            .map(|(place, index)| (place.element as u32, index));
        let (starts, indices) = nifem_linear::group(body.elements.len(), pairs);
        let of_element = |element: usize| {
            let fit = self.fit(element);
            let nodal = situation.nodal(element);
            let cell = body.elements_of(body.elements[element].cell);
            let mut is_free = body.elements[cell.clone()]
                .iter()
                .all(|own| own.held == [None; 3]);
            situation.boundary_terms(cell, |_| is_free = false);
            let origin = self.grid_index(body.elements[element].cell).as_dvec3()
                - self.means[element].centre;
            indices[starts[element]..starts[element + 1]]
                .iter()
                .map(move |&index| {
                    let local = places[index as usize].local;
                    let mut stress = [0.0; 6];
                    monomials(origin + local)
                        .iter()
                        .zip(&fit)
                        .for_each(|(&factor, term)| add(&mut stress, factor, term));
                    let shapes = body.shapes(local);
                    let normal = is_free
                        .then(|| body.surface_normal(places[index as usize]))
                        .flatten()
                        .map(|normal| {
                            let moved = if body.model.law == Law::Linear {
                                DMat3::ZERO
                            } else {
                                shapes.slope(&nodal)
                            };
                            cofactors(
                                body.jacobian(body.elements[element].grid_cell, local) + moved,
                            ) * normal
                        });
                    (
                        shapes.interpolate(&nodal),
                        without_traction(
                            unpack(stress),
                            normal.unwrap_or_default().normalize_or_zero(),
                        ),
                    )
                })
        };
        let used = (0..body.elements.len())
            .into_par_iter()
            .filter(|&element| starts[element] < starts[element + 1]);
        let mut results = vec![(DVec3::ZERO, DMat3::ZERO); places.len()];
        let sorted: Vec<_> = used.flat_map_iter(of_element).collect();
        indices
            .iter()
            .zip(sorted)
            .for_each(|(&index, result)| results[index as usize] = result);
        results
    }

    /// The centroid of every element that the surface does not cut, with its displacement and its
    /// mean stress.
    pub fn interior(&self) -> impl Iterator<Item = (Place, DVec3, DMat3)> {
        let body = &self.solution.body;
        let inner = body.elements.iter().enumerate().filter(|(_, own)| {
            own.share > 0.05 && body.model.shape.samples(own.grid_cell).is_empty()
        });
        inner.map(|(element, own)| {
            let mean = &self.means[element];
            let local = mean.centre - self.grid_index(own.cell).as_dvec3();
            let displacement = body
                .shapes(local)
                .interpolate(&self.solution.situation().nodal(element));
            (Place { element, local }, displacement, unpack(mean.stress))
        })
    }

    /// Every cell, with its mean stress.
    pub fn cells(&self) -> impl Iterator<Item = CellSummary> {
        let body = &self.solution.body;
        let grid = self.solution.body.model.shape.grid();
        (0..body.mesh.cells.len()).map(|cell| {
            let means = &self.means[body.elements_of(cell)];
            let weight: f64 = means.iter().map(|mean| mean.weight).sum();
            CellSummary {
                corners: std::array::from_fn(|corner| body.mesh.nodes(cell)[corner]),
                index: body.mesh.cells[cell].index,
                fill: body.elements[body.elements_of(cell)]
                    .iter()
                    .map(|element| element.share)
                    .sum(),
                centre: grid.origin
                    + grid.spacing
                        * means
                            .iter()
                            .map(|mean| mean.weight / weight * mean.centre)
                            .sum::<DVec3>(),
                stress: means
                    .iter()
                    .map(|mean| mean.weight / weight * unpack(mean.stress))
                    .sum(),
            }
        })
    }

    /// The share of the material that the solution turns inside out.
    pub fn inverted_share(&self) -> f64 {
        let points = (0..self.means.len()).flat_map(|element| self.points_of(element));
        let inverted: f64 = points
            .filter(|(_, _, point)| point.volume_ratio <= 0.0)
            .map(|(weight, _, _)| weight)
            .sum();
        inverted / self.means.iter().map(|mean| mean.weight).sum::<f64>()
    }

    /// The integral of the square of the von Mises stress, on the unmoved grid.
    pub fn squared_stress(&self) -> f64 {
        let points = (0..self.means.len()).flat_map(|element| self.points_of(element));
        let sum: f64 = points
            .map(|(weight, _, point)| weight * von_mises(unpack(point.stress)).powi(2))
            .sum();
        sum * self.solution.body.spacing().powi(3)
    }
}
