//! The derive that declares the fields of a synecs model or rule.
//!
//! Take it from `synecs::rule`, or within synecs from `synecs_scene`.

mod attributes;
mod item;
mod member;
mod members;

use proc_macro::TokenStream;
use quote::quote;

#[doc = include_str!("declare.md")]
#[proc_macro_derive(Declare, attributes(declare, field))]
pub fn declare(input: TokenStream) -> TokenStream {
    expand(input, &quote!(::synecs_scene::declared))
}

#[doc = include_str!("declare.md")]
#[proc_macro_derive(DeclareThroughSynecs, attributes(declare, field))]
pub fn declare_through_synecs(input: TokenStream) -> TokenStream {
    expand(input, &quote!(::synecs::rule::declared))
}

/// `support` is the path by which the calling crate reaches what the generated code uses.
fn expand(input: TokenStream, support: &proc_macro2::TokenStream) -> TokenStream {
    syn::parse(input)
        .and_then(|input| item::expand(&input, support))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declaration_that_would_mislead_does_not_compile() {
        for (members, words) in [
            ("a: f64", "needs a doc comment"),
            ("/** A. */ #[field(tunabel)] a: f64", "unknown attribute"),
            ("/** A. */ #[field(time, rate)] a: f64", "one dimension"),
            ("/** A. */ #[field(time)] a: u64", "`steps`"),
            ("/** A. */ #[field(steps)] a: f64", "whole number"),
            ("/** A. */ #[field(at_most = 1)] a: f64", "whole number"),
            ("/** A. */ #[field(positive)] a: bool", "no number"),
            ("/** A. */ #[field(each = 2)] a: f64", "`Distribution`"),
            ("/** A. */ #[field(uses(t = time))] a: f64", "`Expr`"),
            ("/** A. */ #[field(dim = D)] a: f64", "`takes`"),
            ("/** A. */ #[field(default = 1)] a: Option<f64>", "only one"),
            ("/** A. */ #[field(default = 1, or = 2)] a: f64", "only one"),
            ("#[field(derived = 1, tunable)] a: f64", "`tunable`"),
            ("#[field(flatten, default = 1)] a: A", "`default`"),
            (
                "/** A. */ #[field(or = b)] a: f64, /** B. */ #[field(or = a)] b: f64",
                "in a circle",
            ),
        ] {
            let input = syn::parse_str(&format!("struct S {{ {members} }}")).unwrap();
            let error = item::expand(&input, &quote!(support)).expect_err(members);
            assert!(error.to_string().contains(words), "{members}: {error}");
        }
    }
}
