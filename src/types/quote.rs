//! Quoting somebody's text in a message. A message may reach a terminal or a log, so it never holds a secret.

use std::ops::Range;

const EXCERPT_CHARACTERS: usize = 80;
const MESSAGE_CHARACTERS: usize = 1200;

/// A secret that starts within the quoted part is recognised by at most this many bytes after it.
const LOOKAHEAD_BYTES: usize = 512;

const HIDDEN: &str = "<hidden>";

/// The prefixes of secret keys, plain and URL-encoded, and of webhook secrets.
const PREFIXES: [&str; 3] = ["-secret:", "-secret%3A", "whsec_"];

/// Words that show a text to be another program's key file.
const KEY_FILE_WORDS: [&str; 4] = ["priv_key", "PrivKey", "private_key", "PRIVATE KEY"];

/// The start of somebody's text, quoted and escaped.
pub(crate) fn excerpt(text: &str) -> String {
    let text = hide_secrets(start(text, EXCERPT_CHARACTERS));
    match text.char_indices().nth(EXCERPT_CHARACTERS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A library's message, which may quote somebody's text as it came, cut short and with no control characters.
pub(crate) fn printable(message: &str) -> String {
    let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    hide_secrets(start(message, MESSAGE_CHARACTERS)).chars().take(MESSAGE_CHARACTERS).map(visible).collect()
}

fn start(text: &str, characters: usize) -> &str {
    &text[..text.floor_char_boundary(4 * characters + LOOKAHEAD_BYTES)]
}

/// The text with `<hidden>` in place of each secret key, webhook secret and password of a URL.
pub(crate) fn hide_secrets(text: &str) -> String {
    let mut secrets: Vec<_> = prefixed(text).chain(encoded_keys(text)).chain(passwords(text)).collect();
    secrets.sort_by_key(|secret| secret.start);
    let mut shown = String::with_capacity(text.len());
    let mut done = 0;
    for secret in secrets {
        if secret.start >= done {
            shown.extend([&text[done..secret.start], HIDDEN]);
        }
        done = done.max(secret.end);
    }
    shown + &text[done..]
}

fn is_base64(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '+' | '/' | '=')
}

fn prefixed(text: &str) -> impl Iterator<Item = Range<usize>> {
    let starts = PREFIXES.iter().flat_map(|prefix| text.match_indices(prefix).map(|(at, _)| at + prefix.len()));
    let tokens = starts.map(|start| {
        let rest = text[start..].trim_start_matches(|c| is_base64(c) || matches!(c, '-' | '_'));
        start..text.len() - rest.len()
    });
    // A shorter token is no secret, only a sentence that mentions the prefix.
    tokens.filter(|token| token.len() >= 8)
}

/// Any 64 bytes in hex or base64, which is how nodes keep an Ed25519 key; in a key file, any 32 bytes or more.
fn encoded_keys(text: &str) -> impl Iterator<Item = Range<usize>> {
    let is_key_file = KEY_FILE_WORDS.iter().any(|word| text.contains(word));
    let is_key = move |run: &str| {
        let digits = run.trim_start_matches("0x");
        (is_key_file && run.len() >= 43)
            || (run.len() == 88 && run.ends_with("=="))
            || (digits.len() == 128 && digits.bytes().all(|digit| digit.is_ascii_hexdigit()))
    };
    let mut end = 0;
    text.split_inclusive(|c| !is_base64(c)).filter_map(move |piece| {
        let start = end;
        end += piece.len();
        let run = piece.trim_end_matches(|c| !is_base64(c));
        is_key(run).then(|| start..start + run.len())
    })
}

fn passwords(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.match_indices("://").filter_map(|(at, separator)| {
        let start = at + separator.len();
        let authority = text[start..].split(|c: char| c == '/' || c.is_whitespace()).next()?;
        let (credentials, _host) = authority.rsplit_once('@')?;
        Some(start + credentials.find(':')? + 1..start + credentials.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_kind_of_secret_is_quoted() {
        let seed = "5ec7".repeat(16);
        let pair = "5ec7".repeat(21) + "5w==";
        for text in [
            format!("ed25519-secret:{seed}\n"),
            format!("1 | secp256k1-secret:0x{seed}"),
            format!("{}ed25519-secret:{seed}", "é".repeat(55)),
            format!("whsec_{}", &seed[..32]),
            format!("ed25519:{pair}"),
            format!("ed25519:{seed}{seed}"),
            format!(r#"{{"priv_key":{{"value":"{}="}}}}"#, &seed[..43]),
            "postgres://portal:5ec7@5ec7@db/books".to_owned(),
        ] {
            for quoted in [excerpt(&text), printable(&text)] {
                assert!(!quoted.contains("5ec7") && quoted.contains(HIDDEN), "{quoted}");
            }
        }
    }

    #[test]
    fn other_text_is_quoted_as_it_is() {
        let public = format!("ed25519:{}", "ab".repeat(32));
        for text in [&public, "ed25519-secret: and then 64 hex digits", "postgres://portal@db:5432/a@b", "é/ü"] {
            assert_eq!(hide_secrets(text), text);
        }
        assert_eq!(excerpt(&"x".repeat(5000)), format!("\"{}\"…", "x".repeat(80)));
    }
}
