//! `cargo stillwatch`, to which Cargo passes its own name as the first argument.

fn main() -> std::process::ExitCode {
    let mut arguments = std::env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == "stillwatch");
    stillwatch_runner::main(arguments)
}
