//! Eight elements gathered into SIMD lanes, and the geometry at their quadrature points.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use glam::DVec3;

use crate::basis::{ElementKind, MAX_NODES, Nodal};
use crate::body::{Body, bits};
use crate::lanes::{LANES, Lane, Tensor, Vector, splat};
use crate::local::{Fields, Local, Moduli};
use crate::model::{Action, Formulation, Law, Material};
use crate::state::{Stage, State};

/// A body in a state, under some conditions: what every kernel reads.
#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub body: &'a Body,
    pub stage: &'a Stage,
    pub state: &'a State,
    pub formulation: Formulation,
}

pub(crate) struct Batch<'a, S: Simd> {
    pub simd: S,
    pub body: &'a Body,
    state: &'a State,
    first_point: usize,
    pub elements: Range<usize>,
    pub local: Local<S>,
    pub density: Lane<S>,
    /// Gravity and volume loads, per volume.
    pub force: Vector<S>,
    /// `ρ/Δt²`.
    pub inertia: Lane<S>,
    /// The factor on the stabiliser's matrix.
    pub stabilization: Lane<S>,
    pub displacement: Nodal<Vector<S>>,
    /// The displacement less its prediction, in a time step.
    pub lag: Option<Box<Nodal<Vector<S>>>>,
    pub offsets: Option<Box<[Vector<S>; 8]>>,
}

/// A quadrature point of each element.
#[derive(Clone, Copy)]
pub(crate) struct Point<S: Simd> {
    nodes: usize,
    /// In the unit cell.
    pub position: [Lane<S>; 3],
    pub weight: Lane<S>,
    /// The determinant of the cell's map, and the weight times that.
    pub scale: Lane<S>,
    pub volume: Lane<S>,
    /// `J⁻ᵀ`, which turns a gradient in the unit cell into one in space.
    pub to_space: Tensor<S>,
    /// Each shape function's value and its gradient in space.
    functions: Nodal<[Lane<S>; 4]>,
}

impl<S: Simd> ExtractToken for Batch<'_, S> {
    type S = S;
    #[inline(always)]
    fn token(&self) -> S {
        self.simd
    }
}

impl Situation<'_> {
    /// The force per volume on an element.
    pub fn body_force(&self, element: usize) -> DVec3 {
        self.body.elements[element].material.density * self.body.model.gravity
            + self.load_force(element)
    }

    /// The same without its weight.
    pub fn load_force(&self, element: usize) -> DVec3 {
        let model = &self.body.model;
        let element = &self.body.elements[element];
        let of_load = |load: usize| match model.loads[load].action {
            Action::Volume(force) => {
                force * (self.stage.loads[load] / self.body.load_extents[load])
            }
            _ => DVec3::ZERO,
        };
        bits(element.loads).map(of_load).sum()
    }

    /// The displacement at an element's nodes.
    pub fn nodal(&self, element: usize) -> Nodal<DVec3> {
        self.body
            .nodal(element, &self.state.displacement, &self.stage.supports)
    }
}

