//! Address-space randomisation, which a simulation is better off without.

use std::os::unix::process::CommandExt;
use std::process::Command;

/// Has `command` start with fixed addresses if that is allowed, and write no core file.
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
    // The setting belongs to a thread, so one that ends at once leaves no trace of the trial.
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
