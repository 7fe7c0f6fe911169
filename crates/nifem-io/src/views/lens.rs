//! Intrinsics and lens distortion.

use glam::DVec2;

/// A focal length along one axis of the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Focal {
    /// In pixels of the stated size, or of the image if no size is stated.
    Pixels(f64),
    /// As the whole field of view, in radians.
    Angle(f64),
}

/// How a lens bends rays, in OpenCV's terms: `r` is the distance from the axis over the depth, and
/// y runs down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distortion {
    /// An ideal pinhole.
    None,
    /// The radial and tangential model of Brown and Conrady.
    Polynomial {
        /// The coefficients of r², r⁴, r⁶ and r⁸ in the numerator of the radial factor.
        numerator: [f64; 4],
        /// Those of r², r⁴ and r⁶ in its denominator.
        denominator: [f64; 3],
        /// p₁ and p₂.
        tangential: [f64; 2],
    },
    /// The equidistant fisheye, with the coefficients of θ², θ⁴, θ⁶ and θ⁸.
    Fisheye([f64; 4]),
}

impl Distortion {
    /// The polynomial model, or none if every coefficient is zero.
    pub(super) fn polynomial(
        numerator: [f64; 4],
        denominator: [f64; 3],
        tangential: [f64; 2],
    ) -> Self {
        let is_ideal = numerator == [0.0; 4] && denominator == [0.0; 3] && tangential == [0.0; 2];
        if is_ideal {
            Self::None
        } else {
            Self::Polynomial {
                numerator,
                denominator,
                tangential,
            }
        }
    }

    /// Where the lens puts what a pinhole shows at `point`. Both are in focal lengths from the
    /// principal point.
    pub fn apply(&self, point: DVec2) -> DVec2 {
        let series = |terms: &[f64], square: f64| {
            1.0 + terms.iter().rfold(0.0, |sum, term| (sum + term) * square)
        };
        let DVec2 { x, y } = point;
        let square = point.length_squared();
        match *self {
            Self::None => point,
            Self::Polynomial {
                numerator,
                denominator,
                tangential: [p1, p2],
            } => {
                let across = 2.0 * p1 * x * y + p2 * (square + 2.0 * x * x);
                let down = 2.0 * p2 * x * y + p1 * (square + 2.0 * y * y);
                point * series(&numerator, square) / series(&denominator, square)
                    + DVec2::new(across, down)
            }
            Self::Fisheye(terms) => {
                let angle = square.sqrt().atan();
                point.normalize_or_zero() * angle * series(&terms, angle * angle)
            }
        }
    }

    fn is_finite(&self) -> bool {
        match self {
            Self::None => true,
            Self::Polynomial {
                numerator,
                denominator,
                tangential,
            } => numerator
                .iter()
                .chain(denominator)
                .chain(tangential)
                .all(|term| term.is_finite()),
            Self::Fisheye(terms) => terms.iter().all(|term| term.is_finite()),
        }
    }
}

/// A camera's intrinsics. Some files leave the size to the image, so they become pixels only in
/// [`Lens::at_size`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    /// The width and height that the other numbers refer to, if the file says.
    pub size: Option<[usize; 2]>,
    /// Across and down. At least one is given, and if only one is, the pixels are square.
    pub focal: [Option<Focal>; 2],
    /// In pixels across and down. The default is the middle.
    pub principal_point: [Option<f64>; 2],
    /// How the lens departs from a pinhole.
    pub distortion: Distortion,
}

impl Lens {
    /// The focal lengths and the principal point, in pixels of an image that has been resized to
    /// this size.
    pub fn at_size(&self, size: [usize; 2]) -> (DVec2, DVec2) {
        let [actual, stated] =
            [size, self.size.unwrap_or(size)].map(|size| DVec2::from(size.map(|side| side as f64)));
        let [across, down] = [0, 1].map(|axis| {
            self.focal[axis].map(|focal| match focal {
                Focal::Pixels(pixels) => pixels,
                Focal::Angle(angle) => 0.5 * stated[axis] / (0.5 * angle).tan(),
            })
        });
        let focal = [across.or(down), down.or(across)].map(|focal| focal.unwrap_or(f64::NAN));
        let centre = [0, 1].map(|axis| self.principal_point[axis].unwrap_or(0.5 * stated[axis]));
        (
            DVec2::from(focal) * (actual / stated),
            DVec2::from(centre) * (actual / stated),
        )
    }

    /// Passes on a lens that could exist.
    pub(super) fn checked(self) -> Result<Self, String> {
        if self.focal == [None; 2] {
            return Err("there is no focal length; give `fl_x` or `camera_angle_x`".into());
        }
        for focal in self.focal.into_iter().flatten() {
            match focal {
                Focal::Pixels(pixels) if !(1e-6..1e12).contains(&pixels) => {
                    return Err(format!(
                        "the focal length is {pixels:?}; it must be a positive number of pixels"
                    ));
                }
                Focal::Angle(angle) if !(1e-9..std::f64::consts::PI).contains(&angle) => {
                    return Err(format!(
                        "the field of view is {angle:?}; it must be in radians, between 0 and π"
                    ));
                }
                _ => {}
            }
        }
        if !self.distortion.is_finite()
            || !self
                .principal_point
                .iter()
                .flatten()
                .all(|at| at.abs() < 1e12)
        {
            return Err("the principal point and the distortion must be finite".into());
        }
        Ok(self)
    }
}

/// A width and height that may have been written as floats, and left fractional by a division.
pub(super) fn whole_size(size: [f64; 2]) -> Result<[usize; 2], String> {
    match size.iter().all(|side| (1.0..=1e6).contains(side)) {
        true => Ok(size.map(|side| side.round() as usize)),
        false => Err(format!(
            "{:?} × {:?} is not the size of an image in pixels",
            size[0], size[1]
        )),
    }
}
