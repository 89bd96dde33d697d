//! What a struct or an enum gains.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataEnum, DeriveInput, Error, Result};

use crate::attributes;
use crate::member::listed;
use crate::members::Members;

pub fn expand(input: &DeriveInput, support: &TokenStream) -> Result<TokenStream> {
    let (name, visibility) = (&input.ident, &input.vis);
    if !input.generics.params.is_empty() {
        let message = "a declaration cannot be generic";
        return Err(Error::new_spanned(&input.generics, message));
    }
    let given = attributes::given(&input.attrs)?;
    let (items, beside) = match &input.data {
        Data::Struct(data) => {
            let members = Members::new(&data.fields, support)?;
            let (fields, reader) = (members.fields(), members.reader(&quote!(Self))?);
            let items = quote! {
                /// Its fields, as a scene writes them.
                #visibility const FIELDS: &'static [#support::Field] = #fields;

                /// Reads all the fields. `None` means that a fault was reported.
                #visibility fn from_fields(fields: &#support::Fields<'_>, #given) -> Option<Self>
                    #reader
            };
            (items, None)
        }
        Data::Enum(data) => (
            choice(input, data, &given, support)?,
            given.is_empty().then(|| field_type(input, support)),
        ),
        Data::Union(_) => return Err(Error::new(name.span(), "a union cannot be declared")),
    };
    Ok(quote! {
        #[automatically_derived]
        #[allow(
            dead_code,
            unused_variables,
            irrefutable_let_patterns,
            clippy::needless_question_mark,
            reason = "not every reader needs all that it is offered"
        )]
        impl #name { #items }
        #beside
    })
}

/// The reader of an enum, and the `DOCS` of one whose variants have fields.
fn choice(
    input: &DeriveInput,
    data: &DataEnum,
    given: &TokenStream,
    support: &TokenStream,
) -> Result<TokenStream> {
    let visibility = &input.vis;
    let idents: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let names: Vec<_> = idents.iter().map(ToString::to_string).collect();
    let takes = listed(names.clone(), "or");
    let head = quote! {
        /// The names of its variants, as the reference lists them.
        #visibility const TAKES: &'static str = #takes;

        /// Reads whichever variant is written. `None` means that a fault was reported.
        #visibility fn from_value(value: #support::Value<'_>, #given) -> Option<Self>
    };
    if data
        .variants
        .iter()
        .all(|variant| variant.fields.is_empty())
    {
        let places = 0..idents.len();
        return Ok(quote!(#head {
            let place = value.choice(&[#((#names, #places)),*])?;
            [#(Self::#idents),*].into_iter().nth(place)
        }));
    }
    let (mut docs, mut readers) = (Vec::new(), Vec::new());
    for (variant, name) in data.variants.iter().zip(&names) {
        let (ident, members) = (&variant.ident, Members::new(&variant.fields, support)?);
        let summary = attributes::help(&variant.attrs, ident)?;
        let (fields, prose) = (members.fields(), attributes::prose(&variant.attrs)?);
        docs.push(quote!(#support::Doc::new(#name, #summary).fields(#fields)#prose));
        readers.push(members.reader(&quote!(Self::#ident))?);
    }
    Ok(quote! {
        /// The description of each variant.
        #visibility const DOCS: &'static [#support::Doc] = &[#(#docs),*];

        #head {
            let (name, fields) = value.one_of(Self::DOCS)?;
            let fields = &fields;
            match name {
                #(#names => #readers)*
                _ => None,
            }
        }
    })
}

/// Lets an enum be the type of a field.
fn field_type(input: &DeriveInput, support: &TokenStream) -> TokenStream {
    let name = &input.ident;
    quote! {
        #[automatically_derived]
        impl #support::FieldType for #name {
            const TAKES: &'static str = Self::TAKES;

            fn read(value: #support::Value<'_>, _: #support::Dim) -> Option<Self> {
                Self::from_value(value)
            }
        }
    }
}
