//! The schema of the problem file: as JSON for editors, and as a tree of types for validation.

use super::keys::File;
use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::{Value as Json, json};
use std::sync::LazyLock;

pub fn json_schema() -> Json {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut schema =
        settings.with_transform(RecursiveTransform(as_in_toml)).into_generator().into_root_schema_for::<File>();
    schema.insert("title".into(), "aposteriori problem file".into());
    schema.insert("required".into(), json!(["mesh"]));
    schema.into()
}

/// Any key may be left out, none may be unknown, and numbers have no width.
fn as_in_toml(schema: &mut Schema) {
    schema.remove("required");
    schema.remove("format");
    if schema.get("properties").is_some() {
        schema.insert("additionalProperties".into(), false.into());
    }
}

pub(super) static FILE: LazyLock<Type> = LazyLock::new(|| Type::of(&json_schema()));

pub(super) enum Type {
    Text,
    Flag,
    Number,
    /// A whole number, at least this.
    Count(usize),
    /// A number or a formula.
    Formula,
    Name(Vec<String>),
    List {
        item: Box<Type>,
        least: usize,
        most: Option<usize>,
    },
    Table(Vec<Key>),
    /// A table with the user's own keys.
    Map(Box<Type>),
    Either(Vec<Type>),
}

pub(super) struct Key {
    pub name: String,
    pub kind: Type,
    pub default: Option<Json>,
}

impl Type {
    fn of(schema: &Json) -> Self {
        let count = |keyword: &str| schema[keyword].as_u64().map(|count| count as usize);
        let inner = |keyword: &str| Box::new(Self::of(&schema[keyword]));
        let key = |(name, own): (&String, &Json)| Key {
            name: name.clone(),
            kind: Self::of(own),
            default: own.get("default").cloned(),
        };
        match (schema["type"].as_str(), schema["anyOf"].as_array()) {
            (Some("string"), None) => Self::Text,
            (Some("string"), Some(forms)) => {
                Self::Name(serde_json::from_value(forms[0]["enum"].clone()).unwrap_or_default())
            }
            (Some("boolean"), _) => Self::Flag,
            (Some("number"), _) => Self::Number,
            (Some("integer"), _) => Self::Count(count("minimum").unwrap_or(0)),
            (Some("array"), _) => {
                Self::List { item: inner("items"), least: count("minItems").unwrap_or(0), most: count("maxItems") }
            }
            (Some(_), _) => match schema["properties"].as_object() {
                Some(keys) => Self::Table(keys.iter().map(key).collect()),
                None => Self::Map(inner("additionalProperties")),
            },
            (None, Some(forms)) => Self::Either(forms.iter().map(Self::of).collect()),
            (None, None) => Self::Formula,
        }
    }
}