impl<'a, S: Simd> Batch<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, situation: Situation<'a>, index: usize) -> Self {
        let Situation {
            body,
            stage,
            state,
            formulation,
        } = situation;
        let zero = splat(simd, 0.0);
        let law = body.model.law;
        let moduli = Moduli {
            neo_hookean: law == Law::StableNeoHookean,
            young: zero,
            shear: zero,
            lame: zero,
        };
        let mut batch = Self {
            simd,
            body,
            state,
            first_point: index * body.points_per_element(),
            elements: body.batches[index].clone(),
            local: Local {
                formulation,
                law,
                moduli,
            },
            density: zero,
            force: Vector::zero(simd),
            inertia: zero,
            stabilization: zero,
            displacement: [Vector::zero(simd); MAX_NODES],
            lag: None,
            offsets: (!body.model.offsets.is_empty()).then(|| Box::new([Vector::zero(simd); 8])),
        };
        let mut ratio = zero;
        for lane in 0..LANES {
            let index = batch.element(lane);
            let element = &body.elements[index];
            let is_spare = lane >= batch.elements.len();
            let Material {
                young,
                poisson,
                density,
            } = element.material;
            batch.local.moduli.young[lane] = young;
            ratio[lane] = poisson;
            batch.density[lane] = density;
            batch.force.set_lane(lane, situation.body_force(index));
            let share = if is_spare { 0.0 } else { element.share };
            batch.stabilization[lane] = young * body.spacing() * share * (1.0 - share);
            if let Some(offsets) = &mut batch.offsets {
                for corner in 0..8 {
                    offsets[corner].set_lane(lane, body.model.offsets[element.grid_cell][corner]);
                }
            }
        }
        let moduli = &mut batch.local.moduli;
        moduli.shear = moduli.young / (ratio * 2.0 + 2.0);
        moduli.lame = moduli.shear * ratio / (-ratio + 0.5);
        gather(
            simd,
            body,
            batch.elements.clone(),
            &state.displacement,
            &stage.supports,
            &mut batch.displacement,
        );
        if let Some(inertia) = &stage.inertia {
            let mut lag = batch.gather(simd, &inertia.prediction, &inertia.supports);
            for node in 0..batch.nodes() {
                lag[node] = batch.displacement[node] - lag[node];
            }
            batch.lag = Some(Box::new(lag));
            batch.inertia = batch.density * inertia.step.powi(-2);
        }
        batch
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.body.model.element.nodes()
    }

    #[inline(always)]
    pub fn element(&self, lane: usize) -> usize {
        (self.elements.start + lane).min(self.elements.end - 1)
    }

    #[inline(always)]
    pub fn is_stabilized(&self) -> bool {
        self.stabilization
            .simd_gt(self.local.moduli.young * (1e-13 * self.body.spacing()))
            .any_true()
    }

    /// Whether nothing has moved, so that every point has the same unknowns and the same tangent.
    #[inline(always)]
    pub fn is_at_rest(&self) -> bool {
        let mut size = splat(self.simd, 0.0);
        for node in 0..self.nodes() {
            size += self.displacement[node].dot(self.displacement[node]);
        }
        self.state.fields.is_empty() && size.simd_eq(0.0).all_true()
    }

    /// The material that all share, if they are whole cells, unmoved and not held.
    pub fn plain_material(&self) -> Option<Material> {
        let material = self.body.elements[self.elements.start].material;
        let is_plain = |index: usize| {
            let element = &self.body.elements[index];
            element.material == material
                && element.held == [None; 3]
                && self.body.part(index).moments.is_empty()
        };
        (self.offsets.is_none() && self.elements.clone().all(is_plain)).then_some(material)
    }

    /// A nodal field, as [`Body::nodal`] gives it.
    #[inline(always)]
    pub fn gather(&self, simd: S, field: &[DVec3], factors: &[f64]) -> Nodal<Vector<S>> {
        let mut gathered = [Vector::zero(simd); MAX_NODES];
        gather(
            simd,
            self.body,
            self.elements.clone(),
            field,
            factors,
            &mut gathered,
        );
        gathered
    }

    /// Adds the free components of nodal values to the part of a vector that starts at
    /// `first_node`.
    #[inline(always)]
    pub fn scatter(&self, values: &Nodal<Vector<S>>, first_node: usize, vector: &mut [DVec3]) {
        for (lane, element) in self.body.elements[self.elements.clone()].iter().enumerate() {
            for (value, &node) in values.iter().zip(self.body.mesh.nodes(element.cell)) {
                vector[node as usize - first_node] += value.lane(lane) * element.free();
            }
        }
    }

    /// Moves `point` to a quadrature point.
    #[inline(always)]
    pub fn visit(&self, index: usize, point: &mut Point<S>) {
        let [x, y, z, weight] = &self.body.points[self.first_point + index].0;
        let simd = self.simd;
        let position = [
            Lane::load_array_ref(simd, x),
            Lane::load_array_ref(simd, y),
            Lane::load_array_ref(simd, z),
        ];
        self.place(Lane::load_array_ref(simd, weight), position, point);
    }

    /// Moves `point` anywhere in the unit cell.
    #[simd]
    pub fn place(&self, weight: Lane<S>, position: [Lane<S>; 3], point: &mut Point<S>) {
        let spacing = self.body.spacing();
        let zero = Tensor::zero(self.simd);
        if let Some(offsets) = &self.offsets {
            ElementKind::Trilinear.evaluate(position, &mut point.functions);
            let mut jacobian = zero.shifted(splat(self.simd, spacing));
            for corner in 0..8 {
                jacobian.add_outer(offsets[corner], point.gradient(corner));
            }
            let (cofactors, determinant) = jacobian.cofactors();
            point.scale = determinant;
            point.to_space = cofactors * determinant.recip();
        } else {
            point.scale = splat(self.simd, spacing.powi(3));
            point.to_space = zero.shifted(splat(self.simd, spacing.recip()));
        }
        point.position = position;
        point.weight = weight;
        point.volume = weight * point.scale;
        self.body
            .model
            .element
            .evaluate(position, &mut point.functions);
        for node in 0..self.nodes() {
            let gradient = point.gradient(node);
            let gradient = if self.offsets.is_some() {
                point.to_space.apply(gradient)
            } else {
                gradient * spacing.recip()
            };
            point.functions[node][1..].copy_from_slice(&gradient.0);
        }
    }

    /// The displacement gradient at a quadrature point, and the unknowns there.
    #[inline(always)]
    pub fn fields(&self, index: usize, point: &Point<S>) -> (Tensor<S>, Fields<S>) {
        let gradient = point.slope(&self.displacement);
        (
            gradient,
            self.local
                .fields(gradient, self.state.fields.get(self.first_point + index)),
        )
    }

    /// The displacement less its prediction, or zero outside a time step.
    #[inline(always)]
    pub fn lag(&self, point: &Point<S>) -> Vector<S> {
        match &self.lag {
            Some(lag) => point.interpolate(lag),
            None => Vector::zero(self.simd),
        }
    }

    /// The force per volume at a point, less its mass times its acceleration.
    #[inline(always)]
    pub fn net_force(&self, point: &Point<S>) -> Vector<S> {
        self.force - self.lag(point) * self.inertia
    }
}

