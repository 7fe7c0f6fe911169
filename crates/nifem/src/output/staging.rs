//! Replaces one run's files with the next's, all together.
//!
//! A run writes to a folder inside the results, and only renames files once all are whole, so a
//! failure leaves the earlier results as they were. `summary.json` is removed first and arrives
//! last: it vouches for the files beside it.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::files::{
    EARLIER, FRAMES, HISTORY, OF_DESIGN, OF_SIMULATION, SUMMARY, UNFINISHED, cannot_write, is_frame,
};
use crate::error::{Error, Location};
use crate::pipeline::Plan;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RunKind {
    Simulation,
    Design,
}

pub(super) struct Staging {
    results: PathBuf,
    unfinished: PathBuf,
    kind: RunKind,
    /// With links resolved.
    inputs: Vec<PathBuf>,
    /// The folder of results, where the system can lock one.
    lock: Option<File>,
}

/// Whether the last run in a folder was a design.
pub(crate) fn holds_design(folder: &Path) -> bool {
    history_begins(folder, b"iteration,")
}

fn history_begins(folder: &Path, text: &[u8]) -> bool {
    let mut start = vec![0; text.len()];
    File::open(folder.join(HISTORY))
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == text
}

/// The names in a folder that pass a test.
fn listed(folder: &Path, is_wanted: fn(&str) -> bool) -> Vec<PathBuf> {
    let names = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    names
        .filter(|name| is_wanted(name))
        .map(PathBuf::from)
        .collect()
}

/// The files in a folder that a run of some kind replaces, the summary first. No other file is ever
/// touched.
fn ours(folder: &Path, kind: RunKind) -> Vec<PathBuf> {
    let of_design = OF_DESIGN.into_iter().filter(|_| kind == RunKind::Design);
    let mut names: Vec<PathBuf> = [SUMMARY]
        .into_iter()
        .chain(OF_SIMULATION)
        .chain(of_design)
        .map(PathBuf::from)
        .collect();
    let frames = listed(&folder.join(FRAMES), |name| {
        is_frame(name) || nifem_io::is_temporary(name)
    });
    names.extend(frames.into_iter().map(|name| Path::new(FRAMES).join(name)));
    // Other programs use that name too.
    let has_history = holds_design(folder) || history_begins(folder, b"step,time_s,");
    names.retain(|name| {
        folder.join(name).symlink_metadata().is_ok() && (has_history || name != Path::new(HISTORY))
    });
    names
}

fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cannot_write(path, cause)),
        _ => Ok(()),
    }
}

/// Also removes the folder of frames, if that leaves it empty.
fn clear(folder: &Path, kind: RunKind) -> Result<(), Error> {
    let mut names = ours(folder, kind);
    names.extend(listed(folder, nifem_io::is_temporary));
    for name in names {
        remove(&folder.join(name))?;
    }
    let _ = fs::remove_dir(folder.join(FRAMES));
    Ok(())
}

fn transfer(name: &Path, from: &Path, to: &Path) -> Result<(), Error> {
    let target = to.join(name);
    let moved = fs::create_dir_all(target.parent().unwrap_or(to))
        .and_then(|()| fs::rename(from.join(name), &target));
    moved.map_err(|cause| cannot_write(&target, cause))
}

/// Every file that a run reads, with links resolved.
fn inputs(plan: &Plan<'_>) -> Vec<PathBuf> {
    let scene = plan.scene;
    let views = scene
        .views
        .photos
        .as_ref()
        .and_then(|photos| nifem_io::read_views(&photos.path).ok());
    let photographs = views
        .into_iter()
        .flat_map(|set| set.views)
        .flat_map(|view| [Some(view.image), view.mask]);
    let others = [
        scene.path.clone(),
        scene.solver.weights.as_ref().map(|file| file.path.clone()),
    ];
    let all = plan
        .data_files()
        .into_iter()
        .chain(others.into_iter().chain(photographs).flatten());
    all.filter_map(|path| path.canonicalize().ok()).collect()
}

impl Staging {
    /// Refuses a folder in which the run would replace one of its inputs, or to which another run
    /// is writing.
    pub fn open(results: &Path, kind: RunKind, plan: &Plan<'_>) -> Result<Self, Error> {
        let unfinished = results.join(UNFINISHED);
        let inputs = inputs(plan);
        let mut cleared = vec![
            (results.to_owned(), kind),
            (unfinished.clone(), RunKind::Design),
        ];
        if kind == RunKind::Simulation && holds_design(results) {
            cleared.push((results.join(EARLIER), RunKind::Design));
        }
        let mut replaced = cleared.iter().flat_map(|(folder, kind)| {
            ours(folder, *kind)
                .into_iter()
                .map(|name| folder.join(name))
        });
        if let Some(input) = replaced.find(|path| is_among(path, &inputs)) {
            return Err(Location::file(&input)
                .error("the results would replace the input; choose another folder with `-o`")
                .into());
        }

        fs::create_dir_all(results).map_err(|cause| cannot_write(results, cause))?;
        let lock = File::open(results).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let cause =
                "another run is writing there; wait for it, or choose another folder with `-o`";
            return Err(cannot_write(results, std::io::Error::other(cause)));
        }
        let staging = Self {
            results: results.to_owned(),
            unfinished,
            kind,
            inputs,
            lock,
        };
        clear(&staging.unfinished, RunKind::Design)?;
        fs::create_dir_all(&staging.unfinished).map_err(|cause| cannot_write(results, cause))?;
        Ok(staging)
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.unfinished
    }

    pub fn commit(self) -> Result<(), Error> {
        let summary = fs::read(self.results.join(SUMMARY));
        remove(&self.results.join(SUMMARY))?;
        if self.kind == RunKind::Simulation && holds_design(&self.results) {
            let earlier = self.results.join(EARLIER);
            // It moves first, so without it a move was cut short, and what is there is the same
            // design.
            if self.results.join(OF_DESIGN[0]).exists() {
                clear(&earlier, RunKind::Design)?;
            }
            for name in OF_DESIGN
                .into_iter()
                .chain(["report.html", HISTORY])
                .map(Path::new)
            {
                let path = self.results.join(name);
                if path.exists() && !is_among(&path, &self.inputs) {
                    transfer(name, &self.results, &earlier)?;
                }
            }
            if let Ok(summary) = summary {
                nifem_io::write_atomic(earlier.join(SUMMARY), |out| out.write_all(&summary))
                    .map_err(Error::system)?;
            }
        }
        clear(&self.results, self.kind)?;
        ours(&self.unfinished, RunKind::Design)
            .iter()
            .rev()
            .try_for_each(|name| transfer(name, &self.unfinished, &self.results))
    }
}

fn is_among(path: &Path, resolved: &[PathBuf]) -> bool {
    path.canonicalize()
        .is_ok_and(|path| resolved.contains(&path))
}

impl Drop for Staging {
    /// The frames of a run through time that was cut short are worth keeping.
    fn drop(&mut self) {
        if listed(&self.unfinished.join(FRAMES), is_frame).is_empty() {
            let _ = clear(&self.unfinished, RunKind::Design);
            let _ = fs::remove_dir(&self.unfinished);
        }
        // A process that is being started elsewhere in the program may hold a copy of the handle.
        let _ = self.lock.as_ref().map(File::unlock);
    }
}
