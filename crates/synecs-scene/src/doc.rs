//! Descriptions of what a scene may hold. One text drives checking, help and the reference.

/// One field of a struct in a scene.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// The name as it is written.
    pub name: &'static str,
    /// What it takes, in free words such as "time".
    pub unit: &'static str,
    /// What it means.
    pub help: &'static str,
    /// Whether it must be written.
    pub required: bool,
    /// The RON that stands for it when it is left out.
    pub default: Option<&'static str>,
}

impl Field {
    /// A field that must be written.
    pub const fn required(name: &'static str, unit: &'static str, help: &'static str) -> Self {
        Self {
            required: true,
            ..Self::optional(name, unit, help)
        }
    }

    /// A field that may be left out and has no default.
    pub const fn optional(name: &'static str, unit: &'static str, help: &'static str) -> Self {
        Self {
            name,
            unit,
            help,
            required: false,
            default: None,
        }
    }

    /// A field that reads as `default_ron` when it is left out.
    pub const fn with_default(
        name: &'static str,
        unit: &'static str,
        default_ron: &'static str,
        help: &'static str,
    ) -> Self {
        Self {
            default: Some(default_ron),
            ..Self::optional(name, unit, help)
        }
    }

    fn need(&self) -> &'static str {
        if self.required {
            "required"
        } else {
            "optional"
        }
    }
}

/// A struct in a scene: a model, a rule, a recorder and so on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Doc {
    /// The name as it is written.
    pub name: &'static str,
    /// One sentence.
    pub summary: &'static str,
    /// More, in Markdown.
    pub details: &'static str,
    /// The fields, in the order that items without names fill them.
    pub fields: &'static [Field],
    /// Where it was published.
    pub source: &'static str,
    /// A use of it, in RON.
    pub example: &'static str,
    /// Whether the names of its fields are left for `Fields::deserialize` to check.
    pub(crate) is_open: bool,
}

impl Doc {
    /// A description with no fields.
    pub const fn new(name: &'static str, summary: &'static str) -> Self {
        Self {
            name,
            summary,
            details: "",
            fields: &[],
            source: "",
            example: "",
            is_open: false,
        }
    }

    /// Sets the longer description, in Markdown.
    #[must_use]
    pub const fn details(self, details: &'static str) -> Self {
        Self { details, ..self }
    }

    /// Sets the fields.
    #[must_use]
    pub const fn fields(self, fields: &'static [Field]) -> Self {
        Self {
            fields,
            is_open: false,
            ..self
        }
    }

    /// Lists no fields, and leaves it to [`Fields::deserialize`](crate::Fields::deserialize) to check
    /// their names. The reader must call that.
    #[must_use]
    pub const fn fields_by_serde(self) -> Self {
        Self {
            fields: &[],
            is_open: true,
            ..self
        }
    }

    /// Sets the citation.
    #[must_use]
    pub const fn source(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    /// Sets the example, in RON.
    #[must_use]
    pub const fn example(self, example: &'static str) -> Self {
        Self { example, ..self }
    }

    /// A section of the reference, under a third-level heading.
    pub fn to_markdown(&self) -> String {
        let cell = |text: &str| text.replace('|', "\\|").replace('\n', " ");
        let rows = self.fields.iter().map(|field| {
            let default = field
                .default
                .map_or(field.need().to_owned(), |ron| format!("`{}`", cell(ron)));
            format!(
                "\n| `{}` | {} | {default} | {} |",
                field.name,
                cell(field.unit),
                cell(field.help)
            )
        });
        self.page(
            format!("### `{}`\n\n{}", self.name, self.summary),
            format!(
                "| field | takes | default | meaning |\n|---|---|---|---|{}",
                rows.collect::<String>()
            ),
            format!("```ron\n{}\n```", self.example.trim()),
        )
    }

    /// The entry as plain text, for a terminal.
    pub fn to_text(&self) -> String {
        let rows = self.fields.iter().map(|field| {
            let need = field
                .default
                .map_or(field.need().to_owned(), |ron| format!("default {ron}"));
            let comma = if field.unit.is_empty() { "" } else { ", " };
            format!(
                "\n  {} ({}{comma}{need})\n      {}",
                field.name, field.unit, field.help
            )
        });
        self.page(
            format!("{}: {}", self.name, self.summary),
            format!("Fields:{}", rows.collect::<String>()),
            format!("Example:\n  {}", self.example.trim().replace('\n', "\n  ")),
        )
    }

    fn page(&self, heading: String, fields: String, example: String) -> String {
        let parts = [
            Some(heading),
            (!self.details.is_empty()).then(|| self.details.trim().to_owned()),
            (!self.fields.is_empty()).then_some(fields),
            (!self.example.is_empty()).then_some(example),
            (!self.source.is_empty()).then(|| format!("Source: {}", self.source)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n") + "\n"
    }
}
