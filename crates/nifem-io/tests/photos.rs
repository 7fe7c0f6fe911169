//! Decoding, reducing and undistorting photographs.

use std::fs;

use glam::{DMat3, DVec2, DVec3, Vec3};
use nifem_io::*;
use png::{BitDepth, ColorType};

fn png([width, height]: [u32; 2], kind: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(kind);
    encoder.set_depth(depth);
    if kind == ColorType::Indexed {
        encoder.set_palette(&[51, 51, 51, 255, 255, 255]);
        encoder.set_trns(&[255, 0]);
    }
    encoder
        .write_header()
        .unwrap()
        .write_image_data(data)
        .unwrap();
    bytes
}

fn flat(size: [u32; 2], kind: ColorType, value: u8) -> Vec<u8> {
    png(
        size,
        kind,
        BitDepth::Eight,
        &vec![value; (size[0] * size[1]) as usize * kind.samples()],
    )
}

/// A baseline JPEG of 8 × 8 equal pixels, with one or three channels: Y is 191, Cb 96 and Cr 160.
fn jpeg(channels: u8) -> Vec<u8> {
    let segment =
        |marker: u8, body: &[u8]| [&[0xff, marker, 0, body.len() as u8 + 2], body].concat();
    let table =
        |class: u8, symbol: u8| segment(0xc4, &[&[class, 1][..], &[0; 15], &[symbol]].concat());
    let frame = [8, 0, 8, 0, 8, channels]
        .into_iter()
        .chain((1..=channels).flat_map(|id| [id, 0x11, 0]));
    let scan = [channels]
        .into_iter()
        .chain((1..=channels).flat_map(|id| [id, 0]))
        .chain([0, 63, 0]);
    let frame = segment(0xc0, &frame.collect::<Vec<_>>());
    let scan = segment(0xda, &scan.collect::<Vec<_>>());
    let steps = segment(0xdb, &[&[0][..], &[8; 64]].concat());
    let blocks = &[0x7e, 0x3e, 0x40][..channels.into()];
    [
        &[0xff, 0xd8],
        &steps[..],
        &frame,
        &table(0, 6),
        &table(0x10, 0),
        &scan,
        blocks,
        &[0xff, 0xd9],
    ]
    .concat()
}

fn pinhole(size: Option<[usize; 2]>, focal: [f64; 2]) -> Lens {
    let focal = focal.map(|focal| Some(Focal::Pixels(focal)));
    Lens {
        size,
        focal,
        principal_point: [None; 2],
        distortion: Distortion::None,
    }
}

fn load(image: &[u8], mask: Option<&[u8]>, lens: Lens, longest: usize) -> Result<Photo, String> {
    let folder = tempfile::tempdir().unwrap();
    let put = |name, bytes: &[u8]| {
        fs::write(folder.path().join(name), bytes)
            .map(|()| folder.path().join(name))
            .unwrap()
    };
    let image = put("image", image);
    let mask = mask.map(|mask| put("mask", mask));
    let rotation = DMat3::IDENTITY;
    let eye = DVec3::ZERO;
    let view = PosedImage {
        name: "a".into(),
        image,
        mask,
        rotation,
        eye,
        is_test: false,
        lens,
    };
    view.load(longest).map_err(|error| error.to_string())
}

fn load_plain(image: &[u8], mask: Option<&[u8]>) -> Result<Photo, String> {
    load(image, mask, pinhole(None, [10.0; 2]), 100)
}

