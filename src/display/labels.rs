//! The operator's labels file: names for members, validators and reporters, and a unit for amounts.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::numbers::grouped;
use crate::crypto::PublicKey;
use crate::formats::decode_text;
use crate::rules::fields::{parse_toml, read};
use crate::types::{Amount, InvalidValue, Name, ValidatorId, integer};

/// The largest amount has 31 digits, so more decimals than this would serve no purpose.
const MAX_DECIMALS: u32 = 30;
const MAX_SYMBOL_CHARACTERS: usize = 16;

/// What the operator's labels file calls people and amounts. Nothing vouches for it but the operator.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Labels {
    pub unit: Unit,
    /// Members of governance and observers, by public key.
    pub members: BTreeMap<String, Name>,
    /// By id.
    #[schema(value_type = BTreeMap<String, Name>)]
    pub validators: BTreeMap<ValidatorId, Name>,
    /// By the name under which they report.
    #[schema(value_type = BTreeMap<String, Name>)]
    pub reporters: BTreeMap<Name, Name>,
}

/// How to show an amount. With the symbol ATOM and 6 decimals, 1500000 is 1.5 ATOM.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Unit {
    pub symbol: Option<Name>,
    #[serde(deserialize_with = "integer")]
    pub decimals: u32,
}

impl Labels {
    pub fn from_file(path: &Path) -> Result<Self, InvalidValue> {
        let labels = std::fs::read(path).map_err(|error| InvalidValue(error.to_string()));
        (labels.and_then(|bytes| Self::from_toml(&bytes)))
            .map_err(|why| InvalidValue(format!("the labels file {}: {why}", path.display())))
    }

    /// Reads TOML, in any encoding that [`decode_text`] knows.
    fn from_toml(bytes: &[u8]) -> Result<Self, InvalidValue> {
        let text = decode_text(bytes).map_err(|error| InvalidValue(error.to_string()))?;
        let value = parse_toml(&text)?;
        let labels: Self = read("", &value)?;
        labels.unit.check()?;
        Ok(Self { members: by_canonical_key(labels.members)?, ..labels })
    }

    pub fn member(&self, key: &PublicKey) -> Option<&Name> {
        self.members.get(&key.to_string())
    }

    pub fn validator(&self, id: &ValidatorId) -> Option<&Name> {
        self.validators.get(id)
    }

    pub fn reporter(&self, name: &Name) -> Option<&Name> {
        self.reporters.get(name)
    }

    /// Exact, in groups of three digits, with the unit's symbol: "1,234.5 ATOM".
    pub fn amount(&self, amount: Amount) -> String {
        let scale = 10u128.pow(self.unit.decimals.min(MAX_DECIMALS));
        let mut text = grouped(amount.0 / scale);
        if !amount.0.is_multiple_of(scale) {
            // Adding the scale keeps the fraction's leading zeros, behind a 1.
            let fraction = (scale + amount.0 % scale).to_string();
            text = format!("{text}.{}", fraction[1..].trim_end_matches('0'));
        }
        match &self.unit.symbol {
            Some(symbol) => format!("{text} {symbol}"),
            None => text,
        }
    }
}

impl Unit {
    fn check(&self) -> Result<(), InvalidValue> {
        if self.decimals > MAX_DECIMALS {
            return Err(InvalidValue(format!("unit.decimals is {}; give 0 to {MAX_DECIMALS}", self.decimals)));
        }
        if self.symbol.as_ref().is_some_and(|symbol| symbol.as_str().chars().count() > MAX_SYMBOL_CHARACTERS) {
            return Err(InvalidValue(format!("unit.symbol: keep it to {MAX_SYMBOL_CHARACTERS} characters")));
        }
        Ok(())
    }
}

/// Rewrites each key in the form that lookups use, since a file may give it in base64 or in upper case.
fn by_canonical_key(members: BTreeMap<String, Name>) -> Result<BTreeMap<String, Name>, InvalidValue> {
    let mut canonical = BTreeMap::new();
    for (text, name) in members {
        let key: PublicKey = (text.parse())
            .map_err(|why| InvalidValue(format!("members: {why}; write each line as \"KEY\" = \"NAME\"")))?;
        if canonical.insert(key.to_string(), name).is_some() {
            return Err(InvalidValue(format!("members: the key {key} is repeated; list it once")));
        }
    }
    Ok(canonical)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEX: &str = "ed25519:d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";
    const BASE64: &str = "ed25519:11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=";

    fn parse(text: &str) -> Result<Labels, InvalidValue> {
        Labels::from_toml(text.as_bytes())
    }

    #[test]
    fn amounts_are_exact_in_any_unit() {
        let atom = parse("unit = { symbol = 'ATOM', decimals = 6 }").unwrap();
        let shown = [0, 1, 1_000_000, 1_234_050_000].map(|amount| atom.amount(Amount(amount)));
        assert_eq!(shown, ["0 ATOM", "0.000001 ATOM", "1 ATOM", "1,234.05 ATOM"]);
        assert_eq!(Labels::default().amount(Amount(1_000_005)), "1,000,005");
        let finest = parse("unit.decimals = '30'").unwrap();
        assert_eq!(finest.amount(Amount::MAX - Amount(1)), format!("0.{}", "9".repeat(30)));
    }

    #[test]
    fn a_member_is_found_however_the_file_is_spelled_and_saved() {
        let text = format!("\u{feff}[members]\r\n'{BASE64}' = 'Zoë'\r\n");
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            assert_eq!(Labels::from_toml(bytes).unwrap().member(&HEX.parse().unwrap()).unwrap().as_str(), "Zoë");
        }
    }

    #[test]
    fn a_wrong_file_is_refused_with_its_cause() {
        for (text, cause) in [
            ("[member]".into(), "unknown field `member`"),
            ("unit.decimals = 31".into(), "give 0 to 30"),
            ("unit.symbol = 'a symbol that never ends'".into(), "unit.symbol"),
            ("[validators]\nv0 = ''".into(), "validators.v0: expected a name"),
            (format!("[members]\n{HEX} = 'North'"), "line 2"),
            (format!("[members]\nNorth = '{HEX}'"), "write each line as"),
            (format!("[members]\n'{HEX}' = 'North'\n'{BASE64}' = 'South'"), "is repeated"),
        ] {
            let text: String = text;
            let error = parse(&text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
