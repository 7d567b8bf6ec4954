//! The objects, source files and function contexts of a profile, each stored once.

use std::path::Path;

use rustc_hash::{FxBuildHasher, FxHashMap};

type Set<T> = indexmap::IndexSet<T, FxBuildHasher>;

/// An executable or shared library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectId(pub(crate) u32);

/// A source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub(crate) u32);

/// A function together with as many of its callers as `--separate-callers` asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ContextId(pub(crate) u32);

impl ContextId {
    /// A number below [`Names::context_count`], for tables with a row for each context.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Context {
    object: Option<ObjectId>,
    file: Option<FileId>,
    chain: u32,
}

/// Looks up what the ids in a [`Costs`](super::Costs) stand for.
#[derive(Clone, Debug, Default)]
pub struct Names {
    objects: Set<Box<Path>>,
    files: Set<Box<str>>,
    symbols: Set<Box<str>>,
    /// The parts of `leaf'caller'caller`, which are most of a file's bytes, as symbol numbers.
    chains: Set<Box<[u32]>>,
    contexts: Vec<Context>,
    /// Nearly every chain has just one context, which is found here without hashing.
    first_contexts: Vec<Option<ContextId>>,
    other_contexts: FxHashMap<Context, ContextId>,
}

impl Names {
    /// The path of an object.
    pub fn object(&self, object: ObjectId) -> &Path {
        &self.objects[object.0 as usize]
    }

    /// The path of a source file. Bytes that are not UTF-8 read `\xNN`, here and in symbols.
    pub fn file(&self, file: FileId) -> &str {
        &self.files[file.0 as usize]
    }

    /// How many contexts there are. Not all of them need have a cost.
    pub fn context_count(&self) -> usize {
        self.contexts.len()
    }

    /// Every context, in the order of [`ContextId::index`].
    pub fn contexts(&self) -> impl Iterator<Item = ContextId> + use<> {
        (0..self.contexts.len() as u32).map(ContextId)
    }

    /// The object that holds a context's function, if Valgrind knew it.
    pub fn object_of(&self, context: ContextId) -> Option<ObjectId> {
        self.contexts[context.index()].object
    }

    /// The symbol of the function itself, without callers or recursion level.
    pub fn leaf(&self, context: ContextId) -> &str {
        self.parts(context).next().unwrap_or_default()
    }

    /// The symbols of the callers that the context records, nearest first.
    pub fn callers(&self, context: ContextId) -> impl Iterator<Item = &str> {
        let is_level = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        self.parts(context).skip(1).filter(move |part| !is_level(part))
    }

    /// The name as Valgrind wrote it: `leaf'2'caller'caller`.
    pub fn full_name(&self, context: ContextId) -> String {
        self.parts(context).collect::<Vec<_>>().join("'")
    }

    fn parts(&self, context: ContextId) -> impl Iterator<Item = &str> {
        let chain = self.chain(self.contexts[context.index()].chain);
        chain.iter().map(|&symbol| &*self.symbols[symbol as usize])
    }

    pub(crate) fn chain(&self, chain: u32) -> &[u32] {
        &self.chains[chain as usize]
    }

    pub(crate) fn intern_object(&mut self, path: &Path) -> ObjectId {
        ObjectId(intern(&mut self.objects, path))
    }

    pub(crate) fn intern_file(&mut self, path: &str) -> FileId {
        FileId(intern(&mut self.files, path))
    }

    pub(crate) fn intern_symbol(&mut self, symbol: &str) -> u32 {
        intern(&mut self.symbols, symbol)
    }

    pub(crate) fn intern_chain(&mut self, symbols: &[u32]) -> u32 {
        intern(&mut self.chains, symbols)
    }

    pub(crate) fn intern_context(
        &mut self,
        object: Option<ObjectId>,
        file: Option<FileId>,
        chain: u32,
    ) -> ContextId {
        let (context, next) =
            (Context { object, file, chain }, ContextId(self.contexts.len() as u32));
        self.first_contexts.resize(self.chains.len(), None);
        let mut id = *self.first_contexts[chain as usize].get_or_insert(next);
        if id != next && self.contexts[id.index()] != context {
            id = *self.other_contexts.entry(context).or_insert(next);
        }
        if id == next {
            self.contexts.push(context);
        }
        id
    }

    /// Interns every name of `other`, and returns our ids for its contexts and its files.
    pub(super) fn adopt(&mut self, other: &Names) -> (Vec<ContextId>, Vec<FileId>) {
        let objects: Vec<_> = other.objects.iter().map(|path| self.intern_object(path)).collect();
        let files: Vec<_> = other.files.iter().map(|path| self.intern_file(path)).collect();
        let symbols: Vec<_> = other.symbols.iter().map(|name| self.intern_symbol(name)).collect();
        let contexts = other.contexts.iter().map(|context| {
            let chain: Vec<_> =
                other.chain(context.chain).iter().map(|&symbol| symbols[symbol as usize]).collect();
            let chain = self.intern_chain(&chain);
            let object = context.object.map(|object| objects[object.0 as usize]);
            self.intern_context(object, context.file.map(|file| files[file.0 as usize]), chain)
        });
        (contexts.collect(), files)
    }
}

fn intern<T>(set: &mut Set<Box<T>>, value: &T) -> u32
where
    T: ?Sized + std::hash::Hash + Eq,
    for<'a> Box<T>: From<&'a T>,
{
    set.get_index_of(value).unwrap_or_else(|| set.insert_full(value.into()).0) as u32
}
