//! Names a type for a benchmark's name, and converts an item of `args` to its parameter's type.

use std::borrow::Cow;

/// A type's name without the modules in front of it. Its own type arguments keep theirs.
pub fn type_label<T: ?Sized>() -> String {
    let name = std::any::type_name::<T>();
    let outer = &name[..name.find('<').unwrap_or(name.len())];
    name[outer.rfind("::").map_or(0, |at| at + 2)..].to_owned()
}

/// A reference to an item of `args` that can be given to a parameter of type `P`.
#[diagnostic::on_unimplemented(
    message = "an item of `args` cannot be passed as `{P}`",
    note = "take it by reference, or by value if it is `Copy`"
)]
pub trait Passes<P> {
    /// The parameter's value.
    fn pass(self) -> P;
}

macro_rules! passes {
    ($([$($generics:tt)*] $item:ty => $parameter:ty: $convert:expr;)*) => {$(
        impl<$($generics)*> Passes<$parameter> for $item {
            #[inline]
            fn pass(self) -> $parameter {
                let convert: fn($item) -> $parameter = $convert;
                convert(self)
            }
        }
    )*};
}

passes! {
    ['a, T] &'a T => &'a T: |item| item;
    [T: Copy] &T => T: |item| *item;
    [T: Copy] &&T => T: |item| **item;
    [T: Copy] &&&T => T: |item| ***item;
    ['a] &'a String => &'a str: |item| item;
    ['a, T: ToOwned + ?Sized] &'a Cow<'a, T> => &'a T: |item| item;
}
