use fastrand::Rng;

use super::*;
use crate::cells::{Cells, interpolate};
use crate::order::split_index;
use crate::testing::{awkward_planes, distance, dot, moments_of, noise, plane};

/// The paper's Algorithm 1, on monomials.
fn brute_force(order: Order, corners: &[f64; 8], resolution: usize) -> Vec<f64> {
    let n = order.degree() + 1;
    let mut out = vec![0.0; order.moments()];
    for sample in 0..resolution.pow(3) {
        let position =
            split_index(sample, resolution).map(|i| (i as f64 + 0.5) / resolution as f64);
        if interpolate(corners, position) < 0.0 {
            let [x, y, z] = position.map(|s| [0, 1, 2, 3, 4].map(|power| (s - 0.5).powi(power)));
            for (a, plane) in out.chunks_mut(n * n).enumerate() {
                for (b, row) in plane.chunks_mut(n).enumerate() {
                    row.iter_mut()
                        .zip(z)
                        .for_each(|(moment, z)| *moment += x[a] * y[b] * z);
                }
            }
        }
    }
    out.iter()
        .map(|sum| sum / resolution.pow(3) as f64)
        .collect()
}

fn pullback(order: Order, corners: &[f64; 8], cotangent: &[f64]) -> [f64; 8] {
    let mut out = [[f64::NAN; 8]];
    moments_pullback(order, &[*corners], cotangent, &mut out);
    out[0]
}

#[test]
fn agrees_with_brute_force_more_closely_than_the_papers_resolution_does() {
    let mut rng = Rng::with_seed(1);
    for order in Order::ALL {
        let mut ours = 0.0;
        let mut papers = 0.0;
        for _ in 0..12 {
            let corners = Cells::Uniform.draw(&mut rng);
            let fine = brute_force(order, &corners, 96);
            let error = distance(&moments_of(order, &[corners]), &fine);
            assert!(error < 1e-3, "{corners:?}: {error}");
            ours += error;
            papers += distance(&brute_force(order, &corners, 32), &fine);
        }
        assert!(ours < papers, "{ours} against {papers}");
    }
}

#[test]
fn a_corner_tetrahedron_is_exact_however_small() {
    for size in [1.0, 0.3, 1e-3] {
        let m = moments_of(Order::Two, &[plane([1.0, 2.0, 4.0], size)]);
        assert!((m[0] / (size.powi(3) / 48.0) - 1.0).abs() < 1e-12);
        assert!((m[9] / m[0] + 0.5 - size / 4.0).abs() < 1e-14);
        assert!((m[1] / m[0] + 0.5 - size / 16.0).abs() < 1e-14);
    }
}

#[test]
fn a_cell_and_its_complement_make_a_full_cell() {
    let mut rng = Rng::with_seed(2);
    for order in Order::ALL {
        for corners in (0..200)
            .map(|_| Cells::Uniform.draw(&mut rng))
            .chain(awkward_planes())
        {
            let both = moments_of(order, &[corners, corners.map(|value| -value)]);
            let sum: Vec<_> = (0..order.moments())
                .map(|i| both[i] + both[i + order.moments()])
                .collect();
            assert!(distance(&sum, full_moments(order)) < 1e-14, "{corners:?}");
        }
    }
}

#[test]
fn pullback_matches_finite_differences() {
    let mut rng = Rng::with_seed(3);
    let mut cells = awkward_planes();
    cells.extend((0..100).flat_map(|_| {
        [
            Cells::Uniform.draw(&mut rng),
            Cells::NearPlanar.draw(&mut rng),
        ]
    }));
    for order in Order::ALL {
        for corners in &cells {
            let cotangent = noise(&mut rng, order.moments());
            let gradient = pullback(order, corners, &cotangent);
            for corner in 0..8 {
                let at = |step: f64| {
                    let mut moved = *corners;
                    moved[corner] += step;
                    dot(&moments_of(order, &[moved]), &cotangent)
                };
                let expected = (at(1e-7) - at(-1e-7)) / 2e-7;
                assert!(
                    (gradient[corner] - expected).abs() < 1e-6,
                    "{corners:?}: {gradient:?}[{corner}] {expected}"
                );
            }
        }
    }
}

#[test]
fn a_face_of_zeros_belongs_to_the_full_cell() {
    let mut volume = [0.0; 27];
    volume[0] = 1.0;
    for axis in 0..3 {
        for side in [0, 4 >> axis] {
            let on_face = |corner: usize| corner & (4 >> axis) == side;
            let full = std::array::from_fn(|corner| if on_face(corner) { 0.0 } else { -0.5 });
            assert_eq!(moments_of(Order::Two, &[full]), full_moments(Order::Two));
            let expected: [f64; 8] =
                std::array::from_fn(|corner| if on_face(corner) { -0.5 } else { 0.0 });
            assert!(distance(&pullback(Order::Two, &full, &volume), &expected) < 1e-14);
            assert_eq!(
                pullback(Order::Two, &full.map(|value| -value), &volume),
                [0.0; 8]
            );
        }
    }
}

#[test]
fn every_pattern_of_signs_and_zeros_is_finite_at_any_scale() {
    for pattern in 0..3usize.pow(8) {
        let corners: [f64; 8] =
            std::array::from_fn(|i| (pattern / 3usize.pow(i as u32) % 3) as f64 - 1.0);
        let m = moments_of(Order::Two, &[corners]);
        assert!((0.0..=1.0 + 1e-14).contains(&m[0]), "{corners:?}");
        let gradient = pullback(Order::Two, &corners, &[1.0; 27]);
        assert!(
            gradient.iter().all(|g| g.abs() < 1e3),
            "{corners:?}: {gradient:?}"
        );
        for scale in [2f64.powi(-900), 2f64.powi(900)] {
            assert_eq!(
                moments_of(Order::Two, &[corners.map(|value| value * scale)]),
                m
            );
        }
    }
}
