//! Standard output and error, the progress bar, Ctrl-C and the exit status.

use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tracing_subscriber::fmt::format::FmtSpan;

use crate::error::Error;
use crate::options::{CancelToken, Progress};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
const BAR_STEPS: u64 = 1000;

/// Why the command did not succeed.
pub enum Failure {
    Input(String),
    NotConverged(String),
    Other(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(_) => Self::Input(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

#[derive(Clone)]
pub struct Bar(ProgressBar);

impl Bar {
    pub fn follow(&self, progress: &Progress) {
        let left = progress.seconds_left.map_or(String::new(), |seconds| {
            let seconds = seconds.ceil() as u64;
            format!(", {}:{:02} left", seconds / 60, seconds % 60)
        });
        self.show(&format!("{}{left}", progress.task), progress.share);
    }

    pub fn show(&self, task: &str, share: f64) {
        if self.0.elapsed() > PATIENCE {
            self.0.set_message(task.to_owned());
            self.0.set_position((share * BAR_STEPS as f64) as u64);
            self.0.enable_steady_tick(Duration::from_millis(200));
        }
    }
}

pub struct Terminal {
    json: bool,
    quiet: bool,
    bar: Bar,
    pub cancel: CancelToken,
}

impl Terminal {
    pub fn new(json: bool, quiet: bool) -> Self {
        if let Some(level) = std::env::var("NIFEM_LOG")
            .ok()
            .and_then(|level| level.parse::<tracing::Level>().ok())
        {
            let log = tracing_subscriber::fmt()
                .with_max_level(level)
                .with_writer(io::stderr)
                .with_target(false);
            log.with_span_events(FmtSpan::CLOSE)
                .with_timer(tracing_subscriber::fmt::time::uptime())
                .init();
        }
        let cancel = CancelToken::new();
        let token = cancel.clone();
        // Without a handler Ctrl-C still ends the process, only less tidily.
        let _ = ctrlc::set_handler(move || {
            if token.is_cancelled() {
                std::process::exit(1)
            } else {
                token.cancel()
            }
        });
        let bar = if quiet {
            ProgressBar::hidden()
        } else {
            ProgressBar::new(BAR_STEPS)
        };
        let style = ProgressStyle::with_template("{spinner} {bar:30} {elapsed:>4} {wide_msg}")
            .expect("the template is valid");
        Self {
            json,
            quiet,
            bar: Bar(bar.with_style(style)),
            cancel,
        }
    }

    pub fn bar(&self) -> Bar {
        self.bar.clone()
    }

    /// Prints a result in the form that was asked for. A reader that has gone away is no failure.
    pub fn print(&self, json: &str, text: &str) -> Result<(), Failure> {
        self.bar.0.finish_and_clear();
        if self.quiet && !self.json {
            Ok(())
        } else {
            self.announce(json, text)
        }
    }

    /// The same, for what even a quiet run must say.
    pub fn announce(&self, json: &str, text: &str) -> Result<(), Failure> {
        self.write_out(if self.json { json } else { text })
    }

    /// The same, for what has only one form.
    pub fn write_out(&self, text: &str) -> Result<(), Failure> {
        match writeln!(io::stdout(), "{text}") {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::Other(format!("cannot print: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// Advice for a person.
    pub fn hint(&self, message: &str) {
        if !self.quiet {
            let _ = writeln!(io::stderr(), "{message}");
        }
    }

    /// Leaves the progress bar running.
    pub fn note(&self, message: &str) {
        let _ = self
            .bar
            .0
            .suspend(|| writeln!(io::stderr(), "note: {message}"));
    }

    pub fn complain(&self, kind: &str, message: &str) {
        self.bar.0.finish_and_clear();
        let _ = writeln!(io::stderr(), "{kind}: {message}");
    }

    pub fn warn(&self, warnings: &[String]) {
        for warning in warnings {
            self.complain("warning", warning);
        }
    }

    pub fn fail(&self, failure: Failure) -> u8 {
        let (status, message) = match failure {
            Failure::Other(message) => (1, message),
            Failure::Input(message) => (2, message),
            Failure::NotConverged(message) => (3, message),
        };
        self.complain("error", &message);
        status
    }
}
