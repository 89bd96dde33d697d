//! The members of a struct or a variant: their list of fields, and the code that reads them all.
//!
//! Each member is read into an `Option` of its own, after those that its attributes name. The checks
//! follow, then the derived members.

use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::{Error, Ident, Result};

use crate::attributes::Check;
use crate::member::Member;

pub struct Members<'a> {
    all: Vec<Member<'a>>,
    support: &'a TokenStream,
}

impl<'a> Members<'a> {
    pub fn new(fields: &'a syn::Fields, support: &'a TokenStream) -> Result<Self> {
        let all = fields.iter().map(|field| Member::new(field, support));
        Ok(Self {
            all: all.collect::<Result<_>>()?,
            support,
        })
    }

    /// A constant `&[Field]`.
    pub fn fields(&self) -> TokenStream {
        let (support, parts) = (self.support, self.all.iter().map(|member| &member.fields));
        quote!({
            const PARTS: &[&[#support::Field]] = &[#(#parts),*];
            const ALL: [#support::Field; #support::total(PARTS)] = #support::joined(PARTS);
            &ALL
        })
    }

    /// A block that reads `fields`, and gives an `Option` of what `constructor` names.
    pub fn reader(&self, constructor: &TokenStream) -> Result<TokenStream> {
        let (derived, written): (Vec<_>, Vec<_>) = self
            .all
            .iter()
            .partition(|member| member.attributes.derived.is_some());
        let mut done = Vec::new();
        let written = self.read_in_order(written, &mut done)?;
        let checks = self.all.iter().flat_map(|member| {
            let checks = member.attributes.checks.iter();
            checks.map(move |check| self.check(member, check))
        });
        let derived = self.read_in_order(derived, &mut done)?;
        let idents = self.all.iter().map(|member| member.ident);
        let slots = idents.clone().map(slot);
        Ok(quote!({
            #written
            #(#checks)*
            #derived
            Some(#constructor { #(#idents: #slots?),* })
        }))
    }

    /// Reads `pending` in their written order, except that a member waits for those it names.
    fn read_in_order(
        &self,
        mut pending: Vec<&Member<'a>>,
        done: &mut Vec<&'a Ident>,
    ) -> Result<TokenStream> {
        let mut code = TokenStream::new();
        while let Some(first) = pending.first() {
            let is_ready = |member: &&Member<'_>| {
                let (reader, or) = (&member.reader, &member.attributes.or);
                let named = self.named_in(quote!(#reader; #or), Some(member));
                named.iter().all(|other| done.contains(other))
            };
            let Some(next) = pending.iter().position(is_ready) else {
                let message = "these fields need each other in a circle";
                return Err(Error::new(first.ident.span(), message));
            };
            let member = pending.remove(next);
            code.extend(self.read(member));
            done.push(member.ident);
        }
        Ok(code)
    }

    fn read(&self, member: &Member<'_>) -> TokenStream {
        let (slot, name) = (slot(member.ident), &member.name);
        let read = self.given_others(member, &member.reader);
        let is_written = quote!(fields.optional(#name).is_some());
        match &member.attributes.or {
            Some(or) => {
                let or = self.given_others(member, &quote!(Some(#or)));
                quote!(let #slot = if #is_written { #read } else { #or };)
            }
            None if member.is_option => {
                quote!(let #slot = if #is_written { #read.map(Some) } else { Some(None) };)
            }
            None => quote!(let #slot = #read;),
        }
    }

    /// The `Option` that `code` gives, or `None` if a member that it names is in error.
    fn given_others(&self, member: &Member<'_>, code: &TokenStream) -> TokenStream {
        let (support, named) = (self.support, self.named_in(code.clone(), Some(member)));
        let slots = named.iter().copied().map(slot);
        quote!(#support::attempt(|| { #(let #named = Clone::clone(&#slots)?;)* #code }))
    }

    /// Returns `None` if the check fails. It is skipped if a member that it names is in error.
    fn check(&self, member: &Member<'_>, check: &Check) -> TokenStream {
        let code = match check {
            Check::Call(call) => quote!(#call),
            Check::Require(condition, message) => {
                quote!(if #condition { Some(()) } else { value.fail::<()>(format!(#message)) })
            }
        };
        let value = match &member.name {
            Some(name) => quote!(fields.get(#name)),
            None => quote!(fields.whole()),
        };
        let named = self.named_in(code.clone(), None);
        let slots = named.iter().copied().map(slot);
        quote!(if let (#(Some(#named),)*) = (#(Clone::clone(&#slots),)*) {
            let value = #value;
            let checked: Option<()> = #code;
            checked?;
        })
    }

    /// The members, other than `own`, whose names stand as variables in `code`. Only a derived member
    /// sees those that are derived, and `value` and `fields` always keep their meaning.
    fn named_in(&self, code: TokenStream, own: Option<&Member<'_>>) -> Vec<&'a Ident> {
        let mut words = Vec::new();
        collect_variables(code, &mut words);
        words.retain(|word| word != "value" && word != "fields");
        words.retain(|word| own.is_none_or(|own| own.ident != word));
        let sees_derived = own.is_some_and(|own| own.attributes.derived.is_some());
        let is_seen = |member: &&Member<'_>| sees_derived || member.attributes.derived.is_none();
        let seen = self.all.iter().filter(is_seen).map(|member| member.ident);
        seen.filter(|ident| words.contains(ident)).collect()
    }
}

/// The variable that holds a member while the others are read.
fn slot(member: &Ident) -> Ident {
    format_ident!("read_{}_", member)
}

/// Adds the words that are neither a member after a `.`, a label before a `:`, nor part of a path.
fn collect_variables(code: TokenStream, words: &mut Vec<Ident>) {
    let tokens: Vec<_> = code.into_iter().collect();
    let mark = |at: usize| match tokens.get(at) {
        Some(TokenTree::Punct(mark)) => Some((mark.as_char(), mark.spacing())),
        _ => None,
    };
    for (at, token) in tokens.iter().enumerate() {
        let before = [2, 1].map(|back| mark(at.wrapping_sub(back)));
        let is_qualified = match before {
            [Some(('.', Spacing::Joint)), Some(('.', _))] => false,
            [_, Some(('.', _))] | [Some((':', Spacing::Joint)), Some((':', _))] => true,
            _ => matches!(mark(at + 1), Some((':', _))),
        };
        match token {
            TokenTree::Group(group) => collect_variables(group.stream(), words),
            TokenTree::Ident(word) if !is_qualified => words.push(word.clone()),
            _ => {}
        }
    }
}