#[simd]
fn gather<S: Simd>(
    _: S,
    body: &Body,
    elements: Range<usize>,
    field: &[DVec3],
    factors: &[f64],
    out: &mut Nodal<Vector<S>>,
) {
    for lane in 0..LANES {
        let index = (elements.start + lane).min(elements.end - 1);
        let nodes = body.mesh.nodes(body.elements[index].cell);
        if body.elements[index].held == [None; 3] {
            for (out, &node) in out.iter_mut().zip(nodes) {
                out.set_lane(lane, field[node as usize]);
            }
        } else {
            for (out, value) in out[..nodes.len()]
                .iter_mut()
                .zip(body.nodal(index, field, factors))
            {
                out.set_lane(lane, value);
            }
        }
    }
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    pub fn new(simd: S, kind: ElementKind) -> Self {
        let zero = splat(simd, 0.0);
        let to_space = Tensor::zero(simd);
        let nodes = kind.nodes();
        let functions = [[zero; 4]; MAX_NODES];
        Self {
            nodes,
            position: [zero; 3],
            weight: zero,
            scale: zero,
            volume: zero,
            to_space,
            functions,
        }
    }

    #[inline(always)]
    pub fn value(&self, node: usize) -> Lane<S> {
        self.functions[node][0]
    }

    #[inline(always)]
    pub fn gradient(&self, node: usize) -> Vector<S> {
        let [_, x, y, z] = self.functions[node];
        Vector([x, y, z])
    }

    #[inline(always)]
    pub fn interpolate(&self, field: &Nodal<Vector<S>>) -> Vector<S> {
        let mut sum = field[0] * self.value(0);
        for node in 1..self.nodes {
            sum = field[node].mul_add(self.value(node), sum);
        }
        sum
    }

    /// The gradient of a field. Differences make it exactly zero for a translation.
    #[inline(always)]
    pub fn slope(&self, field: &Nodal<Vector<S>>) -> Tensor<S> {
        let mut sum = Tensor::zero(self.weight.simd);
        for node in 1..self.nodes {
            sum.add_outer(field[node] - field[0], self.gradient(node));
        }
        sum
    }

    /// The transpose of [`Self::interpolate`] and [`Self::slope`]: adds `Nᵢ·value + slope·∇Nᵢ` to
    /// each node.
    #[inline(always)]
    pub fn spread(&self, value: Vector<S>, slope: Tensor<S>, field: &mut Nodal<Vector<S>>) {
        for node in 0..self.nodes {
            field[node] = value.mul_add(
                self.value(node),
                field[node] + slope.apply(self.gradient(node)),
            );
        }
    }
}
