//! The values that every layer uses. Each is checked when it is made, and has one spelling on output.

mod address;
mod digest;
mod location;
mod names;
mod numbers;
mod offence;
mod quote;
mod ranking;
mod time;
mod words;

pub(crate) use address::Address;
pub use digest::Digest;
pub(crate) use digest::HashPrefix;
pub(crate) use location::Location;
pub use names::{Name, ValidatorId};
pub use numbers::{Amount, Position};
pub(crate) use numbers::{Bps, Epoch, Seq, integer};
pub use offence::Offence;
pub(crate) use quote::{excerpt, hide_secrets, printable};
pub(crate) use ranking::{Figure, Order, Rank};
pub use time::Timestamp;
pub(crate) use words::join_words;

/// Text that does not spell the value asked for. The message says what would.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidValue(pub(crate) String);

impl InvalidValue {
    pub(crate) fn expected(what: &str, found: &str) -> Self {
        Self(format!("expected {what}, found {}", excerpt(found)))
    }
}

/// Gives a type that has `Display` and `FromStr` its JSON form and its OpenAPI schema, both as a string.
macro_rules! text_form {
    ($name:ident, $description:literal, $pattern:literal, $example:literal) => {
        $crate::types::text_form!(@output $name, $description, $pattern, $example);

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
    (@output $name:ident, $description:literal, $pattern:literal, $example:literal) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                output.collect_str(self)
            }
        }

        #[cfg(feature = "server")]
        impl utoipa::PartialSchema for $name {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                utoipa::openapi::ObjectBuilder::new()
                    .schema_type(utoipa::openapi::Type::String)
                    .description(Some($description))
                    .pattern(Some($pattern))
                    .examples([$example])
                    .into()
            }
        }

        #[cfg(feature = "server")]
        impl utoipa::ToSchema for $name {}
    };
}
pub(crate) use text_form;

/// Declares an enum whose variants each have one fixed word, the same in JSON, SQL, URLs and messages.
macro_rules! keywords {
    ($(#[$meta:meta])* $vis:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $word:tt,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
        $vis enum $name {
            $($(#[$doc])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// Every variant, in order of declaration.
            $vis const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The word for this variant.
            $vis const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::types::InvalidValue;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                Self::ALL.iter().copied().find(|variant| variant.as_str() == text).ok_or_else(|| {
                    $crate::types::InvalidValue::expected(&format!("one of {}", [$($word),+].join(", ")), text)
                })
            }
        }
    };
}
pub(crate) use keywords;
