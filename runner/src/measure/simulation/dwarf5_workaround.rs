//! Lets a Valgrind older than 3.20 run programs with LLVM's DWARF 5, on which it aborts.
//!
//! Valgrind is given copies whose debug sections are renamed, so that it does not find them. The
//! runner reads debug info from the originals itself. Each copy lies at its original's path under a
//! temporary root, where everything else is a symbolic link to the real file. So the program finds
//! the same files beside its executable and through `$ORIGIN`.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::{FileExt, symlink};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use object::{Object, ObjectSection};
use tempfile::TempDir;

use crate::measure::Resources;
use crate::object_file::{self, ObjectFile};
use crate::process::Program;

/// The temporary tree with the copies. It is removed on drop.
pub(super) struct Dwarf5Workaround {
    tree: TempDir,
    executable: PathBuf,
    /// The directories of the libraries that were copied.
    libraries: BTreeSet<PathBuf>,
}

impl Dwarf5Workaround {
    /// Makes the copies. `None` if neither the executable nor its libraries have LLVM's DWARF 5.
    pub(super) fn of(program: &Program, resources: &Resources) -> Result<Option<Self>> {
        let objects: Vec<PathBuf> = object_file::with_libraries(program)
            .iter()
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        let unreadable: BTreeSet<&PathBuf> =
            objects.iter().filter(|path| has_llvm_dwarf5(path)).collect();
        if unreadable.is_empty() {
            return Ok(None);
        }
        let executable = program.path.canonicalize()?;
        let libraries =
            unreadable.iter().filter(|path| ***path != executable).filter_map(|path| path.parent());
        let workaround = Self {
            tree: resources.store.scratch()?,
            libraries: libraries.map(Path::to_owned).collect(),
            executable,
        };
        // The executable is always copied, so that `$ORIGIN` leads to the copies of its libraries.
        let copied: BTreeSet<&PathBuf> =
            unreadable.into_iter().chain([&workaround.executable]).collect();
        workaround
            .build(&copied)
            .context("cannot copy the program to hide its DWARF 5 from Valgrind")?;
        for original in copied {
            resources.symbolizer.alias(&workaround.in_tree(original).canonicalize()?, original);
        }
        Ok(Some(workaround))
    }

    /// `program`, changed to run the copies.
    pub(super) fn apply(&self, mut program: Program) -> Program {
        let mut search: Vec<PathBuf> =
            self.libraries.iter().map(|directory| self.in_tree(directory)).collect();
        search.extend(
            program
                .environment
                .get(OsStr::new("LD_LIBRARY_PATH"))
                .into_iter()
                .flat_map(std::env::split_paths),
        );
        if let (Ok(search), false) = (std::env::join_paths(search), self.libraries.is_empty()) {
            program.environment.insert("LD_LIBRARY_PATH".into(), search);
        }
        Program { path: self.in_tree(&self.executable), ..program }
    }

    /// Where the absolute `path` lies in the temporary tree.
    fn in_tree(&self, path: &Path) -> PathBuf {
        self.tree.path().join(path.strip_prefix("/").unwrap_or(path))
    }

    fn build(&self, copied: &BTreeSet<&PathBuf>) -> Result<()> {
        let directories: BTreeSet<&Path> =
            copied.iter().flat_map(|path| path.ancestors().skip(1)).collect();
        directories.iter().try_for_each(|directory| fs::create_dir_all(self.in_tree(directory)))?;
        copied
            .iter()
            .try_for_each(|original| copy_without_debug_info(original, &self.in_tree(original)))?;
        // A directory that we may pass through but not list has nothing that the program could list.
        for entry in directories.iter().flat_map(fs::read_dir).flatten().flatten() {
            let (path, in_tree) = (entry.path(), self.in_tree(&entry.path()));
            if in_tree.symlink_metadata().is_err() {
                // A library is often loaded through a link to it, which must lead to the copy.
                let real =
                    entry.file_type()?.is_symlink().then(|| path.canonicalize().ok()).flatten();
                symlink(
                    real.filter(|real| copied.contains(real))
                        .map_or(path, |real| self.in_tree(&real)),
                    in_tree,
                )?;
            }
        }
        Ok(())
    }
}

/// Recognises it by `.debug_str_offsets`. GCC's DWARF 5 has no such section, and old Valgrinds read
/// it well.
fn has_llvm_dwarf5(path: &Path) -> bool {
    let has_table = |file: ObjectFile| {
        file.parsed().is_some_and(|file| file.section_by_name(".debug_str_offsets").is_some())
    };
    ObjectFile::open(path).is_ok_and(has_table)
}

/// Copies an object, and changes one letter in the name of each debug section. Nothing in it moves.
fn copy_without_debug_info(original: &Path, copy: &Path) -> Result<()> {
    let file = ObjectFile::open(original)?;
    fs::copy(original, copy)?;
    fs::set_permissions(copy, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
    let out = fs::File::options().write(true).open(copy)?;
    let parsed = file.parsed().context("it is not an object file")?;
    for section in parsed.sections() {
        let name = section.name_bytes()?;
        if [b".debug_".as_slice(), b".zdebug_", b".gnu_debuglink"]
            .iter()
            .any(|prefix| name.starts_with(prefix))
        {
            // The name is a slice of the mapped file, so its address gives its offset.
            let offset = name.as_ptr() as usize - file.bytes().as_ptr() as usize;
            out.write_all_at(b"_", offset as u64 + 1)?;
        }
    }
    Ok(())
}
