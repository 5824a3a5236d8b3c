//! Reputation scores, with no stored state: the arithmetic that the portal uses, and Colibri's slash on top of it.

mod arithmetic;
pub(crate) mod pure_slash;
#[cfg(test)]
mod tests;

pub(crate) use arithmetic::{BAN_EPOCHS, Band, CRITICAL_BAND_BPS, DOMAIN, MAX_SCORE, ScoreAndBan, delta};
