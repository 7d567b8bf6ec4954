//! Turns an address in an object file into the chain of functions that were inlined there.

mod debug_file;
pub(super) mod demangle;
mod object;
pub(super) mod origin;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::model::SourceFile;
pub(super) use object::Object;
use origin::{ObjectKind, Roots};

/// Where distributions install separate debug files.
const SYSTEM_DEBUG_DIRECTORY: &str = "/usr/lib/debug";

/// Reads the debug info of a run's objects: each once, when an address in it is first asked for.
/// All the jobs of a run share one.
pub struct Symbolizer {
    roots: Roots,
    debug_directories: Vec<PathBuf>,
    aliases: Mutex<FxHashMap<PathBuf, PathBuf>>,
    /// A cell for each, so that loading one object does not hold up look-ups in another.
    objects: Mutex<FxHashMap<PathBuf, Arc<OnceLock<Arc<Object>>>>>,
    files: Mutex<FxHashMap<(String, ObjectKind), Arc<SourceFile>>>,
}

impl Symbolizer {
    /// Code under any of `roots` is the user's, and its files are named relative to that root.
    pub fn new(roots: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            roots: Roots::new(roots.into_iter().map(Into::into)),
            debug_directories: vec![SYSTEM_DEBUG_DIRECTORY.into()],
            aliases: Mutex::default(),
            objects: Mutex::default(),
            files: Mutex::default(),
        }
    }

    /// Looks for separate debug files under `directory` too, laid out as in `/usr/lib/debug`.
    pub fn with_debug_directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.debug_directories.insert(0, directory.into());
        self
    }

    /// Reads `original` wherever a profile names `copy`, which has its code at the same addresses.
    pub fn alias(&self, copy: &Path, original: &Path) {
        // Valgrind names objects as the kernel does, with symbolic links resolved.
        let spellings = copy.canonicalize().into_iter().chain([copy.to_owned()]);
        lock(&self.aliases).extend(spellings.map(|copy| (copy, original.to_owned())));
    }

    pub(super) fn object(&self, path: &Path) -> Arc<Object> {
        let path = lock(&self.aliases).get(path).cloned().unwrap_or_else(|| path.to_owned());
        let cell = Arc::clone(lock(&self.objects).entry(path.clone()).or_default());
        let load =
            || Arc::new(Object::load(&path, self.object_kind(&path), &self.debug_directories));
        Arc::clone(cell.get_or_init(load))
    }

    pub(super) fn object_kind(&self, object: &Path) -> ObjectKind {
        self.roots.object_kind(object)
    }

    pub(super) fn file(&self, path: &str, kind: ObjectKind) -> Arc<SourceFile> {
        let mut files = lock(&self.files);
        let classify = || Arc::new(self.roots.classify(path, kind));
        Arc::clone(files.entry((path.to_owned(), kind)).or_insert_with(classify))
    }
}

/// Ignores poisoning: the tables are caches, and a panic cannot leave an entry half written.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
