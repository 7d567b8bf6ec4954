//! Has Valgrind read all debug info once, before the first fork.
//!
//! From 3.22, Valgrind reads an object's debug info when it first needs it. For a library that only
//! benchmarks call, such as libm, that is in a benchmark's fork, so every fork would read it again.

use std::ffi::{c_int, c_void};

use stillwatch_valgrind::client;

/// Valgrind wants an address in `.text`. Sections are not in memory, and the executable segment has
/// others around that one, so this many evenly spaced addresses of the segment are tried.
const PROBES: usize = 16;

/// Loads the debug info of the executable and of every library that is loaded now.
pub(super) fn preload() {
    // SAFETY: the callback has the signature that is asked for, and does not use the null pointer.
    unsafe { libc::dl_iterate_phdr(Some(preload_object), std::ptr::null_mut()) };
}

/// # Safety
///
/// `object` must be what `dl_iterate_phdr` passes to its callback.
unsafe extern "C" fn preload_object(
    object: *mut libc::dl_phdr_info,
    _size: usize,
    _data: *mut c_void,
) -> c_int {
    // SAFETY: the record and the program headers that it counts are valid until the callback returns.
    let (base, segments) = unsafe {
        let object = &*object;
        (object.dlpi_addr, std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()))
    };
    for segment in segments {
        if segment.p_type == libc::PT_LOAD && segment.p_flags & libc::PF_X != 0 {
            let start = base.wrapping_add(segment.p_vaddr) as usize;
            let step = segment.p_memsz as usize / PROBES;
            (0..PROBES).for_each(|probe| client::load_debug_info(start + probe * step));
        }
    }
    // Zero asks for the next object.
    0
}
