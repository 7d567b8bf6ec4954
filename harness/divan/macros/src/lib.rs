//! The attributes of `stillwatch-divan`, which documents them.

mod expand;
mod options;

use proc_macro::TokenStream;
use syn::parse::Parse;

use options::Attribute;

#[allow(missing_docs)]
#[proc_macro_attribute]
pub fn bench(options: TokenStream, item: TokenStream) -> TokenStream {
    apply(expand::benchmark, options, item)
}

#[allow(missing_docs)]
#[proc_macro_attribute]
pub fn bench_group(options: TokenStream, item: TokenStream) -> TokenStream {
    apply(expand::group, options, item)
}

/// After an error the item is still emitted, so that code which uses it causes no further errors.
fn apply<I: Parse>(
    expand: fn(Attribute, I) -> syn::Result<proc_macro2::TokenStream>,
    options: TokenStream,
    mut item: TokenStream,
) -> TokenStream {
    match syn::parse(options).and_then(|options| expand(options, syn::parse(item.clone())?)) {
        Ok(code) => code.into(),
        Err(error) => {
            item.extend(TokenStream::from(error.into_compile_error()));
            item
        }
    }
}
