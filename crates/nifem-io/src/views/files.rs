//! Finds the images and masks that a pose file speaks of.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::pose::Pose;
use super::{Lens, PosedImage};

const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "PNG", "JPG", "JPEG"];

/// A view as its pose file lists it.
pub(super) struct Entry {
    /// Relative to the set's folder, with or without an extension.
    pub image: String,
    pub mask: Option<String>,
    pub pose: Pose,
    pub lens: Lens,
    pub is_test: bool,
}

/// Finds each entry's files under `root`. An image that is nowhere keeps the path that was stated.
pub(super) fn locate(
    root: &Path,
    entries: Vec<Entry>,
    warnings: &mut Vec<String>,
) -> Vec<PosedImage> {
    let image_folders = pyramid(root, "images");
    let mask_folders = [pyramid(root, "masks"), pyramid(root, "mask")].concat();
    // `train/r_0` and `test/r_0` must not both be given `masks/r_0.png`.
    let stems: HashSet<_> = entries
        .iter()
        .map(|entry| stem(last(&tidy(&entry.image))).to_owned())
        .collect();
    let stems_differ = stems.len() == entries.len();
    let search = |stated: &str, folders: &[PathBuf], inner: &str| {
        let elsewhere = || folders.iter().find_map(|folder| existing(folder, inner));
        existing(root, stated)
            .or_else(elsewhere)
            .unwrap_or_else(|| root.join(stated))
    };
    let view = |Entry {
                    image,
                    mask,
                    pose: Pose { rotation, eye },
                    lens,
                    is_test,
                }| {
        let stated = tidy(&image);
        let inner = within(&stated, "images");
        let image = search(
            &stated,
            &[&image_folders[..], &[root.into()]].concat(),
            inner,
        );
        let mask = match mask.as_deref().map(tidy) {
            Some(stated) => Some(search(&stated, &mask_folders, within(&stated, "masks"))),
            None => mask_folders.iter().find_map(|folder| {
                let found = image.extension().unwrap_or_default().display();
                let named = |name: &str| {
                    let appended = [format!("{name}.png"), format!("{}.{found}.png", stem(name))];
                    let appended = appended
                        .iter()
                        .map(|name| folder.join(name))
                        .find(|path| path.is_file());
                    appended.or_else(|| existing(folder, stem(name)))
                };
                named(inner).or_else(|| {
                    if stems_differ {
                        named(last(inner))
                    } else {
                        None
                    }
                })
            }),
        };
        PosedImage {
            name: stem(inner).into(),
            image,
            mask,
            rotation,
            eye,
            is_test,
            lens,
        }
    };
    let views: Vec<_> = entries.into_iter().map(view).collect();
    let unmasked = views.iter().filter(|view| view.mask.is_none());
    if let (Some(folder), Some(first)) = (mask_folders.first(), unmasked.clone().next()) {
        let folder = folder.display();
        let count = unmasked.count();
        warnings.push(format!(
            "{folder} has no mask for {count} of the images, such as {}",
            first.name
        ));
    }
    views
}

/// The folders `name` and `name_N` that exist, from the largest pictures to the smallest.
pub(super) fn pyramid(root: &Path, name: &str) -> Vec<PathBuf> {
    let mut levels: Vec<_> = listing(root)
        .filter_map(|entry| Some((reduction(&entry, name)?, entry)))
        .collect();
    levels.sort();
    levels
        .into_iter()
        .map(|(_, entry)| root.join(entry))
        .filter(|folder| folder.is_dir())
        .collect()
}

/// The names of a folder's PNG and JPEG files in order, without the hidden ones that macOS leaves
/// in archives.
pub(super) fn images_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = listing(folder)
        .filter(|name| !name.starts_with('.') && stem(name) != name)
        .collect();
    names.sort();
    names
}

/// A path with forward slashes, and without `./`.
pub(super) fn tidy(path: &str) -> String {
    path.split(['/', '\\'])
        .filter(|&part| part != ".")
        .collect::<Vec<_>>()
        .join("/")
}

fn listing(folder: &Path) -> impl Iterator<Item = String> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// 1 for the folder `name`, and N for `name_N`.
fn reduction(folder: &str, name: &str) -> Option<u32> {
    if folder == name {
        Some(1)
    } else {
        folder.strip_prefix(name)?.strip_prefix('_')?.parse().ok()
    }
}

/// What follows the folder `name` or `name_N`, at the start of a path or within an absolute one
/// from another machine.
fn within<'a>(path: &'a str, name: &str) -> &'a str {
    let depth = if path.starts_with('/') || path.contains(":/") {
        usize::MAX
    } else {
        1
    };
    let mut slashes = path.match_indices('/').map(|(at, _)| at).take(depth);
    slashes
        .find(|&at| reduction(last(&path[..at]), name).is_some())
        .map_or(path, |at| &path[at + 1..])
}

fn last(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// A path without its extension, if that is an image's: `frame.001` has none.
fn stem(path: &str) -> &str {
    let is_image = |extension: &str| {
        EXTENSIONS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(extension))
    };
    path.rsplit_once('.')
        .filter(|(_, extension)| is_image(extension))
        .map_or(path, |(stem, _)| stem)
}

/// The file of this name, or else of this stem: reduced copies are often saved in another format.
fn existing(folder: &Path, name: &str) -> Option<PathBuf> {
    let others = EXTENSIONS
        .iter()
        .map(|extension| folder.join(format!("{}.{extension}", stem(name))));
    [folder.join(name)]
        .into_iter()
        .chain(others)
        .find(|path| path.is_file())
}
