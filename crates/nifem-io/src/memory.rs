//! How much more memory this process may take.

use std::fs;
use std::path::Path;

use sysinfo::System;

/// Less than this is not worth asking the system about.
const NEGLIGIBLE: f64 = 16e6;
/// A process fills only part of its address space; the rest is stacks, reserves and the gaps
/// between blocks.
const USABLE_SHARE: f64 = 0.4;

/// In bytes: the least of what the machine, a container and `ulimit` leave.
pub fn available_memory() -> f64 {
    let mut system = System::new();
    system.refresh_memory();
    // Other systems compress or page out what is in use, so they report too little as available.
    let machine = if cfg!(target_os = "linux") {
        system.available_memory()
    } else {
        system.total_memory()
    };
    let machine = if machine > 0 {
        machine as f64
    } else {
        f64::INFINITY
    };
    let own =
        field(&read("/proc/self/status"), "VmRSS:").map_or(0.0, |kilobytes| 1024.0 * kilobytes);
    let limits = read("/proc/self/limits");
    let ulimits = ["Max address space", "Max data size"]
        .into_iter()
        .filter_map(|name| field(&limits, name));
    let groups = group_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
    let caps = ulimits.map(|limit| USABLE_SHARE * limit).chain(groups);
    caps.map(|cap| (cap - own).max(0.0)).fold(machine, f64::min)
}

/// Fails, with a message that starts with `what`, unless this many more bytes fit.
pub fn check_memory(what: &str, bytes: f64) -> Result<(), String> {
    match (bytes > NEGLIGIBLE)
        .then(available_memory)
        .filter(|&available| bytes > available)
    {
        Some(available) => {
            let [needed, available] = [bytes, available].map(|bytes| bytes / 1e9);
            Err(format!(
                "{what} needs about {needed:.2} GB of memory, and {available:.2} GB are available"
            ))
        }
        None => Ok(()),
    }
}

/// Empty where the system has no such file.
fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number that follows a name at the start of a line.
fn field(text: &str, name: &str) -> Option<f64> {
    text.lines().find_map(|line| {
        line.strip_prefix(name)?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    })
}

/// The tightest limit of the control groups that `membership` lists and of those above them, in
/// either version.
fn group_limit(root: &Path, membership: &str) -> Option<f64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, name) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups
            .filter_map(|group| field(&read(root.join(group).join(name)), ""))
            .reduce(f64::min)
    };
    membership.lines().filter_map(of_line).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_is_held_to_the_limits_of_those_above_it() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/mine/memory.max", "max\n"),
            ("jobs/memory.max", "2000\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/jobs/mine\n"), Some(2000.0));
        assert_eq!(
            group_limit(root.path(), "5:cpu:/jobs\n4:memory:/docker/1\n0::/\n"),
            Some(3000.0)
        );
        assert_eq!(group_limit(root.path(), "0::/\n"), None);
    }
}