#[test]
fn every_kind_of_png_gives_the_same_pixels() {
    use BitDepth::*;
    use ColorType::*;
    let file = |kind, depth, data: &[u8]| png([2, 1], kind, depth, data);
    for (image, mask) in [
        (
            file(Rgba, Eight, &[51, 51, 51, 255, 255, 255, 255, 0]),
            None,
        ),
        (
            file(GrayscaleAlpha, Sixteen, &[51, 51, 255, 255, 255, 255, 0, 0]),
            None,
        ),
        (file(Indexed, One, &[0b0100_0000]), None),
        (
            file(Grayscale, Four, &[0x3f]),
            Some(file(Grayscale, One, &[0b1000_0000])),
        ),
        (
            file(Rgb, Eight, &[51, 51, 51, 255, 255, 255]),
            Some(file(Grayscale, Eight, &[1, 0])),
        ),
        (
            file(Grayscale, Eight, &[51, 255]),
            Some(file(GrayscaleAlpha, Eight, &[0, 255, 255, 0])),
        ),
        (
            file(Grayscale, Eight, &[51, 255]),
            Some(png([4, 2], Grayscale, One, &[0b1100_0000; 2])),
        ),
    ] {
        let photo = load_plain(&image, mask.as_deref()).unwrap();
        assert_eq!(
            (photo.colour, photo.mask, photo.is_valid),
            (vec![[0.2; 3], [1.0; 3]], vec![1.0, 0.0], vec![])
        );
    }
}

#[test]
fn jpeg_decodes_in_colour_and_in_grey() {
    for (channels, expected) in [(3, [236.0, 179.0, 134.0]), (1, [191.0; 3])] {
        let photo = load_plain(
            &jpeg(channels),
            Some(&flat([2, 2], ColorType::Grayscale, 255)),
        )
        .unwrap();
        assert!(
            photo
                .colour
                .iter()
                .all(|&colour| (255.0 * Vec3::from(colour)).abs_diff_eq(expected.into(), 1.5))
        );
        assert_eq!(photo.mask, [1.0; 64]);
    }
}

#[test]
fn reduction_keeps_the_background_out_of_the_edge() {
    let row = [
        [255, 0, 0, 255],
        [0, 255, 0, 0],
        [0, 0, 255, 0],
        [0, 0, 255, 0],
    ];
    let image = png(
        [4, 2],
        ColorType::Rgba,
        BitDepth::Eight,
        [row; 2].as_flattened().as_flattened(),
    );
    let photo = load(&image, None, pinhole(Some([40, 20]), [100.0; 2]), 2).unwrap();
    assert_eq!(
        (
            photo.width,
            photo.height,
            photo.focal,
            photo.principal_point
        ),
        (2, 1, 5.0, DVec2::new(1.0, 0.5))
    );
    assert!(
        Vec3::from(photo.colour[0]).abs_diff_eq(Vec3::X, 1e-5)
            && (photo.mask[0] - 0.5).abs() < 1e-6
    );
    assert_eq!((photo.colour[1], photo.mask[1]), ([0.0, 0.0, 1.0], 0.0));
}

#[test]
fn each_pixel_shows_what_the_lens_saw_along_its_ray() {
    // Red and green record where in the original a pixel is.
    let size = DVec2::new(96.0, 64.0);
    let place =
        |index: u32| (DVec2::new(f64::from(index % 96), f64::from(index / 96)) + 0.5) / size;
    let samples = (0..96 * 64)
        .map(place)
        .flat_map(|at| [at.x, at.y, 0.0, 0.5]);
    let bytes: Vec<_> = samples
        .flat_map(|sample| ((65535.0 * sample).round() as u16).to_be_bytes())
        .collect();
    let image = png([96, 64], ColorType::Rgba, BitDepth::Sixteen, &bytes);
    let radial = |k1| Distortion::Polynomial {
        numerator: [k1, 0.0, 0.0, 0.0],
        denominator: [0.0; 3],
        tangential: [0.01; 2],
    };
    let cases = [
        (Distortion::None, true),
        (Distortion::Fisheye([0.1; 4]), true),
        (radial(0.3), false),
        (radial(-1.0), false),
    ];
    for (distortion, is_whole) in cases {
        for (focal, longest) in [([70.0, 70.0], 96), ([70.0, 80.0], 96), ([80.0, 70.0], 41)] {
            let lens = Lens {
                distortion,
                principal_point: [Some(45.0), Some(34.0)],
                ..pinhole(None, focal)
            };
            let photo = load(&image, None, lens, longest).unwrap();
            assert!(
                photo.width == longest && photo.is_valid.is_empty() == is_whole,
                "{distortion:?} {focal:?}"
            );
            for index in (0..photo.mask.len()).filter(|&index| is_whole || photo.is_valid[index]) {
                let pixel =
                    DVec2::new((index % photo.width) as f64, (index / photo.width) as f64) + 0.5;
                let ray = (pixel - photo.principal_point) / photo.focal;
                let expected = distortion.apply(ray) * DVec2::from(focal) + DVec2::new(45.0, 34.0);
                let shown = Vec3::from(photo.colour[index]).truncate().as_dvec2() * size;
                let is_inside = expected.min(size - expected).min_element() > 3.0;
                assert!(
                    shown.abs_diff_eq(expected, if is_inside { 0.1 } else { 1.3 }),
                    "{shown} for {expected}"
                );
                assert!((photo.mask[index] - 0.5).abs() < 1e-4);
            }
        }
    }
}

