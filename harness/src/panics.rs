//! Turns a panic in the user's code into a message, with the place where it happened.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static SILENT: Cell<bool> = const { Cell::new(false) };
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Installs a panic hook that records each panic's location. The previous hook still prints it.
pub(crate) fn install_hook() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let _ = LOCATION.try_with(|place| place.set(info.location().map(ToString::to_string)));
            if !SILENT.get() {
                previous(info);
            }
        }));
    });
}

/// Runs `code`. A panic gives `panicked at FILE:LINE:COLUMN: MESSAGE`.
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(code)).map_err(|payload| match LOCATION.take() {
        Some(place) => format!("panicked at {place}: {}", message(&*payload)),
        None => format!("panicked: {}", message(&*payload)),
    })
}

/// Runs `code`. A panic prints nothing and gives only its message.
pub(crate) fn catch_silently<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    install_hook();
    let before = SILENT.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    SILENT.set(before);
    result.map_err(|payload| message(&*payload).to_owned())
}

fn message(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("(a value that is not text)")
}
