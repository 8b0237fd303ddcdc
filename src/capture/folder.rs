//! Finding the captures that a path stands for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::format::{self, Sighting};
use super::saleae;
use super::source::{Source, unreadable};
use crate::error::{Error, Result};

/// A file so named is meant as a capture. If it is damaged, that must be said and not passed over.
const CAPTURE_EXTENSIONS: [&str; 6] = ["sr", "vcd", "fst", "sal", "dsl", "lac"];
/// A file so named may quote a capture, but is none.
const DOCUMENT_EXTENSIONS: [&str; 12] =
    ["toml", "md", "rst", "adoc", "html", "xml", "svg", "rs", "py", "c", "h", "cpp"];

/// The captures that `path` stands for, in a stable order: itself, or those in and below a folder.
pub(crate) fn captures_in(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mut captures, mut refused) = (Vec::new(), Vec::new());
    let (mut folders, mut visited) = (vec![path.to_owned()], HashSet::new());
    while let Some(folder) = folders.pop() {
        let unlistable = |cause| unreadable(cause).in_file(folder.display());
        if !visited.insert(folder.canonicalize().map_err(unlistable)?) {
            continue;
        }
        let entries = folder.read_dir().map_err(unlistable)?.map(|entry| entry.map(|entry| entry.path()));
        let mut entries: Vec<PathBuf> = entries.collect::<Result<_, _>>().map_err(unlistable)?;
        entries.retain(|entry| !entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
        // A folder is visited under its own name rather than that of a link beside it.
        entries.sort_by_cached_key(|entry| std::cmp::Reverse((entry.is_symlink(), entry.clone())));
        for entry in entries {
            if entry.is_dir() {
                folders.push(entry);
            } else if saleae::exported_channel(&entry).is_some() {
                captures.push(folder.clone());
            } else {
                match sighting(&entry) {
                    Sighting::Capture => captures.push(entry),
                    Sighting::Refused => refused.push(entry),
                    Sighting::Other => {}
                }
            }
        }
    }
    // With nothing to check, each refusal tells how to get something.
    let mut found = if captures.is_empty() { refused } else { captures };
    found.sort();
    found.dedup();
    if found.is_empty() {
        return Err(Error::new("there is no capture in or below this folder")
            .in_file(path.display())
            .help(format!("busglass reads {}", format::titles())));
    }
    Ok(found)
}

fn sighting(file: &Path) -> Sighting {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension);
    // Opening a pipe or a device could wait for ever.
    let special = file.metadata().is_ok_and(|metadata| !metadata.is_file());
    if special || DOCUMENT_EXTENSIONS.contains(&extension) {
        Sighting::Other
    } else if CAPTURE_EXTENSIONS.contains(&extension) {
        Sighting::Capture
    } else {
        match Source::open(file) {
            Ok(source) => format::sighting(&source),
            Err(_) if extension == "csv" => Sighting::Capture,
            Err(_) => Sighting::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn found_in(files: &[(&str, &str)]) -> Result<Vec<String>> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        #[cfg(unix)]
        std::os::unix::fs::symlink(root.path(), root.path().join("loop")).unwrap();
        let relative = |path: &PathBuf| path.strip_prefix(root.path()).unwrap().to_string_lossy().replace('\\', "/");
        Ok(captures_in(root.path())?.iter().map(relative).collect())
    }

    #[test]
    fn captures_are_found_by_content_and_other_files_are_skipped() {
        let table = "Time [s],E\n0,0\n1,1\n";
        let files = [
            ("b/run.txt", table),
            ("a.csv", table),
            ("cut.csv", "Time [s],RS,E\n"),
            ("damaged.sr", "PK"),
            ("export/digital_0.bin", "<SALEAE>"),
            ("export/digital_1.bin", "<SALEAE>"),
            (".git/run.csv", table),
            ("README.md", table),
            ("board.toml", "[parts.lcd]\n"),
            ("parts.csv", "Reference,Quantity,Price\nR1,1,0.02\nC1,1,0.10\n"),
            ("bytes.csv", "Time [s],Packet ID,Address\n0.1,0,0x48\n"),
            ("VERSION", "1\n"),
            ("notes.txt", "Took 2 runs\nat 5 V and 3.3 V, then 1 more\n"),
            ("report.json", "{\"schema\": 1}"),
        ];
        assert_eq!(found_in(&files).unwrap(), ["a.csv", "b/run.txt", "cut.csv", "damaged.sr", "export"]);
    }

    #[test]
    fn a_folder_without_captures_is_an_error() {
        assert!(found_in(&[("notes.txt", "nothing")]).unwrap_err().to_string().contains("no capture"));
    }
}
