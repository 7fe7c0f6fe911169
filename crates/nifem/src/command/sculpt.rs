//! `nifem sculpt`.

use std::path::PathBuf;

use clap::Args;

use super::terminal::{Failure, Terminal};
use crate::options::Options;
use crate::workbench::Workbench;

#[derive(Args)]
pub struct Arguments {
    /// A scene, a mesh or a saved sculpt to start from
    file: Option<PathBuf>,
    /// Change a key of the scene, such as units=cm; the last one wins
    #[arg(long, value_name = "KEY=VALUE", requires = "file")]
    set: Vec<String>,
    /// Listen on this port of the loopback interface; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,
    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,
}

impl Arguments {
    pub fn run(self, terminal: &Terminal, options: Options) -> Result<(), Failure> {
        let mut workbench = Workbench::new(self.port)?;
        if let Some(file) = &self.file {
            workbench = workbench.with_file(
                file,
                &self.set.iter().map(String::as_str).collect::<Vec<_>>(),
            )?;
        }
        let url = workbench.url();
        terminal.announce(&serde_json::json!({ "url": url }).to_string(), &url)?;
        terminal
            .hint("The workbench is at that address. Ctrl-C closes it, so save your work first.");
        if !self.no_open && open::that_detached(&url).is_err() {
            terminal.note("no browser could be opened; open that address in one");
        }
        Ok(workbench.serve(&options.cancel_token(terminal.cancel.clone()))?)
    }
}
