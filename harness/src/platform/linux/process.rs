//! This process's number of threads, and its tie to its parent.

use std::mem::MaybeUninit;

/// How many threads this process has.
pub(crate) fn thread_count() -> Option<usize> {
    // `fs::metadata` runs far more code, which Valgrind would translate twice for each benchmark.
    let mut status = MaybeUninit::<libc::stat>::uninit();
    // SAFETY: the path is a C string, and `status` is read only if the call filled it.
    let links = unsafe {
        (libc::stat(c"/proc/self/task".as_ptr(), status.as_mut_ptr()) == 0)
            .then(|| status.assume_init_ref().st_nlink as usize)?
    };
    // A directory has two links of its own, and one from each subdirectory: here, one for each
    // thread.
    links.checked_sub(2).filter(|threads| *threads > 0)
}

/// Has the kernel kill this process when its parent ends.
pub(crate) fn die_with_parent() {
    // SAFETY: this request takes a signal's number and touches no memory.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
}
