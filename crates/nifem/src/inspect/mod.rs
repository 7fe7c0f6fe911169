//! `inspect`: what an input is, and what would go wrong with it.

mod views;

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::run::on_threads;
use crate::scene::Place;
use crate::{Error, Options};

/// A description of an input. It displays as text for a person.
#[derive(Clone, Debug, Serialize)]
pub struct Inspection {
    version: u32,
    #[serde(flatten)]
    facts: Facts,
    warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Facts {
    Views(views::Facts),
}

/// Describes a set of posed photographs, given its folder or its pose file.
///
/// Only poses that cannot be read are an error. What else would stop [`reconstruct`](crate::reconstruct) is a warning.
pub fn inspect(path: impl AsRef<Path>, options: &Options) -> Result<Inspection, Error> {
    let path = path.as_ref();
    on_threads(options, || {
        options.report("Reading the photographs", 0.0);
        let set = nifem_io::read_views(path).map_err(|cause| Place::named("inspect").error(cause.to_string()))?;
        let (facts, warnings) = views::describe(&set);
        Ok(Inspection { version: 1, facts: Facts::Views(facts), warnings })
    })
}

impl Inspection {
    /// All of it, under the keys that `docs/results.md` lists.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    /// What would go wrong.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = match &self.facts {
            Facts::Views(facts) => facts.rows(),
        };
        let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let lines: Vec<String> = rows.iter().map(|(label, text)| format!("  {label:width$}  {text}")).collect();
        out.write_str(&lines.join("\n"))
    }
}
