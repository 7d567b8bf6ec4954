//! Sorts a benchmark function's parameters into its state, its arguments and its fixture.

use syn::{
    Error, FnArg, GenericArgument, PatType, PathArguments, Result, ReturnType, Signature, Type,
    TypeParamBound,
};

use crate::options::Attribute;

pub(crate) struct Parameters<'a> {
    pub(crate) has_state: bool,
    pub(crate) arguments: Vec<&'a PatType>,
    /// The type of each item in a tuple of `args`. A lone tuple parameter gives one for each field.
    pub(crate) parts: Vec<&'a Type>,
    pub(crate) is_tuple: bool,
    pub(crate) fixture: Option<Sharing>,
}

/// Whether the threads share one fixture (`&T`), or each builds its own (`&mut T`).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    Shared,
    PerThread,
}

impl<'a> Parameters<'a> {
    pub(crate) fn of(signature: &'a Signature, attribute: &Attribute) -> Result<Self> {
        if let syn::Safety::Unsafe(token) = &signature.safety {
            return Err(Error::new_spanned(
                token,
                "a benchmark cannot be `unsafe`; use an `unsafe` block inside it",
            ));
        }
        if let (Some((option, _)), None) = (&attribute.executor, signature.asyncness) {
            return Err(Error::new(option.span(), "`executor` is for an `async fn`"));
        }
        check_output(&signature.output)?;
        let typed = |input: &'a FnArg| match input {
            FnArg::Typed(typed) => Ok(typed),
            other => Err(Error::new_spanned(other, "a benchmark is a free function, not a method")),
        };
        let mut arguments = signature.inputs.iter().map(typed).collect::<Result<Vec<_>>>()?;
        let is_only_fixture = attribute.fixture.is_some()
            && matches!(arguments.as_slice(), [only] if is_from_elsewhere(&only.ty));
        // A macro cannot resolve a type alias of `State`. It is recognised as a leading `&mut`
        // parameter that neither `args` nor `fixture` supplies.
        let given =
            usize::from(attribute.args.is_some()) + usize::from(attribute.fixture.is_some());
        let is_alias = |ty| arguments.len() > given && is_mutable_name(ty);
        let has_state = !is_only_fixture
            && arguments.first().is_some_and(|first| is_state(&first.ty) || is_alias(&first.ty));
        arguments.drain(..usize::from(has_state));

        let fixture = match &attribute.fixture {
            None => None,
            Some((option, _)) => match arguments.pop().map(|last| bare(&last.ty)) {
                Some(Type::Reference(to)) if to.mutability.is_some() => Some(Sharing::PerThread),
                Some(Type::Reference(_)) => Some(Sharing::Shared),
                _ => {
                    return Err(Error::new(
                        option.span(),
                        "a fixture needs a last parameter of type `&T` or `&mut T`",
                    ));
                }
            },
        };
        for argument in &arguments {
            check_argument(&argument.ty)?;
        }
        match (&attribute.args, arguments.first()) {
            (Some((option, _)), None) => {
                return Err(Error::new(option.span(), "`args` needs a parameter to pass them to"));
            }
            (None, Some(first)) => {
                return Err(Error::new_spanned(
                    first,
                    "nothing gives this parameter a value; add `args = […]` or `fixture = …`",
                ));
            }
            _ => {}
        }

        let tuple = match arguments.as_slice() {
            [only] => {
                if let Type::Tuple(tuple) = bare(&only.ty) {
                    Some(tuple)
                } else {
                    None
                }
            }
            _ => None,
        };
        let parts: Vec<&Type> = match tuple {
            Some(tuple) => tuple.elems.iter().map(bare).collect(),
            None => arguments.iter().map(|argument| bare(&argument.ty)).collect(),
        };
        if let Some((option, names)) =
            attribute.arg_names.as_ref().filter(|(_, names)| names.len() != parts.len())
        {
            let message =
                format!("`arg_names` has {} names for {} arguments", names.len(), parts.len());
            return Err(Error::new(option.span(), message));
        }
        Ok(Self { has_state, arguments, parts, is_tuple: tuple.is_some(), fixture })
    }
}

/// Whether an argument of this type borrows from the stored item, instead of being a clone of it.
pub(crate) fn is_borrowed(part: &Type) -> bool {
    matches!(part, Type::Reference(to) if to.lifetime.as_ref().is_none_or(|lifetime| lifetime.ident != "static"))
}

/// `ty` without the parentheses, visible or not, that a macro may have put around it.
pub(crate) fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        other => other,
    }
}

fn names_state(ty: &Type) -> bool {
    matches!(bare(ty), Type::Path(path) if path.path.segments.last().is_some_and(|last| last.ident == "State"))
}

fn is_state(ty: &Type) -> bool {
    matches!(bare(ty), Type::Reference(to) if to.mutability.is_some() && names_state(&to.elem))
}

/// Whether `ty` is `&mut` to a type with no generic arguments.
fn is_mutable_name(ty: &Type) -> bool {
    let Type::Reference(to) = bare(ty) else { return false };
    let Type::Path(name) = bare(&to.elem) else { return false };
    to.mutability.is_some() && name.path.segments.iter().all(|part| part.arguments.is_none())
}

/// Whether `ty` refers to a type by a path that does not start with `stillwatch`.
fn is_from_elsewhere(ty: &Type) -> bool {
    let Type::Reference(to) = bare(ty) else { return false };
    matches!(bare(&to.elem), Type::Path(to) if to.path.segments.len() > 1 && to.path.segments[0].ident != "stillwatch")
}

fn check_argument(ty: &Type) -> Result<()> {
    let message = match bare(ty) {
        _ if is_state(ty) => "`&mut State` must be the first parameter",
        Type::Reference(to) if to.mutability.is_some() => {
            "an argument cannot be `&mut`; take it by value, or make it a `fixture`"
        }
        Type::ImplTrait(_) => "an argument cannot be `impl Trait`; name its type, or use `types`",
        _ => return Ok(()),
    };
    Err(Error::new_spanned(ty, message))
}

fn check_output(output: &ReturnType) -> Result<()> {
    let ReturnType::Type(_, ty) = output else { return Ok(()) };
    let message = match bare(ty) {
        Type::Never(_) => "a benchmark that never returns cannot be measured; remove `-> !`",
        other if is_future(other) => {
            "nothing would poll this future; make the function an `async fn` that awaits it"
        }
        _ => return Ok(()),
    };
    Err(Error::new_spanned(ty, message))
}

/// Whether `ty` is a future by its spelling, boxed or not.
fn is_future(ty: &Type) -> bool {
    let names_future = |bound: &TypeParamBound| {
        let TypeParamBound::Trait(bound) = bound else { return false };
        let last = bound.path.segments.last();
        last.is_some_and(|last| last.ident == "Future" || last.ident == "IntoFuture")
    };
    match bare(ty) {
        Type::ImplTrait(opaque) => opaque.bounds.iter().any(names_future),
        Type::TraitObject(object) => object.bounds.iter().any(names_future),
        Type::Path(name) => name.path.segments.last().is_some_and(|last| {
            match (last.ident.to_string().as_str(), &last.arguments) {
                ("BoxFuture" | "LocalBoxFuture", _) => true,
                ("Pin" | "Box", PathArguments::AngleBracketed(held)) => {
                    matches!(held.args.first(), Some(GenericArgument::Type(held)) if is_future(held))
                }
                _ => false,
            }
        }),
        _ => false,
    }
}
