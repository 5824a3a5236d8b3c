//! The portal's public URL, for the links in webhooks and notices.

use std::str::FromStr;

use reqwest::Url;

use crate::types::InvalidValue;

const MAX_BYTES: usize = 300;

/// The value of `--public-url` without a trailing slash, or None if it was not given.
#[derive(Clone, Debug, Default)]
pub(crate) struct PublicUrl(Option<String>);

impl PublicUrl {
    /// `path` starts with a slash.
    pub fn join(&self, path: &str) -> Option<String> {
        self.0.as_ref().map(|base| format!("{base}{path}"))
    }
}

impl FromStr for PublicUrl {
    type Err = InvalidValue;

    /// Empty text means no URL, since a compose file passes an unset variable as empty.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if text.trim().is_empty() {
            return Ok(Self(None));
        }
        let invalid = |why| InvalidValue(format!("the public URL {why}; write it like https://portal.example"));
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| invalid("is no http or https URL"))?;
        if !url.username().is_empty() || url.password().is_some() || url.query().is_some() || url.fragment().is_some() {
            return Err(invalid("is sent to others and has paths added, so it takes no password, query or fragment"));
        }
        if url.as_str().len() > MAX_BYTES {
            return Err(invalid("is too long"));
        }
        Ok(Self(Some(url.as_str().trim_end_matches('/').into())))
    }
}
