//! Whole numbers with a meaning: amounts, positions, rates.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub, SubAssign};
use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer};

use super::{InvalidValue, text_form};

/// The number of an epoch, from 0 at genesis.
pub(crate) type Epoch = u64;

/// The number of a journal entry, from 1.
pub(crate) type Seq = u64;

/// Whole units of stake. A decimal string in JSON, since it may pass 2^53.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(pub u128);

/// The round or height that a signed message names. A decimal string in JSON, since it may pass 2^53.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position(pub u64);

/// A share in basis points: 10,000 is the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct Bps(#[serde(deserialize_with = "integer")] pub u32);

impl Bps {
    pub const ZERO: Self = Self(0);
    pub const WHOLE: Self = Self(10_000);

    /// This share of `value`, rounded down. The share must be at most the whole.
    pub fn of(self, value: u32) -> u32 {
        (u64::from(value) * u64::from(self.0) / u64::from(Self::WHOLE.0)) as u32
    }
}

impl fmt::Display for Bps {
    /// As a percentage: `12.5%`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", f64::from(self.0) / 100.0)
    }
}

impl Amount {
    pub(crate) const ZERO: Self = Self(0);

    /// The most that a network may ever deposit. It leaves room to multiply any balance by a rate in 128 bits.
    pub(crate) const MAX: Self = Self(10u128.pow(30));

    /// A share of this amount, rounded down.
    pub(crate) fn share(self, share: Bps) -> Self {
        Self(self.0 * u128::from(share.0) / u128::from(Bps::WHOLE.0))
    }

    pub(crate) fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

// These panic on overflow in release builds too: stopping the writer is better than a balance that wraps.
impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.strict_add(other.0))
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.strict_sub(other.0))
    }
}

impl AddAssign for Amount {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Amount {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}

macro_rules! decimal {
    ($name:ident) => {
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = InvalidValue;

            fn from_str(text: &str) -> Result<Self, InvalidValue> {
                digits(text).map(Self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                integer(input).map(Self)
            }
        }
    };
}

decimal!(Amount);
decimal!(Position);
text_form!(@output Amount, "Whole units of stake, in decimal. Requests may give a number.", "^[0-9]+$", "10000");
text_form!(@output Position, "A round or height, in decimal. Requests may give a number.", "^[0-9]+$", "7");

fn digits<T: FromStr>(text: &str) -> Result<T, InvalidValue> {
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(InvalidValue::expected("a whole number in plain decimal digits, with no sign or separator", text));
    }
    text.parse().map_err(|_| InvalidValue::expected(&format!("a number below 2^{}", 8 * size_of::<T>()), text))
}

/// Reads an unsigned integer that is written as a number or as a decimal string.
pub(crate) fn integer<'de, D: Deserializer<'de>, T: FromStr>(input: D) -> Result<T, D::Error> {
    struct Digits<T>(std::marker::PhantomData<T>);

    impl<T: FromStr> de::Visitor<'_> for Digits<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a whole number, bare or in quotes")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            digits(text).map_err(E::custom)
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_u128<E: de::Error>(self, number: u128) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_i128<E: de::Error>(self, number: i128) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }
    }

    input.deserialize_any(Digits(std::marker::PhantomData))
}
