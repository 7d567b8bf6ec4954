//! The macros of the stillwatch harness. Use them through the `stillwatch` crate.

mod expand;
mod function;
mod generics;
mod options;

use proc_macro::TokenStream;
use quote::quote;

/// Makes a function a benchmark, named by its module path inside the target, the function, then its
/// arguments.
///
/// The function's parameters are, in this order and each optional: `state: &mut State`, its
/// arguments, its fixture. With no `State`, the whole body is one iteration; its result goes through
/// `black_box`, and dropping it is not measured. A returned `Err` fails the benchmark.
///
/// | Option | Meaning |
/// | --- | --- |
/// | `args = [8, 64]` | One benchmark for each item of any list or iterator. Items are `Clone`, and `Display` or `Debug`. Several parameters take tuples; see `range` and `product!` |
/// | `arg_names = ["rows", "columns"]` | Names the arguments: `grid/rows:8/columns:64` |
/// | `types = [u8, u64]` | One benchmark for each type: `sum<u8>`. Several type parameters take tuples |
/// | `consts = [4, 16]` | The same for const parameters |
/// | `fixture = Index::new(n)` | Builds the last parameter, only if the benchmark is selected, and drops it afterwards. The expression can use the other parameters and the generic ones. `&T` is shared by all threads; with `&mut T` each has its own |
/// | `executor = stillwatch::tokio()` | Runs an `async fn` on this `Executor`. The default one needs no runtime |
/// | `name = "text"` | Takes the place of the function's name |
///
/// Every method of `Options` is an option too.
#[proc_macro_attribute]
pub fn bench(attribute: TokenStream, item: TokenStream) -> TokenStream {
    let original = proc_macro2::TokenStream::from(item.clone());
    let expanded = syn::parse(item)
        .map_err(|error| {
            syn::Error::new(error.span(), "`#[stillwatch::bench]` belongs on a function")
        })
        .and_then(|function| expand::benchmark(syn::parse(attribute)?, function));
    // The function stays even after an error, so that its callers cause no second one.
    let fallback = |error: syn::Error| {
        let error = error.into_compile_error();
        quote!(#error #[allow(dead_code)] #original)
    };
    expanded.unwrap_or_else(fallback).into()
}

/// Sets options for every benchmark in the module where it stands, and in the modules inside it.
///
/// It takes the methods of `Options`, as the attribute does: `defaults!(threads = [1, 4], min_time = "1s");`.
/// A benchmark's own options, and an inner module's, are stronger.
#[proc_macro]
pub fn defaults(input: TokenStream) -> TokenStream {
    syn::parse(input)
        .and_then(expand::defaults)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}
