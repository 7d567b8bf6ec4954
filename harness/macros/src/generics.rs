//! The concrete versions of a generic benchmark function.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{Error, Expr, GenericParam, Generics, Ident, Result, Signature, Type};

use crate::function::bare;
use crate::options::{Attribute, Given};

/// One choice of every type and const parameter.
#[derive(Default)]
pub(crate) struct Version {
    /// Items that evaluate the const arguments. They go in an outer scope, where the `N` of `consts
    /// = [2 * N]` still means the user's own constant and not the parameter.
    pub(crate) values: TokenStream,
    /// Type aliases and constants named after the generic parameters, so that options and argument
    /// types can use those names.
    pub(crate) aliases: TokenStream,
    /// `::<T, N>`
    pub(crate) turbofish: TokenStream,
    /// What follows the function's name in the benchmark's, such as `<u8, 4>`.
    pub(crate) label: String,
}

/// Every version that the attribute asks for, with the const parameters changing fastest.
pub(crate) fn versions(signature: &Signature, attribute: &Attribute) -> Result<Vec<Version>> {
    let generics = &signature.generics;
    let type_names: Vec<&Ident> =
        generics.type_params().map(|parameter| &parameter.ident).collect();
    let const_names: Vec<&Ident> =
        generics.const_params().map(|parameter| &parameter.ident).collect();
    let types = rows(&attribute.types, &type_names, "types", |ty| match bare(ty) {
        Type::Tuple(tuple) => tuple.elems.iter().collect(),
        other => vec![other],
    })?;
    let consts = rows(&attribute.consts, &const_names, "consts", |value| match value {
        Expr::Tuple(tuple) => tuple.elems.iter().collect(),
        other => vec![other],
    })?;

    let (inputs, expressions) = (&signature.inputs, attribute.expressions());
    let version = |types: &[&Type], consts: &[&Expr]| {
        let (mut types, mut consts) = (types.iter(), consts.iter());
        let (mut version, mut arguments, mut labels) = (Version::default(), Vec::new(), Vec::new());
        for parameter in &generics.params {
            let written = match parameter {
                GenericParam::Type(syn::TypeParam { ident, .. }) => {
                    let ty = types.next().to_token_stream();
                    // A type alias cannot elide a lifetime, as `&str` does, so one is declared only
                    // if it is used.
                    if mentions(quote!(#inputs #expressions), ident) {
                        version.aliases.extend(quote!(#[allow(dead_code)] type #ident = #ty;));
                    }
                    arguments.push(ty.clone());
                    ty
                }
                GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
                    let (value, held) = (consts.next(), format_ident!("__STILLWATCH_{ident}"));
                    version.values.extend(quote!(const #held: #ty = #value;));
                    version.aliases.extend(quote!(#[allow(dead_code)] const #ident: #ty = #held;));
                    arguments.push(quote!(#held));
                    value.to_token_stream()
                }
                _ => continue,
            };
            labels.push(compact(&written.to_string()));
        }
        if !labels.is_empty() {
            version.turbofish = quote!(::<#(#arguments),*>);
            version.label = format!("<{}>", labels.join(", "));
        }
        version
    };
    Ok(types.iter().flat_map(|types| consts.iter().map(|consts| version(types, consts))).collect())
}

/// `tokens` with `'_` for each of the function's own lifetimes, which have no name outside it.
pub(crate) fn elide_lifetimes(tokens: TokenStream, generics: &Generics) -> TokenStream {
    let is_own = |name: &Ident| generics.lifetimes().any(|own| own.lifetime.ident == *name);
    let mut follows_quote = false;
    let elide = |token: TokenTree| {
        let is_quote = matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '\'');
        match (std::mem::replace(&mut follows_quote, is_quote), token) {
            (true, TokenTree::Ident(name)) if is_own(&name) => Ident::new("_", name.span()).into(),
            (_, TokenTree::Group(group)) => {
                let mut elided =
                    Group::new(group.delimiter(), elide_lifetimes(group.stream(), generics));
                elided.set_span(group.span());
                elided.into()
            }
            (_, other) => other,
        }
    };
    tokens.into_iter().map(elide).collect()
}

fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

/// The option's items, each as one value for every parameter in `names`.
fn rows<'a, T: ToTokens>(
    given: &'a Given<Vec<T>>,
    names: &[&Ident],
    option: &str,
    fields: fn(&'a T) -> Vec<&'a T>,
) -> Result<Vec<Vec<&'a T>>> {
    match (given, names) {
        (None, []) => Ok(vec![Vec::new()]),
        (None, [first, ..]) => Err(Error::new(
            first.span(),
            format!("nothing gives `{first}` a value; add `{option} = […]`"),
        )),
        (Some((name, _)), []) => Err(Error::new(
            name.span(),
            format!("`{option}` needs a generic parameter to pass them to"),
        )),
        (Some((_, items)), [_]) => Ok(items.iter().map(|item| vec![item]).collect()),
        (Some((_, items)), _) => {
            let row = |item| {
                let message =
                    format!("expected a tuple of {}, one for each parameter", names.len());
                Some(fields(item))
                    .filter(|row| row.len() == names.len())
                    .ok_or_else(|| Error::new_spanned(item, message))
            };
            items.iter().map(row).collect()
        }
    }
}

/// Tokens as a person would space them. The compiler's own spacing differs between its versions,
/// and a benchmark's name must not.
fn compact(tokens: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut text = String::new();
    for piece in tokens.replace(',', ", ").replace(';', "; ").split_whitespace() {
        if text.ends_with([',', ';']) || (text.ends_with(is_word) && piece.starts_with(is_word)) {
            text.push(' ');
        }
        text.push_str(piece);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::compact;

    #[test]
    fn spacing_does_not_depend_on_the_compiler() {
        assert_eq!(compact("HashMap < u8 , & 'static [u8 ; 4] >"), "HashMap<u8, &'static[u8; 4]>");
        assert_eq!(compact("HashMap<u8,&'static [u8; 4]>"), "HashMap<u8, &'static[u8; 4]>");
        assert_eq!(compact("Box < dyn std :: any :: Any >"), "Box<dyn std::any::Any>");
    }
}
