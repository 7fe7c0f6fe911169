//! Resizes and undistorts pictures.

use glam::{DVec2, Vec3, Vec4};

use super::{Distortion, Photo};

/// Colour times weight, and the weight: the form in which pixels are averaged, so that the
/// background does not bleed into the object's edge.
pub(super) fn weigh(colour: [f32; 3], mask: f32) -> Vec4 {
    Vec3::from(colour).extend(1.0) * (mask + FLOOR)
}

/// The colour and mask of an average of what [`weigh`] gives.
pub(super) fn unweigh(mean: Vec4) -> ([f32; 3], f32) {
    let mask = if mean.w < 2.0 * FLOOR {
        0.0
    } else {
        (mean.w - FLOOR).min(1.0)
    };
    (
        (mean.truncate() / mean.w)
            .clamp(Vec3::ZERO, Vec3::ONE)
            .into(),
        mask,
    )
}

/// The background's weight, which lets it keep its colour where there is nothing else.
const FLOOR: f32 = 1e-6;

/// The mean over each new pixel, which covers `step` old ones across and down, starting from the
/// top left corner.
pub(super) fn area_average<T>(
    from: [usize; 2],
    to: [usize; 2],
    step: DVec2,
    pixel: impl Fn(usize) -> T,
) -> Vec<T>
where
    T: Default + std::ops::Add<Output = T> + std::ops::Mul<f32, Output = T>,
{
    let [columns, rows] = [0, 1].map(|axis| overlaps(from[axis], to[axis], step[axis]));
    let mean = |row: &[(usize, f32)], column: &[(usize, f32)]| {
        let line = |y| {
            column.iter().fold(T::default(), |sum, &(x, share)| {
                sum + pixel(y * from[0] + x) * share
            })
        };
        row.iter()
            .fold(T::default(), |sum, &(y, share)| sum + line(y) * share)
    };
    rows.iter()
        .flat_map(|row| columns.iter().map(|column| mean(row, column)))
        .collect()
}

/// For each new pixel along one axis, the old ones under it and their shares.
fn overlaps(from: usize, to: usize, step: f64) -> Vec<Vec<(usize, f32)>> {
    let under = |index: usize| {
        let start = index as f64 * step;
        let end = ((index + 1) as f64 * step).min(from as f64);
        let share =
            |old: usize| (end.min(old as f64 + 1.0) - start.max(old as f64)) / (end - start);
        (start as usize..end.ceil() as usize)
            .map(|old| (old, share(old) as f32))
            .collect()
    };
    (0..to).map(under).collect()
}

/// What a pinhole with the same focal length and principal point would have seen, interpolated
/// bilinearly.
pub(super) fn undistort(photo: &Photo, distortion: &Distortion) -> Photo {
    let &Photo {
        width,
        height,
        focal,
        principal_point,
        ..
    } = photo;
    let size = DVec2::new(width as f64, height as f64);
    let sample = |index: usize| {
        let ideal = (DVec2::new((index % width) as f64, (index / width) as f64) + 0.5
            - principal_point)
            / focal;
        let bent = distortion.apply(ideal);
        let source = bent * focal + principal_point;
        // Far from the axis a fitted polynomial turns back, and would show the middle of the
        // picture a second time.
        let is_outward =
            bent.dot(ideal) >= 0.0 && (distortion.apply(1.001 * ideal) - bent).dot(ideal) >= 0.0;
        (is_outward && source.cmpge(DVec2::ZERO).all() && source.cmple(size).all()).then(|| {
            let at = (source - 0.5).clamp(DVec2::ZERO, size - 1.0);
            let x = at.x as usize;
            let y = at.y as usize;
            let part = at.fract().as_vec2();
            let pixel = |x: usize, y: usize| {
                let index = y.min(height - 1) * width + x.min(width - 1);
                weigh(photo.colour[index], photo.mask[index])
            };
            let line = |y| pixel(x, y).lerp(pixel(x + 1, y), part.x);
            unweigh(line(y).lerp(line(y + 1), part.y))
        })
    };
    let samples = (0..width * height)
        .map(sample)
        .map(|sample| (sample.unwrap_or_default(), sample.is_some()));
    let ((colour, mask), is_valid): (_, Vec<_>) = samples.unzip();
    let is_valid = if is_valid.contains(&false) {
        is_valid
    } else {
        Vec::new()
    };
    Photo {
        width,
        height,
        focal,
        principal_point,
        colour,
        mask,
        is_valid,
    }
}
