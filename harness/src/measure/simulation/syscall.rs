//! System calls that go around the C library, whose own `syscall` a simulation build replaces.

use std::ffi::c_long;

/// Makes a system call. An error comes back as its negated number, and `errno` is left alone.
///
/// # Safety
///
/// The arguments must be valid for that call.
#[inline(always)]
pub(super) unsafe fn raw(number: c_long, arguments: [c_long; 6]) -> c_long {
    let [a, b, c, d, e, f] = arguments;
    let result;
    // SAFETY: this is the kernel's calling convention, and the caller vouches for the call.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!(
            "syscall",
            inlateout("rax") number => result,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _, options(nostack),
        );
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!(
            "svc 0",
            in("x8") number, inlateout("x0") a => result,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f, options(nostack),
        );
    }
    result
}

/// [`raw`], with the C library's convention: -1 and `errno` for an error.
///
/// # Safety
///
/// As for [`raw`].
#[inline(always)]
pub(super) unsafe fn with_errno(number: c_long, arguments: [c_long; 6]) -> c_long {
    // SAFETY: the caller vouches for the call.
    let result = unsafe { raw(number, arguments) };
    if !(-4095..0).contains(&result) {
        return result;
    }
    // SAFETY: the C library gives the address of the calling thread's `errno`.
    unsafe { *libc::__errno_location() = -result as libc::c_int };
    -1
}
