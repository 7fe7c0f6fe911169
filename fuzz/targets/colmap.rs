//! COLMAP's cameras and then its images, as text and as binary.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [cameras, images] = nifem_fuzz::split(bytes, 2)[..] {
        nifem_fuzz::views(&[("images.txt", images), ("cameras.txt", cameras)]);
        nifem_fuzz::views(&[("images.bin", images), ("cameras.bin", cameras)]);
    }
});
