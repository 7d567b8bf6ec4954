//! Disables address space layout randomisation (ASLR) for simulated programs, so that their
//! addresses are the same in every run.

use std::os::unix::process::CommandExt;
use std::process::Command;

/// Makes `command` start with ASLR disabled, if the system allows that, and with core dumps off.
pub(super) fn disable_for(command: &mut Command) {
    // SAFETY: between fork and exec the closure makes only system calls, and allocates nothing.
    unsafe {
        command.pre_exec(|| {
            turn_off();
            // Valgrind would write its own kind of core file into the user's project.
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            Ok(())
        });
    }
}

/// Whether randomisation can be turned off. A container's default seccomp profile forbids it.
pub(crate) fn can_disable() -> bool {
    // The personality is per thread, so trying it on a short-lived thread leaves the runner's own
    // unchanged.
    std::thread::spawn(turn_off).join().unwrap_or(false)
}

#[cfg(target_os = "linux")]
fn turn_off() -> bool {
    const QUERY: libc::c_ulong = 0xffff_ffff;
    // SAFETY: `personality` takes and returns plain numbers.
    unsafe {
        let current = libc::personality(QUERY);
        let wanted = current | libc::ADDR_NO_RANDOMIZE;
        current >= 0 && (wanted == current || libc::personality(wanted as libc::c_ulong) >= 0)
    }
}

#[cfg(not(target_os = "linux"))]
fn turn_off() -> bool {
    false
}
