//! One executable or shared library: its DWARF, its symbols, and a cache of address look-ups.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use addr2line::Loader;
use object::{Object as _, ObjectSegment, ObjectSymbol, SymbolKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::demangle::{demangle, is_mangled};
use super::origin::{self, ObjectKind};
use super::{Symbolizer, debug_file, lock};
use crate::object_file::map;
use crate::profile::model::Frame;

/// Whatever could be read of an object. If it is missing or damaged, look-ups return `None`.
pub(in crate::profile) struct Object {
    pub kind: ObjectKind,
    name: String,
    /// File offsets, and the address at which each range is loaded.
    segments: Vec<(Range<u64>, u64)>,
    /// The functions, by address.
    symbols: Vec<(Range<u64>, Box<str>)>,
    dwarf: Option<Mutex<Dwarf>>,
}

/// The frames at one address, outermost first.
#[derive(PartialEq, Eq, Hash)]
pub(in crate::profile) struct Chain {
    pub frames: Vec<Frame>,
    /// DWARF gives C functions their internal names, and under `line-tables-only` gives Rust's no
    /// path. The symbol is then the better name for the outermost frame.
    pub prefer_symbol: bool,
}

struct Dwarf {
    loader: Loader,
    by_address: FxHashMap<u64, Option<Arc<Chain>>>,
    chains: FxHashSet<Arc<Chain>>,
    demangled: FxHashMap<String, Arc<str>>,
}

impl Object {
    pub(super) fn load(path: &Path, kind: ObjectKind, debug_directories: &[PathBuf]) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut object = Self { kind, name, segments: vec![], symbols: vec![], dwarf: None };
        object.read(path, debug_directories);
        object.symbols.sort_by(|a, b| (a.0.start, &a.1).cmp(&(b.0.start, &b.1)));
        object.symbols.dedup_by_key(|(range, _)| range.start);
        object
    }

    /// Reads the segments, the symbols and then the DWARF. If a step fails, the earlier ones are
    /// kept.
    fn read(&mut self, path: &Path, debug_directories: &[PathBuf]) -> Option<()> {
        let bytes = map(path).ok()?;
        let file = object::File::parse(&*bytes).ok()?;
        self.segments.extend(file.segments().map(|segment| {
            let (offset, size) = segment.file_range();
            (offset..offset.saturating_add(size), segment.address())
        }));
        self.read_symbols(&file);

        let debug_path = debug_file::find(path, &file, debug_directories)?;
        let debug_bytes = map(&debug_path).ok()?;
        let debug = object::File::parse(&*debug_bytes).ok()?;
        if debug_path != path {
            self.read_symbols(&debug);
        }
        let supplement = debug_file::supplement(&debug_path, &debug, debug_directories);
        self.dwarf = Some(Mutex::new(Dwarf {
            loader: Loader::new_with_sup(&debug_path, supplement).ok()?,
            by_address: FxHashMap::default(),
            chains: FxHashSet::default(),
            demangled: FxHashMap::default(),
        }));
        Some(())
    }

    fn read_symbols(&mut self, file: &object::File) {
        let all = file.symbols().chain(file.dynamic_symbols());
        let functions = all.filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.size() > 0);
        self.symbols.extend(functions.filter_map(|symbol| {
            let start = symbol.address();
            Some((start..start.checked_add(symbol.size())?, symbol.name().ok()?.into()))
        }));
    }

    /// The start and raw name of the function that covers `address`.
    pub(in crate::profile) fn symbol(&self, address: u64) -> Option<(u64, &str)> {
        let after = self.symbols.partition_point(|(range, _)| range.start <= address);
        let (range, name) = &self.symbols[after.checked_sub(1)?];
        range.contains(&address).then_some((range.start, name))
    }

    /// A name for code that has none: `libz.so.1+0x3a40`.
    pub(in crate::profile) fn offset_name(&self, address: u64) -> String {
        format!("{}+{address:#x}", self.name)
    }

    /// The address at which the byte at `offset` in the file is loaded.
    pub(in crate::profile) fn address_of(&self, offset: u64) -> Option<u64> {
        let (range, address) = self.segments.iter().find(|(range, _)| range.contains(&offset))?;
        address.checked_add(offset - range.start)
    }

    /// What DWARF says of `address`, if anything.
    pub(in crate::profile) fn chain(
        &self,
        address: u64,
        symbolizer: &Symbolizer,
    ) -> Option<Arc<Chain>> {
        let mut dwarf = lock(self.dwarf.as_ref()?);
        if let Some(known) = dwarf.by_address.get(&address) {
            return known.clone();
        }
        let chain = dwarf.look_up(address, self.kind, symbolizer).map(|chain| {
            let shared = dwarf.chains.get(&chain).cloned().unwrap_or_else(|| Arc::new(chain));
            dwarf.chains.insert(Arc::clone(&shared));
            shared
        });
        dwarf.by_address.insert(address, chain.clone());
        chain
    }
}

impl Dwarf {
    fn look_up(
        &mut self,
        address: u64,
        kind: ObjectKind,
        symbolizer: &Symbolizer,
    ) -> Option<Chain> {
        let mut found = self.loader.find_frames(address).ok()?;
        let (mut frames, mut prefer_symbol) = (Vec::new(), false);
        while let Some(frame) = found.next().ok()? {
            let raw = frame.function.as_ref().and_then(|name| name.raw_name().ok());
            let raw = raw.as_deref().unwrap_or(super::demangle::UNKNOWN);
            prefer_symbol = !is_mangled(raw);
            let function = self.demangled.get(raw).cloned().unwrap_or_else(|| {
                let name: Arc<str> = demangle(raw).into();
                self.demangled.insert(raw.to_owned(), Arc::clone(&name));
                name
            });
            let (file, line) = frame.location.map_or((None, None), |at| (at.file, at.line));
            let file = file.map(|file| symbolizer.file(file, kind));
            let origin = origin::of_function(&function, file.as_deref(), kind);
            frames.push(Frame { function, file, line: line.unwrap_or(0), origin, inlined: true });
        }
        frames.reverse();
        frames.first_mut()?.inlined = false;
        Some(Chain { frames, prefer_symbol })
    }
}
