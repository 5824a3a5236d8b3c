//! The 20-byte address by which a chain names a validator.

/// An address, whichever way it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address(pub [u8; 20]);

impl Address {
    /// Reads hex in either case, with or without `0x`, or bech32 with any prefix, such as `cosmosvalcons1…`.
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix("0X").unwrap_or(text);
        let from_bech32 = || bech32::decode(text).ok()?.1.try_into().ok();
        const_hex::decode_to_array(digits).ok().or_else(from_bech32).map(Self)
    }
}
