//! Lists inside a sentence.

use std::fmt::Display;

/// The items with commas between them and `conjunction` before the last: "a, b or c".
pub(crate) fn join_words(items: impl IntoIterator<Item = impl Display>, conjunction: &str) -> String {
    let mut words: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    let last = words.pop().unwrap_or_default();
    if words.is_empty() { last } else { format!("{} {conjunction} {last}", words.join(", ")) }
}
