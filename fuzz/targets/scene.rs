//! A scene's text and then a `--set` argument, with every value read in every way.
//!
//! The modules that parse are compiled here, which spares a build of the solver. The rest of the
//! reader only calls them.
#![no_main]
#![expect(dead_code, reason = "only the rest of the crate uses some of it")]

#[path = "../../crates/nifem/src/scene/document.rs"]
mod document;
#[path = "../../crates/nifem/src/error.rs"]
mod error;
#[path = "../../crates/nifem/src/scene/overrides.rs"]
mod overrides;
#[path = "../../crates/nifem/src/scene/reader.rs"]
mod reader;
#[path = "../../crates/nifem/src/scene/region.rs"]
mod region;
#[path = "../../crates/nifem/src/scene/spelling.rs"]
mod spelling;
#[path = "../../crates/nifem/src/scene/units.rs"]
mod units;

use document::{Node, Value};
use units::Quantity::*;

fn read_all(node: &Node) {
    let entry = reader::Entry::root(node, std::path::Path::new("absent"));
    for quantity in [Number, Length, Force, Stress, Density, Acceleration, Time] {
        assert!(entry.quantity(quantity).ok().is_none_or(f64::is_finite));
    }
    let _ = (
        entry.vector(Length),
        entry.bounds(),
        entry.integer(1..=9),
        entry.length_unit(),
    );
    let _ = region::RegionSpec::read(&entry);
    match &node.value {
        Value::List(items) => items.iter().for_each(read_all),
        Value::Table(entries) => entries.iter().for_each(|(_, node)| read_all(node)),
        _ => {}
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts = nifem_fuzz::split(bytes, 2);
    let Ok(mut root) = document::parse(&nifem_io::decode_text(parts[0]).text, "a.toml") else {
        return;
    };
    let _ = parts
        .get(1)
        .map(|argument| overrides::apply(&mut root, &String::from_utf8_lossy(argument)));
    let _ = (root.fingerprint(), root.to_json());
    read_all(&root);
});
