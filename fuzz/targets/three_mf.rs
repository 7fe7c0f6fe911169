//! 3MF: a package, or else the parts to make one of, since random changes seldom get past a
//! checksum.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    const PARTS: [&str; 5] = [
        "3D/3dmodel.model",
        "3D/other.model",
        "_rels/.rels",
        "Metadata/Slic3r_PE_model.config",
        "Metadata/model_settings.config",
    ];
    match bytes.starts_with(b"PK") {
        true => nifem_fuzz::mesh("a.3mf", bytes),
        false => nifem_fuzz::mesh("a.3mf", &nifem_fuzz::archive(&PARTS, bytes)),
    }
});
