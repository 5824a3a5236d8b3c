//! An evidence portal for validator networks.

mod types;

pub use types::{Amount, Digest, Format, InvalidValue, Name, Offence, Position, Timestamp, ValidatorId};
