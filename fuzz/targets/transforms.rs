//! `transforms.json`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| nifem_fuzz::views(&[("transforms.json", bytes)]));
