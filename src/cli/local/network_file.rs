//! Writing a network file, with comments for the person who goes on to edit it.

use std::fmt::Display;

use serde_json::{Value, json};

use crate::formats::Format;
use crate::formats::cometbft::MAX_VALIDATORS;
use crate::rules::policy::Policy;
use crate::rules::records::genesis::Genesis;
use crate::rules::records::validator::Registration;
use crate::score::MAX_SCORE;
use crate::types::{Digest, join_words};

/// The policy's main settings. The file can name any other too.
const SETTINGS: [(&str, &str); 10] = [
    ("escrow_seconds", "How long governance has to void or reduce a slash."),
    ("epoch_seconds", "The span in which offences count together. It can never change."),
    ("freshness_seconds", "Older offences are only recorded."),
    ("unbonding_seconds", "It must be longer than freshness and escrow together."),
    ("lead_seconds", "How far ahead of the calendar a position may be."),
    ("min_stake", "The least stake that serves on the committee."),
    ("committee_size", "The largest stakes serve, up to so many."),
    ("reports_per_epoch", "False proofs of one reporter before its cooldown. 0 is no limit."),
    ("auto_unjail", "Whether a jail term ends by itself once it is served."),
    ("trust_seconds", "A followed chain whose last header is older needs a new one from governance."),
];

const VALIDATOR_EXAMPLE: &str = r#"
# [[validators]]
# id = "validator-1"
# key = "ed25519:<hex>"
# stake = "10000"
"#;

/// The settings that suit a followed chain. Every validator is on the committee, and a jail term ends without a signed
/// action. Missed blocks are routine, so downtime costs at most 0.01% an epoch, and never jails.
pub(crate) fn following_policy() -> Value {
    json!({
        "min_stake": 1,
        "committee_size": MAX_VALIDATORS,
        "auto_unjail": true,
        "offences": {"downtime": {"rate_bps": 1, "maximum_bps": 1, "jail": false}},
    })
}

/// `stake_unit` says what the stakes count.
pub(crate) fn text(genesis: &Genesis, stake_unit: Option<&str>) -> String {
    let Genesis { chain_id, formats, genesis_time, first_position, position_ms, observers, .. } = genesis;
    let formats: Vec<_> = formats.iter().map(quoted).collect();
    let validators: String = genesis.validators.iter().map(validator).collect();
    format!(
        r#"# A slashgate network. Edit this file before the first start: the database remembers it, and from then on the
# network changes only by signed actions.

# CometBFT votes, native statements and signed actions are bound to this name.
chain_id = {chain_id}

# The evidence that the portal takes: any of {all_formats}.
formats = [{formats}]

# The calendar, which dates every offence. The round or height `first_position` fell at `genesis_time`, and each one
# after it takes `position_ms`. Its drift is corrected by a followed chain's headers, or else by `slashgate mark`.
genesis_time = "{genesis_time}"
first_position = "{first_position}"
position_ms = {position_ms}
{root}
# Any one of these keys reports downtime. Unless a chain is followed, it also registers validators and adds marks.
observers = [{observers}]

# `threshold` of these members together can void or reduce a slash, and change the policy.
[governance]
threshold = {threshold}
members = [{members}]

# The preset is "graduated", "flat" or "tombstone". A setting that is commented out shows this preset's value.
[policy]
preset = "{preset}"
{settings}
# One table for each validator. Optional: name, operator, reputation (0 to 10000), and control_key, the Ed25519 key
# that signs its own actions.
{unit}{validators}"#,
        all_formats = join_words(Format::implemented().map(|(format, _)| quoted(format)), "and"),
        root = genesis.trusted_hash.map(root).unwrap_or_default(),
        unit = stake_unit.map(|unit| format!("# Each stake is {unit}.\n")).unwrap_or_default(),
        chain_id = quoted(chain_id),
        formats = formats.join(", "),
        observers = lines(observers),
        threshold = genesis.governance.threshold,
        members = lines(&genesis.governance.members),
        preset = genesis.policy.preset,
        settings = settings(&genesis.policy),
        validators = if validators.is_empty() { VALIDATOR_EXAMPLE } else { &validators },
    )
}

fn root(hash: Digest) -> String {
    let comment = "The hash of the header at `first_position`. `serve --follow` verifies every later header from it.";
    format!("\n# {comment}\ntrusted_hash = \"{}\"\n", const_hex::encode_upper(hash.0))
}

/// The main settings, and then any other that differs from the preset.
fn settings(policy: &Policy) -> String {
    let ours = json!(policy);
    let preset = json!(Policy::preset(policy.preset));
    let line = |(name, meaning): (&str, &str)| {
        let setting = format!("{}{name} = {}", if ours[name] == preset[name] { "# " } else { "" }, ours[name]);
        format!("{setting:<32} # {meaning}\n")
    };
    let others =
        ours.as_object().into_iter().flatten().filter(|(name, _)| SETTINGS.iter().all(|(main, _)| main != name));
    let others: String = others.map(|(name, value)| overrides(name, value, &preset[name])).collect();
    SETTINGS.map(line).concat() + &others
}

/// A line with a dotted key for each value under `path` that is not the preset's.
fn overrides(path: &str, ours: &Value, preset: &Value) -> String {
    match ours {
        _ if ours == preset => String::new(),
        Value::Object(table) => {
            table.iter().map(|(name, value)| overrides(&format!("{path}.{name}"), value, &preset[name])).collect()
        }
        _ => format!("{path} = {ours}\n"),
    }
}

fn validator(entry: &Registration) -> String {
    let fields = [
        ("id", Some(quoted(&entry.id))),
        ("name", entry.name.as_ref().map(quoted)),
        ("operator", entry.operator.as_ref().map(quoted)),
        ("key", Some(quoted(&entry.key))),
        ("control_key", entry.control_key.as_ref().map(quoted)),
        ("stake", Some(quoted(entry.stake))),
        ("reputation", (entry.reputation != MAX_SCORE).then(|| entry.reputation.to_string())),
    ];
    let fields: String =
        fields.into_iter().filter_map(|(name, value)| Some(format!("{name} = {}\n", value?))).collect();
    format!("\n[[validators]]\n{fields}")
}

fn lines(items: &[impl Display]) -> String {
    items.iter().map(|item| format!("\n    {},", quoted(item))).collect::<String>() + "\n"
}

fn quoted(text: impl Display) -> String {
    toml::Value::from(text.to_string()).to_string()
}
