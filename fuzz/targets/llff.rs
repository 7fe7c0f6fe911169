//! `poses_bounds.npy`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| nifem_fuzz::views(&[("poses_bounds.npy", bytes)]));
