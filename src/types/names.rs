//! What validators, operators and reporters are called.

use std::borrow::Borrow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{InvalidValue, text_form};

const MAX_CHARACTERS: usize = 128;

macro_rules! checked_text {
    ($(#[$doc:meta])* $name:ident, $expected:literal, $is_valid:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(Arc<str>);

        impl $name {
            /// The text itself.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl FromStr for $name {
            type Err = InvalidValue;

            fn from_str(text: &str) -> Result<Self, InvalidValue> {
                if (1..=MAX_CHARACTERS).contains(&text.chars().count()) && $is_valid(text) {
                    Ok(Self(text.into()))
                } else {
                    Err(InvalidValue::expected($expected, text))
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }
    };
}

checked_text!(
    /// A validator's id: 1 to 128 of letters, digits and `. _ : -`, the first a letter or digit.
    ValidatorId,
    "a validator id (1 to 128 of letters, digits and . _ : -, the first a letter or digit)",
    |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "._:-".contains(c))
    }
);

checked_text!(
    /// The name of a reporter, an operator or a validator: 1 to 128 characters, none of them a control character.
    Name,
    "a name of 1 to 128 characters with no control characters",
    |text: &str| !text.chars().any(char::is_control)
);

text_form!(ValidatorId, "A validator's id.", "^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$", "validator-1");
text_form!(Name, "1 to 128 characters, with no control characters.", "^[^\\x00-\\x1f\\x7f-\\x9f]{1,128}$", "watch-1");