#[test]
fn bad_images_are_refused_with_their_file_and_cause() {
    let clear = flat([40, 20], ColorType::Rgba, 9);
    let opaque = flat([40, 20], ColorType::Rgba, 255);
    let stated = |size| load(&clear, None, pinhole(Some(size), [10.0; 2]), 100);
    assert!(stated([4031, 2048]).is_ok());
    let mut huge = jpeg(3);
    huge[76..80].fill(0x30);
    for (result, expected) in [
        (
            load_plain(&jpeg(3), None),
            "image: the image has no mask, and it has no alpha",
        ),
        (load_plain(&opaque, None), "opaque everywhere"),
        (
            load_plain(&clear, Some(&jpeg(1))),
            "mask: the mask is 8 × 8, but its image is 40 × 20; was it cropped?",
        ),
        (stated([200, 400]), "EXIF"),
        (stated([40, 22]), "its pose is for 40 × 22"),
        (load_plain(b"GIF89a", None), "not a PNG or JPEG"),
        (load_plain(&huge, None), "claims 12336 × 12336 pixels"),
    ] {
        let message = result.unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_damaged_image_gives_an_error_or_a_valid_photo() {
    let mask = flat([8, 8], ColorType::Grayscale, 255);
    let mut rng = fastrand::Rng::with_seed(4);
    // A PNG's pixels are whole before its last checksum and its closing chunk.
    for (original, spare) in [(jpeg(3), 0), (flat([8, 8], ColorType::Rgba, 9), 24)] {
        for at in 0..original.len() {
            assert!(
                load_plain(&original[..at], Some(&mask)).is_err() || at + spare >= original.len()
            );
            for _ in 0..4 {
                let mut bytes = original.clone();
                bytes[at] = rng.u8(..);
                if let Ok(photo) = load_plain(&bytes, Some(&mask)) {
                    assert_eq!(
                        [photo.colour.len(), photo.mask.len()],
                        [photo.width * photo.height; 2]
                    );
                }
            }
        }
    }
}

#[test]
fn written_views_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(5);
    let view = |index: usize| {
        let mut level = || f32::from(rng.u8(..)) / 255.0;
        let (colour, mask) = (0..12)
            .map(|_| ([level(), level(), level()], level()))
            .unzip();
        let focal = 5.0 + index as f64;
        let principal_point = DVec2::new(2.25, 1.0);
        let photo = Photo {
            width: 4,
            height: 3,
            focal,
            principal_point,
            colour,
            mask,
            is_valid: Vec::new(),
        };
        (
            DMat3::from_rotation_y(index as f64),
            DVec3::new(1.0, index as f64, 3.0),
            index > 10,
            photo,
        )
    };
    let views: Vec<_> = (0..13).map(view).collect();
    // The second set has no test views, and must not inherit the first one's.
    for views in [&views[..], &views[..2]] {
        write_views(folder.path(), views).unwrap();
        let set = read_views(folder.path()).unwrap();
        assert_eq!((set.views.len(), set.warnings), (views.len(), vec![]));
        for (view, (rotation, eye, is_test, photo)) in set.views.iter().zip(views) {
            assert!(
                view.rotation.abs_diff_eq(*rotation, 1e-12)
                    && view.eye == *eye
                    && view.is_test == *is_test
            );
            assert_eq!(&view.load(4).unwrap(), photo);
        }
    }
}
