//! A program that uses every public item of the library's first release that needs no server. It must compile and pass
//! in every later release, so nothing here is ever changed to fit the library. New items get tests elsewhere.
//!
//! `tests/portal/library.rs` does the same for the items of the `server` feature.

mod detect;
mod formats;
mod values;

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;

const CHAIN: &str = "test-1";

fn key(name: &str) -> slashgate::SecretKey {
    slashgate::SecretKey::ed25519(slashgate::Digest::of(name).0)
}

/// With the server, a value also has an OpenAPI schema.
trait HasSchema {}
#[cfg(feature = "server")]
impl<T: utoipa::ToSchema> HasSchema for T {}
#[cfg(not(feature = "server"))]
impl<T> HasSchema for T {}

/// Checks the traits of a value that has one spelling, the same as text and in JSON.
#[track_caller]
fn assert_spelt<T>(value: &T, text: &str)
where
    T: Clone + Debug + Display + FromStr<Err = slashgate::InvalidValue> + Eq + Hash + Serialize + DeserializeOwned,
    T: HasSchema + Send + Sync,
{
    assert_eq!(value.to_string(), text);
    assert_eq!(text.parse::<T>().as_ref(), Ok(value));
    assert_eq!(serde_json::to_value(value).unwrap(), text);
    assert_eq!(&serde_json::from_value::<T>(text.into()).unwrap(), value);
}

/// Checks an enum of keywords: its variants, in order, with their words.
macro_rules! assert_keywords {
    ($type:ty: $($variant:ident = $word:literal),+ $(,)?) => {{
        let variants = [$(<$type>::$variant),+];
        const WORDS: &[&str] = &[$(<$type>::$variant.as_str()),+];
        assert_eq!(WORDS, [$($word),+]);
        assert!(variants.is_sorted() && variants.iter().all(|variant| <$type>::ALL.contains(variant)));
        variants.into_iter().zip(WORDS).for_each(|(variant, word)| super::assert_spelt(&variant, word));
    }};
}
use assert_keywords;

/// Gives back a copy of a plain value.
fn plain<T: Clone + Debug + Eq + Send + Sync>(value: &T) -> T {
    value.clone()
}

fn message_of(error: &(impl std::error::Error + Clone + Eq + Send + Sync + 'static)) -> String {
    error.to_string()
}
