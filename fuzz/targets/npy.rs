//! SDF grids: as they are, and as two arrays in an archive.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for bytes in [bytes, &nifem_fuzz::archive(&["a.npy", "b.npy"], bytes)] {
        if let Ok((nodes, values)) =
            nifem_fuzz::with_files(&[("a.npy", bytes)], nifem_io::read_grid)
        {
            assert!(
                values.len() == nodes.iter().product::<usize>()
                    && values.iter().all(|value| value.is_finite())
            );
        }
    }
});
