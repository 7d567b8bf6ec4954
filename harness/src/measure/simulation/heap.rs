//! Makes a used heap behave like a new one, for a benchmark that cannot move to a fresh thread.
//!
//! What `malloc` does next depends on every block that was freed before, down to the names of other
//! benchmarks. So all free blocks are taken and never given back.

use stillwatch_results::protocol::Settings;

/// Leaves the calling thread's heap with no free block, and its end at a round address. Another
/// variation moves that end, to show counts that depend on addresses.
pub(crate) fn level_heap(settings: &Settings) {
    fill_holes();
    let padding = Vec::<u8>::with_capacity(settings.variation as usize % 64 * 80);
    std::mem::forget(std::hint::black_box(padding));
}

#[cfg(target_env = "gnu")]
fn fill_holes() {
    /// Each block has this much in front of it, and is a multiple of twice this.
    const HEADER: usize = 8;
    const SMALLEST: usize = 32;
    /// A thread keeps some freed blocks of each size up to this one, which `mallinfo` does not see.
    const LARGEST_CACHED: usize = 1040;
    /// More than it keeps of each, which is 7 in glibc 2.36.
    const CACHED: usize = 16;
    /// Below the size from which a block is a mapping of its own.
    const LARGEST_STEP: usize = 64 << 10;
    /// One way of the simulated last level: addresses this far apart share a set in every cache.
    const PERIOD: usize = 512 << 10;

    // SAFETY: `malloc` takes any size, and the block is never touched.
    let take = |size: usize| std::hint::black_box(unsafe { libc::malloc(size - HEADER) }).addr();
    // `malloc` cuts from the heap's end only when no hole fits, so taking as much as is free in
    // all heaps is sure to fill the holes of this one.
    for size in [LARGEST_STEP, 2 * LARGEST_CACHED, SMALLEST] {
        // SAFETY: neither call touches a block that is in use.
        let free = unsafe {
            libc::malloc_trim(0);
            libc::mallinfo().fordblks as u32 as usize
        };
        (0..=free / size).for_each(|_| _ = take(size));
    }
    for size in (SMALLEST..=LARGEST_CACHED).step_by(2 * HEADER) {
        (0..CACHED).for_each(|_| _ = take(size));
    }
    let end = take(SMALLEST) + SMALLEST;
    let mut gap = (end + LARGEST_STEP).next_multiple_of(PERIOD) - end;
    while gap > 0 {
        let step = if gap >= LARGEST_STEP + SMALLEST { LARGEST_STEP } else { gap };
        take(step);
        gap -= step;
    }
    // SAFETY: as above. This takes away the main heap's reserve, whose size depends on its past.
    unsafe { libc::malloc_trim(0) };
}

/// Only glibc's allocator is known well enough.
#[cfg(not(target_env = "gnu"))]
fn fill_holes() {}
