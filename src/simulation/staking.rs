//! The answer of the Cosmos SDK's staking module to a query for its validators.

use bech32::{Bech32, Hrp};
use prost::Message as _;

use super::Chain;
use crate::types::Digest;

pub(super) const PATH: &str = "/cosmos.staking.v1beta1.Query/Validators";

#[derive(prost::Message)]
struct Response {
    #[prost(message, repeated, tag = 1)]
    validators: Vec<Validator>,
}

#[derive(prost::Message)]
struct Validator {
    #[prost(string, tag = 1)]
    operator_address: String,
    #[prost(message, required, tag = 2)]
    consensus_pubkey: Any,
    /// A message whose first field is the moniker.
    #[prost(bytes = "vec", tag = 7)]
    description: Vec<u8>,
}

#[derive(prost::Message)]
struct Any {
    #[prost(string, tag = 1)]
    type_url: String,
    /// A message whose first field is the key.
    #[prost(bytes = "vec", tag = 2)]
    value: Vec<u8>,
}

/// Every validator that the chain has had, in one page, with its name as its moniker.
pub(super) fn validators(chain: &Chain) -> Vec<u8> {
    let validators = chain.validators.values().map(|validator| {
        let key = &validator.member.key;
        let account = &Digest::of(&validator.name).0[..20];
        Validator {
            operator_address: bech32::encode::<Bech32>(Hrp::parse_unchecked("demovaloper"), account)
                .unwrap_or_default(),
            consensus_pubkey: Any {
                type_url: format!("/cosmos.crypto.{}.PubKey", key.kind()),
                value: key.bytes().to_vec().encode_to_vec(),
            },
            description: validator.name.encode_to_vec(),
        }
    });
    Response { validators: validators.collect() }.encode_to_vec()
}
