//! One entry of a list of validators, in any of the forms that nodes and the Cosmos SDK print.

use anyhow::{Context, bail};
use serde::Deserialize;
use serde_json::Value;

use crate::crypto::{PublicKey, from_hex_or_base64};
use crate::formats::cometbft::ConsensusKey;
use crate::types::{Amount, Name, excerpt};

pub(super) const VOTING_POWER: &str =
    "voting power (on a Cosmos SDK chain, usually 1 for each 1,000,000 of the smallest unit)";

/// The staking module's status of a validator that is in the set, by name and by number.
const BONDED: [&str; 2] = ["BOND_STATUS_BONDED", "3"];

#[derive(Deserialize)]
pub(super) struct ListedValidator {
    address: Option<String>,
    name: Option<String>,
    #[serde(alias = "pubKey", alias = "pubkey", alias = "consensus_pubkey", alias = "consensusPubkey")]
    pub pub_key: Value,
    #[serde(alias = "voting_power", alias = "votingPower")]
    power: Option<Amount>,

    // The staking module's list has these.
    tokens: Option<Amount>,
    status: Option<Value>,
    description: Option<Description>,

    /// A gentx's own delegation.
    value: Option<Coin>,
}

#[derive(Deserialize)]
struct Description {
    moniker: Option<String>,
}

#[derive(Deserialize)]
struct Coin {
    denom: Option<String>,
    amount: Option<Amount>,
}

impl ListedValidator {
    pub fn stake(&self) -> Option<Amount> {
        self.power.or(self.tokens).or_else(|| self.value.as_ref()?.amount)
    }

    /// The unit of its stake.
    pub fn unit(&self) -> String {
        match &self.value {
            _ if self.is_from_staking() => "bonded tokens, in the chain's smallest unit".into(),
            Some(Coin { denom: Some(denom), .. }) => format!("its own delegation, in {}", excerpt(denom)),
            _ => VOTING_POWER.into(),
        }
    }

    pub fn is_from_staking(&self) -> bool {
        self.tokens.is_some() && self.power.is_none()
    }

    /// The staking module also lists validators that are out of the set.
    pub fn is_in_set(&self) -> bool {
        self.status.as_ref().is_none_or(|status| BONDED.contains(&status.to_string().trim_matches('"')))
    }

    fn moniker(&self) -> Option<&str> {
        self.name.as_deref().or_else(|| self.description.as_ref()?.moniker.as_deref())
    }

    /// What to call it in a message.
    pub fn label(&self) -> String {
        let known = [self.moniker(), self.address.as_deref()].into_iter().flatten().find(|text| !text.is_empty());
        excerpt(known.unwrap_or(&self.pub_key.to_string()))
    }

    /// A moniker may be any text, so it is cut down to what a name can be.
    pub fn name(&self) -> Option<Name> {
        let name: String = self.moniker()?.chars().filter(|c| !c.is_control()).take(128).collect();
        name.trim().parse().ok()
    }

    /// The type of its key, with the bytes in base64: as the RPC, the REST gateway or an IBC header spells them.
    fn typed_key(&self) -> Option<(&str, &str)> {
        let key = self.pub_key.as_object()?;
        match key.get("type").or(key.get("@type")) {
            Some(kind) => Some((kind.as_str()?, key.get("value").or(key.get("key"))?.as_str().unwrap_or_default())),
            None => key.iter().find_map(|(kind, bytes)| Some((kind.as_str(), bytes.as_str()?))),
        }
    }

    /// The type of its key, if that is not Ed25519.
    pub fn unsupported_type(&self) -> Option<&str> {
        self.typed_key().map(|(kind, _)| kind).filter(|kind| !kind.to_lowercase().contains("ed25519"))
    }

    /// Its Ed25519 key, and the address that votes name it by.
    pub fn key(&self) -> anyhow::Result<(PublicKey, [u8; 20])> {
        let (_, bytes) = self.typed_key().context(r#"pub_key: expected {"type", "value"}, as a node prints it"#)?;
        let key: PublicKey = format!("ed25519:{}", bytes.trim()).parse().context("pub_key")?;
        let address = ConsensusKey::from(&key).address();
        // The REST gateway's address is in bech32, which has another length, and is not compared.
        let stated = self.address.as_ref().and_then(|text| from_hex_or_base64(text, 20));
        if stated.is_some_and(|stated| stated.len() == 20 && stated != address) {
            bail!("its key has another address, {}; fetch the list again", const_hex::encode_upper(address));
        }
        Ok((key, address))
    }
}
