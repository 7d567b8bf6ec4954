//! Finds the file that holds an object's DWARF, by the rules that GDB documents.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::Object;

use super::origin::checksum;
use crate::object_file::map;

/// The object itself if it has DWARF, or else the file that its build id or debug link names.
pub(super) fn find(path: &Path, object: &object::File, directories: &[PathBuf]) -> Option<PathBuf> {
    if object.has_debug_symbols() {
        return Some(path.to_owned());
    }
    let by_id = object.build_id().ok().flatten().and_then(|id| by_build_id(id, directories));
    by_id.or_else(|| by_debug_link(path, object, directories))
}

/// The file into which `dwz` moved what several debug files have in common.
pub(super) fn supplement(
    path: &Path,
    debug: &object::File,
    directories: &[PathBuf],
) -> Option<PathBuf> {
    let (name, id) = debug.gnu_debugaltlink().ok()??;
    let linked = path.canonicalize().ok()?.parent()?.join(OsStr::from_bytes(name));
    Some(linked).filter(|linked| has_build_id(linked, id)).or_else(|| by_build_id(id, directories))
}

fn by_build_id(id: &[u8], directories: &[PathBuf]) -> Option<PathBuf> {
    let (first, rest) = id.split_first()?;
    let rest: String = rest.iter().map(|byte| format!("{byte:02x}")).collect();
    let name = format!(".build-id/{first:02x}/{rest}.debug");
    directories.iter().map(|directory| directory.join(&name)).find(|path| has_build_id(path, id))
}

fn has_build_id(path: &Path, id: &[u8]) -> bool {
    map(path).is_ok_and(|bytes| {
        object::File::parse(&*bytes).is_ok_and(|file| file.build_id() == Ok(Some(id)))
    })
}

fn by_debug_link(path: &Path, object: &object::File, directories: &[PathBuf]) -> Option<PathBuf> {
    let (name, crc) = object.gnu_debuglink().ok()??;
    let path = path.canonicalize().ok()?;
    let beside = path.parent()?;
    let mirrored = beside.strip_prefix("/").ok()?;
    [beside.to_owned(), beside.join(".debug")]
        .into_iter()
        .chain(directories.iter().map(|directory| directory.join(mirrored)))
        .map(|directory| directory.join(OsStr::from_bytes(name)))
        // A debug file left over from another build would name the wrong functions.
        .find(|candidate| map(candidate).is_ok_and(|bytes| checksum(&bytes) == crc))
}
