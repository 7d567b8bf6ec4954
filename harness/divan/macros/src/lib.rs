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

/// The item is kept beside an error, so that its users draw no errors of their own.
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
