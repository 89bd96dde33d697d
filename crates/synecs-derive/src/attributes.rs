//! Parses `#[field(…)]`, `#[declare(…)]` and doc comments.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::{Attribute, Error, Expr, Ident, Lit, LitStr, Meta, Result, Token, parenthesized};

/// The words for dimensions, and the constant of `Dim` that each stands for.
const DIMENSIONS: [(&str, &str); 7] = [
    ("number", "NONE"),
    ("time", "TIME"),
    ("rate", "RATE"),
    ("voltage", "VOLTAGE"),
    ("current", "CURRENT"),
    ("conductance", "CONDUCTANCE"),
    ("capacitance", "CAPACITANCE"),
];

/// What is checked, and the reference's words for it.
pub struct Dimension {
    pub dim: TokenStream,
    pub words: Option<&'static str>,
}

pub enum Check {
    /// A condition, and the message for when it does not hold.
    Require(Expr, LitStr),
    /// An expression that gives `None` once it has reported a fault.
    Call(Expr),
}

/// What `#[field(…)]` says.
#[derive(Default)]
pub struct FieldAttributes {
    /// Every keyword, as it is written.
    pub keywords: Vec<Ident>,
    pub dimension: Option<Dimension>,
    /// The methods of `Value` that are called before it is read.
    pub modifiers: Vec<Ident>,
    pub at_most: Option<Expr>,
    pub each: Option<Expr>,
    pub uses: Vec<(String, TokenStream)>,
    /// As RON.
    pub default: Option<String>,
    pub or: Option<Expr>,
    pub name: Option<String>,
    pub takes: Option<Expr>,
    pub read: Option<Expr>,
    pub checks: Vec<Check>,
    /// The fields that `flatten` lists in place of its type's.
    pub flattened: Option<Expr>,
    /// What `flatten` passes on to its type's reader.
    pub arguments: TokenStream,
    pub derived: Option<Expr>,
}

impl FieldAttributes {
    pub fn parse(attributes: &[Attribute], support: &TokenStream) -> Result<Self> {
        let mut parsed = Self::default();
        for attribute in named(attributes, "field") {
            attribute.parse_nested_meta(|meta| parsed.add(&meta, support))?;
        }
        Ok(parsed)
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.keywords.iter().any(|written| written == keyword)
    }

