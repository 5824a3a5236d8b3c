//! What the tests share: a portal to talk to, and signed messages to send it.

mod answer;
mod portal;
mod setup;
mod socket;
mod stored;
mod wire;

use std::time::{Duration, Instant};

pub use answer::*;
pub use portal::*;
pub use serde_json::{Value, json};
pub use setup::*;
pub use socket::*;
pub use stored::*;
pub use wire::*;

pub const HOUR: u64 = 3600;
pub const DAY: u64 = 24 * HOUR;
pub const EPOCH: u64 = 3 * HOUR;

/// The seconds that one position takes.
pub const ROUND: u64 = 30;

/// The time the given number of seconds after genesis, as the portal prints it.
pub fn at(seconds: u64) -> String {
    slashgate::Timestamp::from_millis(1_767_225_600_000 + seconds as i64 * 1000).to_string()
}

/// Waits until something that happens in the background has happened. The limit only ends a test that would hang.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let started = Instant::now();
    while !has_happened() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}
