//! Finds an `Err` in what a benchmark function returns, and loops around a function that takes no
//! `State`.

use std::fmt::{Debug, Display};
use std::mem::needs_drop;

use crate::State;
use crate::measure::compat;

/// A benchmark function's return value. By autoref specialisation, `(&&&Returned(x)).error()` gives
/// the text of an `Err`, by `Display` or else `Debug`, and `None` for any other value or type.
pub struct Returned<'a, T>(pub &'a T);

/// For a `Result` whose error has `Display`. Method resolution tries this first.
pub trait ErrByDisplay {
    /// The error, if the value is one.
    fn error(&self) -> Option<String>;
}

impl<T, E: Display> ErrByDisplay for &&Returned<'_, Result<T, E>> {
    fn error(&self) -> Option<String> {
        self.0.as_ref().err().map(|error| format!("returned an error: {error:#}"))
    }
}

/// For a `Result` whose error has only `Debug`.
pub trait ErrByDebug {
    /// The error, if the value is one.
    fn error(&self) -> Option<String>;
}

impl<T, E: Debug> ErrByDebug for &Returned<'_, Result<T, E>> {
    fn error(&self) -> Option<String> {
        self.0.as_ref().err().map(|error| format!("returned an error: {error:?}"))
    }
}

/// The fallback, for every other type.
pub trait NoErr {
    /// Always `None`.
    fn error(&self) -> Option<String> {
        None
    }
}

impl<T> NoErr for Returned<'_, T> {}

/// Measures each call of `body`, on a clone of `arguments` that is not measured.
#[inline]
pub fn whole_body<A: Clone, O>(
    state: &mut State,
    arguments: A,
    mut body: impl FnMut(A) -> O,
    error: impl Fn(&O) -> Option<String>,
) {
    let is_result = std::any::type_name::<O>().contains("Result<");
    if needs_drop::<A>() || size_of::<A>() > 4 * size_of::<usize>() || is_result {
        state.iter_with_checked(|| arguments.clone(), body, |output| error(&output));
    } else {
        // This clone copies a few words, so it is measured with the body: that costs less than
        // reading inputs that were made in advance.
        state.iter(move || body(arguments.clone()));
    }
}

/// [`whole_body`] for an async `body`. The caller runs the future on the benchmark's executor.
pub async fn whole_body_async<A: Clone, O>(
    state: &mut State,
    arguments: A,
    body: impl AsyncFnMut(A) -> O,
    error: impl Fn(&O) -> Option<String>,
) {
    compat::iter_async(state, || arguments.clone(), body, |output| error(&output)).await;
}