    fn add(&mut self, meta: &ParseNestedMeta<'_>, support: &TokenStream) -> Result<()> {
        let keyword = meta.path.require_ident()?;
        self.keywords.push(keyword.clone());
        let is_assigned = meta.input.peek(Token![=]);
        let mut dimension = |dim, words| match self.dimension.replace(Dimension { dim, words }) {
            Some(_) => Err(meta.error("a field has one dimension")),
            None => Ok(()),
        };
        if let Some((words, dim)) = named_dimension(keyword, support) {
            return dimension(dim, Some(words));
        }
        match keyword.to_string().as_str() {
            "weight" if is_assigned => dimension(tokens(meta)?, Some("the weight's"))?,
            "weight" => {
                let target = Ident::new("target", keyword.span());
                dimension(quote!(#target.weight), Some("the weight's"))?;
            }
            "dim" => dimension(tokens(meta)?, None)?,
            "steps" => {}
            "positive" | "non_negative" | "probability" | "tunable" => {
                self.modifiers.push(keyword.clone());
            }
            "at_most" => self.at_most = Some(value(meta)?),
            "each" => self.each = Some(value(meta)?),
            "uses" => meta.parse_nested_meta(|variable| {
                let word: Ident = value(&variable)?;
                let (_, dim) = named_dimension(&word, support)
                    .ok_or_else(|| Error::new(word.span(), "unknown dimension"))?;
                let name = variable.path.require_ident()?.to_string();
                self.uses.push((name, dim));
                Ok(())
            })?,
            "default" => self.default = Some(tokens(meta)?.to_string().replace("- ", "-")),
            "default_ron" => self.default = Some(value::<LitStr>(meta)?.value()),
            "or" => self.or = Some(value(meta)?),
            "name" => self.name = Some(value::<LitStr>(meta)?.value()),
            "takes" => self.takes = Some(value(meta)?),
            "read" => self.read = Some(value(meta)?),
            "require" => {
                let inside;
                parenthesized!(inside in meta.input);
                let condition = inside.parse()?;
                inside.parse::<Token![,]>()?;
                self.checks.push(Check::Require(condition, inside.parse()?));
            }
            "check" => self.checks.push(Check::Call(value(meta)?)),
            "flatten" if is_assigned => self.flattened = Some(value(meta)?),
            "flatten" if meta.input.peek(syn::token::Paren) => self.arguments = bracketed(meta)?,
            "flatten" => {}
            "derived" => self.derived = Some(value(meta)?),
            _ => return Err(meta.error("unknown attribute; the docs of `Declare` list them")),
        }
        Ok(())
    }
}

/// What `#[declare(…)]` says of a struct or an enum: the further parameters of its reader.
pub fn given(attributes: &[Attribute]) -> Result<TokenStream> {
    let mut given = TokenStream::new();
    for attribute in named(attributes, "declare") {
        attribute.parse_nested_meta(|meta| {
            if !meta.path.is_ident("given") {
                return Err(meta.error("expected `given(name: Type, …)`"));
            }
            given = bracketed(&meta)?;
            Ok(())
        })?;
    }
    Ok(given)
}

/// What `#[declare(…)]` says of a variant, as calls of the methods of `Doc`.
pub fn prose(attributes: &[Attribute]) -> Result<TokenStream> {
    let mut calls = TokenStream::new();
    for attribute in named(attributes, "declare") {
        attribute.parse_nested_meta(|meta| {
            let method = meta.path.require_ident()?;
            if !["details", "example", "source"].iter().any(|m| method == m) {
                return Err(meta.error("expected `details`, `example` or `source`"));
            }
            let text = tokens(&meta)?;
            calls.extend(quote!(.#method(#text)));
            Ok(())
        })?;
    }
    Ok(calls)
}

/// The first paragraph of the doc comment of `name`, on one line.
pub fn help(attributes: &[Attribute], name: &Ident) -> Result<String> {
    let lines = named(attributes, "doc").filter_map(|attribute| match &attribute.meta {
        Meta::NameValue(pair) => match &pair.value {
            Expr::Lit(syn::ExprLit {
                lit: Lit::Str(line),
                ..
            }) => Some(line.value().trim().to_owned()),
            _ => None,
        },
        _ => None,
    });
    let lines: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    if lines.is_empty() {
        let message = format!("`{name}` needs a doc comment, which is its help in the reference");
        return Err(Error::new(name.span(), message));
    }
    Ok(lines.join(" "))
}

fn named<'a>(attributes: &'a [Attribute], name: &'a str) -> impl Iterator<Item = &'a Attribute> {
    attributes
        .iter()
        .filter(move |attribute| attribute.path().is_ident(name))
}

fn named_dimension(word: &Ident, support: &TokenStream) -> Option<(&'static str, TokenStream)> {
    let (words, constant) = DIMENSIONS.iter().find(|(known, _)| word == known)?;
    let constant = Ident::new(constant, word.span());
    Some((words, quote!(#support::Dim::#constant)))
}

fn value<T: Parse>(meta: &ParseNestedMeta<'_>) -> Result<T> {
    meta.value()?.parse()
}

fn tokens(meta: &ParseNestedMeta<'_>) -> Result<TokenStream> {
    value::<Expr>(meta).map(Expr::into_token_stream)
}

fn bracketed(meta: &ParseNestedMeta<'_>) -> Result<TokenStream> {
    let inside;
    parenthesized!(inside in meta.input);
    inside.parse()
}
