//! The ways to declare a family of benchmarks: arguments, types, consts, fixtures and async bodies.

use std::collections::{BTreeSet, LinkedList, VecDeque};
use std::path::PathBuf;

use stillwatch::{State, black_box, clobber_memory, range};
use stillwatch_examples::numbers;

/// Any type that displays can be an argument, by value or by reference.
#[stillwatch::bench(args = ["straße", "ISTANBUL"])]
fn lowercase(word: &str) -> String {
    word.to_lowercase()
}

/// Tuples give several parameters their values. `--args 100,200` replaces the first integer.
#[stillwatch::bench(args = [(64, 8), (512, 64)], arg_names = ["size", "inserts"])]
fn set_insert(state: &mut State, size: usize, inserts: u32) {
    let set = BTreeSet::from_iter(numbers(size));
    state.iter_with_ref(|| set.clone(), |set| set.extend(0..inserts));
}

#[stillwatch::bench(args = range(1024, 4096).multiplier(2), name = "memcpy")]
fn copy_bytes(state: &mut State, n: usize) {
    let (source, mut target) = (vec![b'x'; n], vec![0; n]);
    state.bytes(n);
    state.iter(|| {
        black_box(&mut target).copy_from_slice(&source);
        clobber_memory();
    });
}

#[stillwatch::bench(types = [VecDeque<u32>, LinkedList<u32>], args = [100])]
fn collect<C: FromIterator<u32>>(n: u32) -> C {
    (0..n).collect()
}

/// A fixture's expression can name the generic parameters.
#[stillwatch::bench(types = [u8, u64], consts = [64, 1024], fixture = [T::from(1u8); N])]
fn sum<T: Copy + From<u8> + Into<u128>, const N: usize>(values: &[T; N]) -> u128 {
    values.iter().map(|value| (*value).into()).sum()
}

/// A fixture's tear-down is its `Drop`.
struct ScratchFile(PathBuf);

impl ScratchFile {
    fn holding(bytes: usize) -> Self {
        let path =
            std::env::temp_dir().join(format!("stillwatch-example-{:010}", std::process::id()));
        std::fs::write(&path, vec![b'x'; bytes]).expect("the temporary directory is writable");
        Self(path)
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// A returned `Err` fails the benchmark.
#[stillwatch::bench(fixture = ScratchFile::holding(4096))]
fn read_file(file: &ScratchFile) -> std::io::Result<Vec<u8>> {
    std::fs::read(&file.0)
}

/// With no `executor`, a future runs on one that needs no runtime.
#[stillwatch::bench]
async fn async_format() -> String {
    async { format!("{:08x}", black_box(48_879)) }.await
}

#[stillwatch::bench(executor = stillwatch::tokio())]
async fn tokio_channel(state: &mut State) {
    let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
    while state.keep_running() {
        let _ = sender.send(black_box(7));
        black_box(receiver.recv().await);
    }
}

#[stillwatch::bench]
fn needs_a_corpus(state: &mut State) {
    let Some(path) = std::env::var_os("CORPUS") else {
        return state.skip("pass `--env CORPUS=FILE` to run it");
    };
    match std::fs::read_to_string(path) {
        Ok(text) => state.iter(|| text.split_whitespace().count()),
        Err(error) => state.fail(error),
    }
}

/// Options for a whole module. These run only with `--ignored` or `--include-ignored`.
mod slow {
    stillwatch::defaults!(ignore, max_time = "10s", unit = Millis);

    #[stillwatch::bench]
    fn sort_a_million(state: &mut stillwatch::State) {
        state.iter_with_ref(|| super::numbers(1_000_000), |numbers| numbers.sort());
    }
}

stillwatch::main!();
