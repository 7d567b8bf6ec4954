//! The least that looks like the harness to a profile: markers around a `measured_region`.

use std::arch::asm;

const DUMP_STATS_AT: u64 = 0x4354_0003;
const START_INSTRUMENTATION: u64 = 0x4354_0004;
const ZERO_STATS: u64 = 0x4354_0001;

#[inline(always)]
fn request(code: u64, argument: u64) {
    let words = [code, argument, 0, 0, 0, 0];
    // SAFETY: outside Valgrind the rotations add up to nothing; inside, it only reads `words`.
    unsafe {
        asm!("rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") words.as_ptr(), inout("rdx") 0u64 => _);
    }
}

#[inline(never)]
#[unsafe(no_mangle)]
fn stillwatch_marker_start() {
    request(START_INSTRUMENTATION, 0);
    request(ZERO_STATS, 0);
}

#[inline(never)]
#[unsafe(no_mangle)]
fn stillwatch_marker_stop() {
    request(DUMP_STATS_AT, c"measured".as_ptr() as u64);
}

#[inline(never)]
fn measured_region<T>(mut body: impl FnMut() -> T) -> T {
    stillwatch_marker_start();
    let output = std::hint::black_box(body());
    stillwatch_marker_stop();
    output
}

pub fn iter<T>(body: impl FnMut() -> T) {
    drop(measured_region(body));
}

/// Runs `2 * laps` instructions, all on the line of the call.
#[macro_export]
macro_rules! spin {
    ($laps:expr) => {
        // SAFETY: it touches only the register that it is given.
        unsafe { std::arch::asm!("2: dec {0}", "jnz 2b", inout(reg) $laps as u64 => _) }
    };
}
