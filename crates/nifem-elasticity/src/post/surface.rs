//! Where the vertices of the body's surface are read.

use nifem_geometry::Mesh;

use crate::forms::Discretization;
use crate::space::Place;

/// What lies under the triangles round a vertex.
#[derive(Clone, Copy, PartialEq)]
enum Under {
    Unseen,
    /// Held material under all so far, and one of those elements.
    Held(usize),
    Free,
}

/// The place of each vertex of the surface of the unmoved grid, unless its piece was left out.
///
/// A face in the boundary of a support's region is read in the held material. The free material
/// of the same cell may be far from it, and its stress means nothing there.
pub fn surface_places(discretization: &Discretization, surface: &Mesh) -> Vec<Option<Place>> {
    let space = &discretization.space;
    let is_free = |element: usize| discretization.supports.held[element].is_free();
    let piece_of = |place: Place| space.elements[place.element].piece;
    let mut places = space.locate(&surface.vertices);
    let before_looking = |place: &Option<Place>| match *place {
        Some(place) if is_free(place.element) && space.elements_of(piece_of(place)).len() > 1 => {
            Under::Unseen
        }
        _ => Under::Free,
    };
    let mut unders: Vec<_> = places.iter().map(before_looking).collect();
    for triangle in &surface.triangles {
        for vertex in triangle.map(|vertex| vertex as usize) {
            if unders[vertex] != Under::Free
                && let Some(place) = places[vertex]
            {
                let [a, b, c] = triangle.map(|corner| surface.vertices[corner as usize]);
                let Some(normal) = (b - a).cross(c - a).try_normalize() else {
                    continue;
                };
                let element = space.element_under(piece_of(place), place.local, normal);
                unders[vertex] = if is_free(element) {
                    Under::Free
                } else {
                    Under::Held(element)
                };
            }
        }
    }
    for (place, under) in places.iter_mut().zip(unders) {
        if let (Some(place), Under::Held(element)) = (place, under) {
            place.element = element;
        }
    }
    places
}
