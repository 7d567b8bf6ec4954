//! The harness's tracking allocator under divan's name.

use std::alloc::{GlobalAlloc, Layout, System};

use stillwatch::TrackingAllocator;

/// Wraps a global allocator, and adds `allocations`, `allocated_bytes` and `peak_bytes` to every
/// benchmark. They come from iterations of their own, which are not measured.
///
/// ```
/// # extern crate stillwatch_divan as divan;
/// #[global_allocator]
/// static ALLOCATOR: divan::AllocProfiler = divan::AllocProfiler::system();
/// ```
#[derive(Debug, Default)]
pub struct AllocProfiler<A = System>(TrackingAllocator<A>);

impl AllocProfiler {
    /// Leaves the allocating to the system.
    pub const fn system() -> Self {
        Self::new(System)
    }
}

impl<A> AllocProfiler<A> {
    /// Leaves the allocating to `inner`.
    pub const fn new(inner: A) -> Self {
        Self(TrackingAllocator::new(inner))
    }
}

// SAFETY: each method only passes its arguments to another allocator, and returns its answer.
unsafe impl<A: GlobalAlloc> GlobalAlloc for AllocProfiler<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the inner allocator needs.
        unsafe { self.0.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { self.0.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { self.0.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { self.0.dealloc(block, layout) }
    }
}
