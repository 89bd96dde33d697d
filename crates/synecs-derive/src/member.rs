//! One member of a struct: its description, and the expression that reads it.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Error, GenericArgument, Ident, PathArguments, Result, Type};

use crate::attributes::{self, FieldAttributes};

pub struct Member<'a> {
    pub ident: &'a Ident,
    pub attributes: FieldAttributes,
    /// Its name in a scene, if it is one field there.
    pub name: Option<String>,
    /// A constant slice of the `Field`s that it stands for.
    pub fields: TokenStream,
    /// An `Option` of it, from the field as it is written or from its default.
    pub reader: TokenStream,
    /// Whether its type is an `Option`.
    pub is_option: bool,
}

impl<'a> Member<'a> {
    pub fn new(field: &'a syn::Field, support: &TokenStream) -> Result<Self> {
        let Some(ident) = &field.ident else {
            return Err(Error::new_spanned(field, "a declared field needs a name"));
        };
        let (attributes, ty) = (FieldAttributes::parse(&field.attrs, support)?, &field.ty);
        let (mut name, mut is_option) = (None, false);
        let (fields, reader) = if let Some(derived) = &attributes.derived {
            allow_only(&attributes, &["derived"])?;
            (quote!(&[]), quote!(Some(#derived)))
        } else if attributes.has("flatten") {
            allow_only(&attributes, &["flatten", "read", "check", "require"])?;
            let arguments = &attributes.arguments;
            (
                or_else(&attributes.flattened, quote!(<#ty>::FIELDS)),
                or_else(
                    &attributes.read,
                    quote!(<#ty>::from_fields(fields, #arguments)),
                ),
            )
        } else {
            let inner = argument_of(ty, "Option");
            is_option = inner.is_some();
            let single = Single {
                ident,
                ty: inner.unwrap_or(ty),
                attributes: &attributes,
                support,
            };
            single.check(is_option)?;
            let own = || ident.unraw().to_string();
            let name = name.insert(attributes.name.clone().unwrap_or_else(own));
            let (takes, help) = (single.takes()?, attributes::help(&field.attrs, ident)?);
            let field = match &attributes.default {
                Some(ron) => quote!(with_default(#name, #takes, #ron, #help)),
                None if is_option || attributes.or.is_some() => {
                    quote!(optional(#name, #takes, #help))
                }
                None => quote!(required(#name, #takes, #help)),
            };
            let modifiers = &attributes.modifiers;
            let read = or_else(&attributes.read, single.reader(single.ty));
            (
                quote!(&[#support::Field::#field]),
                quote!({ let value = fields.get(#name)#(.#modifiers())*; #read }),
            )
        };
        Ok(Self {
            ident,
            attributes,
            name,
            fields,
            reader,
            is_option,
        })
    }
}

/// A member that is one field of a scene.
struct Single<'a> {
    ident: &'a Ident,
    /// Its type, without an `Option` around it.
    ty: &'a Type,
    attributes: &'a FieldAttributes,
    support: &'a TokenStream,
}

impl Single<'_> {
    /// The last word of the type of one value.
    fn kind(&self) -> String {
        last_word(argument_of(self.ty, "Vec").unwrap_or(self.ty))
    }

    /// Refuses attributes that would have no effect.
    fn check(&self, is_option: bool) -> Result<()> {
        let (attributes, kind) = (self.attributes, self.kind());
        let has_dimension = attributes.dimension.is_some();
        let has_limit = attributes.modifiers.iter().any(|word| word != "tunable");
        let absences = [
            is_option,
            attributes.default.is_some(),
            attributes.or.is_some(),
        ];
        let fault = if absences.into_iter().filter(|&is_said| is_said).count() > 1 {
            "give only one of `default`, `or` and the type `Option`"
        } else if attributes.read.is_some() {
            return Ok(());
        } else if is_whole(&kind) && has_dimension {
            "a whole number has no dimension; for a time, write `steps`"
        } else if !is_whole(&kind) && (attributes.has("steps") || attributes.has("at_most")) {
            "`steps` and `at_most` need a whole number: `u64`, `u32` or `usize`"
        } else if ["bool", "String", "PathBuf"].contains(&&*kind) && (has_dimension || has_limit) {
            "this type is no number, so it has no dimension or limit"
        } else if attributes.has("each") && kind != "Distribution" {
            "`each` needs a `Distribution`"
        } else if attributes.has("uses") && kind != "Expr" {
            "`uses` needs an `Expr`"
        } else {
            return Ok(());
        };
        Err(Error::new(self.ident.span(), fault))
    }

    /// The reference's words for what the field takes.
    fn takes(&self) -> Result<TokenStream> {
        let (attributes, support, kind) = (self.attributes, self.support, self.kind());
        if let Some(takes) = &attributes.takes {
            return Ok(quote!(#takes));
        }
        let unit = match &attributes.dimension {
            Some(dimension) => dimension.words.ok_or_else(|| {
                Error::new(self.ident.span(), "say in `takes` what this dimension is")
            })?,
            None if attributes.has("steps") => "time",
            None if attributes.has("probability") => "0 to 1",
            None if is_whole(&kind) => "count",
            None => "number",
        };
        let mut words = match &*kind {
            "Distribution" => format!("{unit}, or a distribution"),
            "Expr" if !attributes.uses.is_empty() => {
                let names = attributes.uses.iter().map(|(name, _)| name.clone());
                format!("{unit}; may use {}", listed(names.collect(), "and"))
            }
            "f64" | "f32" | "Expr" => unit.to_owned(),
            _ if is_whole(&kind) || attributes.has("steps") => unit.to_owned(),
            _ => {
                let ty = self.ty;
                let ty = argument_of(ty, "Vec").unwrap_or(ty);
                return Ok(quote!(<#ty as #support::FieldType>::TAKES));
            }
        };
        if argument_of(self.ty, "Vec").is_some() {
            words += ", or a list";
        }
        Ok(quote!(#words))
    }

    /// An `Option<ty>` from `value`.
    fn reader(&self, ty: &Type) -> TokenStream {
        let (attributes, support) = (self.attributes, self.support);
        if let Some(item) = argument_of(ty, "Vec") {
            let read = self.reader(item);
            return quote!(#support::one_or_many(value, |value| #read));
        }
        let dim = match &attributes.dimension {
            Some(dimension) => dimension.dim.clone(),
            None => quote!(#support::Dim::NONE),
        };
        let kind = last_word(ty);
        if is_whole(&kind) {
            let most = or_else(&attributes.at_most, quote!(u64::MAX));
            let most = quote!((#most as u64).min(<#ty>::MAX as u64));
            match attributes.has("steps") {
                true => quote!(value.steps_up_to(#most).map(|whole| whole as #ty)),
                false => quote!(value.count_up_to(#most).map(|whole| whole as #ty)),
            }
        } else if kind == "Expr" {
            let variables = attributes.uses.iter();
            let variables = variables.map(|(name, dim)| quote!((#name, #dim)));
            quote!(value.expression(&[#(#variables),*], #dim))
        } else if let Some(count) = &attributes.each {
            quote!(value.distribution_for(#dim, u64::from(#count)))
        } else {
            quote!(<#ty as #support::FieldType>::read(value, #dim))
        }
    }
}

/// Names in backticks, with `last` before the last one.
pub fn listed(names: Vec<String>, last: &str) -> String {
    let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
    match names.split_last() {
        Some((end, rest)) if !rest.is_empty() => format!("{} {last} {end}", rest.join(", ")),
        _ => names.concat(),
    }
}

fn allow_only(attributes: &FieldAttributes, allowed: &[&str]) -> Result<()> {
    let is_stray = |keyword: &&Ident| allowed.iter().all(|known| *keyword != known);
    match attributes.keywords.iter().find(is_stray) {
        Some(stray) => Err(Error::new(
            stray.span(),
            format!("`{stray}` has no effect beside `{}`", allowed[0]),
        )),
        None => Ok(()),
    }
}

fn or_else(written: &Option<syn::Expr>, usual: TokenStream) -> TokenStream {
    written.as_ref().map_or(usual, ToTokens::to_token_stream)
}

fn is_whole(kind: &str) -> bool {
    ["u64", "u32", "usize"].contains(&kind)
}

fn last_segment(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(path) => path.path.segments.last(),
        Type::Group(group) => last_segment(&group.elem),
        _ => None,
    }
}

fn last_word(ty: &Type) -> String {
    last_segment(ty).map_or_else(String::new, |last| last.ident.to_string())
}

/// `T`, if the type is `outer<T>`.
fn argument_of<'a>(ty: &'a Type, outer: &str) -> Option<&'a Type> {
    let last = last_segment(ty).filter(|last| last.ident == outer)?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return None;
    };
    match arguments.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}
