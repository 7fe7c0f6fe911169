//! `nifem new`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::{Args, ValueHint};

use super::starter::{self, EXAMPLES};
use super::terminal::{Failure, Terminal};
use crate::error::Error;
use crate::inspect;
use crate::options::Options;
use crate::pipeline::on_threads;

#[derive(Args)]
pub struct Arguments {
    /// A mesh or an SDF grid to stand under its own weight; the scene takes its name [default: a
    /// few solids, as scene.toml]
    #[arg(value_hint = ValueHint::FilePath)]
    mesh: Option<PathBuf>,
    /// Write one of the examples instead
    #[arg(long, value_name = "NAME", conflicts_with = "mesh")]
    #[arg(value_parser = PossibleValuesParser::new(EXAMPLES.map(|own| own.0)))]
    example: Option<String>,
}

impl Arguments {
    pub fn run(self, terminal: &Terminal, options: &Options) -> Result<(), Failure> {
        let stem = self
            .mesh
            .as_deref()
            .and_then(Path::file_stem)
            .map(|stem| stem.to_string_lossy());
        let name = format!(
            "{}.toml",
            stem.as_deref()
                .or(self.example.as_deref())
                .unwrap_or("scene")
        );
        if Path::new(&name).symlink_metadata().is_ok() {
            return Err(Failure::Input(format!(
                "{name} exists already, and is left as it is; move it away first"
            )));
        }
        let (text, warnings) = match (
            &self.mesh,
            EXAMPLES
                .iter()
                .find(|own| Some(own.0) == self.example.as_deref()),
        ) {
            (Some(path), _) => of_file(path, options)?,
            (None, Some((_, text))) => (text.to_string(), Vec::new()),
            (None, None) => (starter::blank(), Vec::new()),
        };
        nifem_io::write_atomic(&name, |out| out.write_all(text.as_bytes()))
            .map_err(Error::system)?;
        let json = serde_json::json!({ "version": 1, "scene": name, "warnings": warnings });
        let word = if name.contains(|c: char| !c.is_alphanumeric() && !"._-".contains(c)) {
            format!(
                "\"{}\"",
                name.replace('"', "\\\"")
                    .replace('$', "\\$")
                    .replace('`', "\\`")
            )
        } else {
            name
        };
        let guesses = if text.contains("GUESS") {
            "Check what it calls a guess, and then run"
        } else {
            "Run"
        };
        terminal.print(
            &format!("{json:#}"),
            &format!("Wrote {word}. {guesses}: nifem simulate {word}"),
        )?;
        terminal.warn(&warnings);
        Ok(())
    }
}

/// The scene, and what is wrong with its shape.
fn of_file(path: &Path, options: &Options) -> Result<(String, Vec<String>), Failure> {
    let refuse = |cause: &str| Failure::Input(format!("{}: {cause}", path.display()));
    let stated = path
        .to_str()
        .filter(|text| !text.contains(char::is_control));
    let stated = stated.ok_or_else(|| {
        refuse("a scene cannot hold this name, which is not Unicode text; rename the file")
    })?;
    let inspection = on_threads(options, || Ok(inspect::describe(path, "new", options)?))?;
    // The scene then works on any system.
    match starter::of_shape(
        &stated.replace(std::path::MAIN_SEPARATOR, "/"),
        &inspection.facts,
    ) {
        Some(text) => Ok((text, inspection.warnings().to_vec())),
        None if matches!(inspection.facts, inspect::Facts::Views(_)) => Err(refuse(
            "these are photographs; name them in a scene's `views.path`, and run `nifem \
             reconstruct`",
        )),
        None => Err(refuse(&inspection.warnings().join("; "))),
    }
}
