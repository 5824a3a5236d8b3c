//! What validators, operators and reporters are called.

use std::borrow::Borrow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization as _;

use super::{InvalidValue, excerpt, text_form};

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

impl Name {
    /// Reads the name of a reporter in new input. Rewards go by name, so two names that look alike must be one: the
    /// text is trimmed and put in Unicode's form NFC, and a character that cannot be seen is refused.
    ///
    /// Stored names are read with `parse`, which changes nothing.
    pub(crate) fn of_reporter(text: &str) -> Result<Self, InvalidValue> {
        // No character is composed of more than four, so what is cut off here was too long anyway.
        let name: String = text.trim().chars().take(4 * MAX_CHARACTERS + 1).nfc().collect();
        let refused = |problem: String| Err(InvalidValue(format!("the name {} {problem}", excerpt(text))));
        if name.contains("-secret:") {
            return refused("is a secret key, and the portal publishes names; give another".into());
        }
        if name.contains(char::REPLACEMENT_CHARACTER) {
            return refused("has U+FFFD, the mark of text that was not valid UTF-8; send it as UTF-8".into());
        }
        match name.chars().find(|&c| is_invisible(c)) {
            Some(c) => refused(format!("has the invisible character U+{:04X}; remove it", u32::from(c))),
            None => name.parse(),
        }
    }
}

/// Unicode's default-ignorable code points, and blanks that pass for an ordinary space.
fn is_invisible(c: char) -> bool {
    matches!(c,
        '\u{a0}' | '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}'..='\u{1160}' | '\u{17b4}'..='\u{17b5}'
        | '\u{180b}'..='\u{180f}' | '\u{2000}'..='\u{200f}' | '\u{2028}'..='\u{202f}' | '\u{205f}'..='\u{206f}'
        | '\u{2800}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}' | '\u{fff0}'..='\u{fffb}'
        | '\u{1bca0}'..='\u{1bca3}' | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}

text_form!(ValidatorId, "A validator's id.", "^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$", "validator-1");
text_form!(Name, "1 to 128 characters, with no control characters.", "^[^\\x00-\\x1f\\x7f-\\x9f]{1,128}$", "watch-1");
