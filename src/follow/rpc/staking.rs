//! The Cosmos SDK's list of validators, which has their monikers and operator addresses.

use prost::Message as _;
use serde_json::json;

use super::client::{RpcClient, member};
use super::transport::{CallLimits, RpcError};
use crate::crypto::{Json, Malformed, PublicKey, from_base64};
use crate::store::chain::ChainName;
use crate::types::Name;

const PATH: &str = "/cosmos.staking.v1beta1.Query/Validators";
const PAGE: u64 = 200;
const MAX_PAGES: usize = 50;

#[derive(prost::Message)]
struct Request {
    #[prost(message, optional, tag = "2")]
    pagination: Option<PageRequest>,
}

#[derive(prost::Message)]
struct PageRequest {
    #[prost(bytes = "vec", tag = "1")]
    key: Vec<u8>,
    #[prost(uint64, tag = "3")]
    limit: u64,
}

#[derive(prost::Message)]
struct Response {
    #[prost(message, repeated, tag = "1")]
    validators: Vec<Validator>,
    /// It holds the key of the next page, unless this is the last.
    #[prost(message, optional, tag = "2")]
    pagination: Option<Bytes>,
}

#[derive(prost::Message)]
struct Validator {
    #[prost(bytes = "vec", tag = "1")]
    operator_address: Vec<u8>,
    #[prost(message, optional, tag = "2")]
    consensus_pubkey: Option<AnyKey>,
    /// Its first field is the moniker.
    #[prost(message, optional, tag = "7")]
    description: Option<Bytes>,
}

#[derive(prost::Message)]
struct AnyKey {
    #[prost(string, tag = "1")]
    type_url: String,
    #[prost(message, optional, tag = "2")]
    key: Option<Bytes>,
}

/// Any message of which only the first field is wanted.
#[derive(prost::Message)]
struct Bytes {
    #[prost(bytes = "vec", tag = "1")]
    bytes: Vec<u8>,
}

impl RpcClient {
    /// The names of validators, by consensus key. Empty on a chain that has no staking module.
    pub async fn names(&self) -> Result<Vec<(PublicKey, ChainName)>, RpcError> {
        let mut names = Vec::new();
        let mut key = Vec::new();
        for _ in 0..MAX_PAGES {
            let request = Request { pagination: Some(PageRequest { key, limit: PAGE }) };
            let params = json!({"path": PATH, "data": const_hex::encode(request.encode_to_vec())});
            let page = self.transport.call("abci_query", params, CallLimits::ORDINARY, read_page).await?;
            names.extend(page.validators.into_iter().take(PAGE as usize).filter_map(Validator::into_name));
            key = page.pagination.unwrap_or_default().bytes;
            if key.is_empty() {
                break;
            }
        }
        Ok(names)
    }
}

/// An application that does not know the query answers with no value.
fn read_page(result: &Json<'_>) -> Result<Response, Malformed> {
    let value = member(result, "response")?.get("value").and_then(Json::as_str).unwrap_or_default();
    let page = from_base64(value).and_then(|bytes| Response::decode(&bytes[..]).ok());
    page.ok_or_else(|| Malformed::new("response.value is not a list of validators"))
}

impl Validator {
    fn into_name(self) -> Option<(PublicKey, ChainName)> {
        let AnyKey { type_url, key } = self.consensus_pubkey?;
        let kind = ["ed25519", "secp256k1"].into_iter().find(|kind| type_url.contains(kind))?;
        let key = format!("{kind}:{}", const_hex::encode(key?.bytes)).parse().ok()?;
        let moniker = self.description.and_then(|description| display_name(&description.bytes));
        Some((key, ChainName { moniker, operator: display_name(&self.operator_address) }))
    }
}

/// A moniker may be any bytes. Characters that break a line or change the direction of text are left out.
fn display_name(bytes: &[u8]) -> Option<Name> {
    let is_shown = |c: &char| !c.is_control() && !matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    String::from_utf8_lossy(bytes).chars().filter(is_shown).take(128).collect::<String>().trim().parse().ok()
}
