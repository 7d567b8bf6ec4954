//! Recognises Valgrind's own messages in a program's output. Those about debug info are in
//! [`debug_info`](crate::debug_info).

/// Whether `output` has the closing words that Valgrind prints after any internal error.
pub fn has_internal_error(output: &str) -> bool {
    output.contains("please report this bug to:")
}

/// Whether `line` is a warning about the host's caches. Valgrind prints these even when it is told to
/// simulate other caches, so they mean nothing.
pub fn is_host_cache_warning(line: &str) -> bool {
    line.starts_with("--") && line.contains("-- warning: ") && line.contains(" cache")
}
