//! A scratch copy of `files/`, in which the command and the library run.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use nifem::{Options, Scene, Summary};
use serde_json::Value;

/// How far the bar of `bar.toml` stretches, in metres.
pub const STRETCH: f64 = 1e-4;

pub struct Sandbox(tempfile::TempDir);

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}

impl Sandbox {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release_1/files");
        copy_folder(&files, folder.path());
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    /// Copies a file to where a run will look for it.
    pub fn place(&self, name: &str, target: &str) {
        fs::create_dir_all(self.path(target).parent().unwrap()).unwrap();
        fs::copy(self.path(name), self.path(target)).unwrap();
    }

    #[track_caller]
    pub fn scene(&self, name: &str, overrides: &[&str]) -> Scene {
        Scene::load(self.path(name), overrides).unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// Simulates `bar.toml` with some of its keys changed.
    #[track_caller]
    pub fn simulate_bar(&self, overrides: &[&str]) -> Summary {
        let results = nifem::simulate(&self.scene("bar.toml", overrides), &Options::new());
        let results = results.unwrap_or_else(|cause| panic!("{overrides:?}: {cause}"));
        assert!(results.summary().converged, "{overrides:?}");
        results.summary().clone()
    }

    /// The arguments are separated by spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nifem"));
        command.args(arguments.split_whitespace());
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// Runs the command, which must exit with one of `statuses`.
    #[track_caller]
    pub fn run(&self, arguments: &str, statuses: &[i32]) -> Output {
        let output = self.command(arguments).output().unwrap();
        assert!(
            statuses.contains(&output.status.code().unwrap()),
            "nifem {arguments}: {}: {}",
            output.status,
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    /// What a command that succeeds prints with `--json`.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let output = self.run(&format!("{arguments} --json"), &[0]);
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The summary of a design. So few steps need not reach its goals.
    #[track_caller]
    pub fn design(&self, arguments: &str) -> Value {
        let output = self.run(&format!("{arguments} --json"), &[0, 3]);
        let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.success(), summary["failure"].is_null());
        summary
    }

    /// Starts `nifem sculpt` on loopback, and checks that it serves its page.
    #[track_caller]
    pub fn assert_sculpt_serves(&self, arguments: &str) {
        struct Server(Child);
        impl Drop for Server {
            fn drop(&mut self) {
                let _ = self.0.kill();
                let _ = self.0.wait();
            }
        }

        let mut command = self.command(&format!("sculpt --no-open --json {arguments}"));
        command.env("TMPDIR", self.0.path()).stdout(Stdio::piped());
        let mut server = Server(command.spawn().unwrap());
        let mut line = String::new();
        let stdout = server.0.stdout.as_mut().unwrap();
        BufReader::new(stdout).read_line(&mut line).unwrap();
        let printed: Value = serde_json::from_str(&line).unwrap();
        assert_serves_page(printed["url"].as_str().unwrap());
    }
}

/// Asks a workbench that the test has started for its route `/`.
#[track_caller]
pub fn assert_serves_page(url: &str) {
    let (host, query) = url
        .strip_prefix("http://")
        .unwrap()
        .split_once('/')
        .unwrap();
    assert!(host.starts_with("127.0.0.1:"), "{url}");
    assert!(query.is_empty() || query.starts_with('?'), "{url}");
    let mut stream = TcpStream::connect(host).unwrap();
    let request = format!("GET /{query} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer).unwrap();
    let answer = String::from_utf8_lossy(&answer).to_lowercase();
    assert!(answer.starts_with("http/1.1 200"), "{answer}");
    assert!(answer.contains("text/html"), "{answer}");
}

/// The lines under a heading of `api.txt`.
pub fn api_section(title: &str) -> Vec<&'static str> {
    let heading = format!("# {title}");
    let lines = include_str!("api.txt").lines();
    let section = lines.skip_while(|line| *line != heading).skip(1);
    let section = section.take_while(|line| !line.starts_with("# "));
    let section: Vec<_> = section.filter(|line| !line.is_empty()).collect();
    assert!(!section.is_empty());
    section
}

#[track_caller]
pub fn number(json: &Value, pointer: &str) -> f64 {
    let value = json.pointer(pointer).and_then(Value::as_f64);
    value.unwrap_or_else(|| panic!("no number at {pointer} in {json}"))
}

/// The keys are separated by spaces.
#[track_caller]
pub fn assert_has_keys(json: &Value, keys: &str) {
    for key in keys.split_whitespace() {
        assert!(json.get(key).is_some(), "no {key} in {json}");
    }
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, within: f64) {
    assert!(
        (actual / expected - 1.0).abs() <= within,
        "{actual:e} is not within {within} of {expected:e}"
    );
}
