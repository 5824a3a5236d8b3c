//! Numbers as people read them.

/// 1234567 as "1,234,567".
pub(crate) fn grouped(number: u128) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// "1 case", "2,000 cases".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {}", grouped(count.into()), plural(count, noun))
}

/// `noun` with an "s", unless `count` is 1.
pub(crate) fn plural(count: u64, noun: &str) -> String {
    if count == 1 { noun.to_owned() } else { format!("{noun}s") }
}
