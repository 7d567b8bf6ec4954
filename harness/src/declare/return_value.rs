//! What a benchmark function returns, and the loop around one that takes no `State`.

use std::fmt::{Debug, Display};
use std::mem::needs_drop;

use crate::State;
use crate::measure::compat;

/// A returned value. `(&&&Returned(x)).error()` finds an `Err`'s text, by `Display` or else `Debug`.
pub struct Returned<'a, T>(pub &'a T);

/// The first choice for [`Returned`].
pub trait ErrByDisplay {
    /// The error, if the value is one.
    fn error(&self) -> Option<String>;
}

impl<T, E: Display> ErrByDisplay for &&Returned<'_, Result<T, E>> {
    fn error(&self) -> Option<String> {
        self.0.as_ref().err().map(|error| format!("returned an error: {error:#}"))
    }
}

/// The second choice for [`Returned`].
pub trait ErrByDebug {
    /// The error, if the value is one.
    fn error(&self) -> Option<String>;
}

impl<T, E: Debug> ErrByDebug for &Returned<'_, Result<T, E>> {
    fn error(&self) -> Option<String> {
        self.0.as_ref().err().map(|error| format!("returned an error: {error:?}"))
    }
}

/// The last choice for [`Returned`]: a value that is no error.
pub trait NoErr {
    /// Nothing.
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
        // Such a clone is a copy of a few words, cheaper than keeping inputs ready.
        state.iter(move || body(arguments.clone()));
    }
}

/// The same for an async `body`, inside its executor.
pub async fn whole_body_async<A: Clone, O>(
    state: &mut State,
    arguments: A,
    body: impl AsyncFnMut(A) -> O,
    error: impl Fn(&O) -> Option<String>,
) {
    compat::iter_async(state, || arguments.clone(), body, |output| error(&output)).await;
}
