//! The network file and its policy.

use serde_json::{Value, json};

use super::fixtures::*;
use crate::formats::fixtures::with;
use crate::rules::policy::{Policy, Preset};
use crate::rules::records::genesis::{Genesis, GenesisEntry};

fn file(settings: Value) -> String {
    toml::to_string(&network(settings)).unwrap()
}

fn genesis_entry(text: impl AsRef<[u8]>) -> GenesisEntry {
    GenesisEntry::new(Genesis::from_toml(text.as_ref()).unwrap(), false)
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let error = Genesis::from_toml(text.as_bytes()).unwrap_err().to_string();
    assert!(error.contains(words), "expected {words:?} in: {error}");
}

#[test]
fn a_wrong_setting_is_refused_by_name() {
    let weak = format!("ed25519:01{}", "00".repeat(31));
    for (pointer, value, words) in [
        ("/chainid", json!("x"), "unknown field `chainid`"),
        ("/chain_id", json!(""), "chain_id: expected a name"),
        ("/formats", json!([]), "formats: list one or more"),
        ("/formats", json!(["report"]), "formats: list one or more"),
        ("/formats", json!(["grandpa"]), "formats[0]: unknown variant `grandpa`"),
        ("/genesis_time", json!("2026-01-01T00:00:00"), "genesis_time: expected an RFC 3339 time with its zone"),
        ("/first_position", json!(-1), "first_position: expected a whole number"),
        ("/first_position", json!("18446744073709551616"), "first_position: expected a number below 2^64"),
        ("/position_ms", json!(0), "position_ms: give the milliseconds"),
        ("/position_ms", json!(0.5), "position_ms: invalid type: floating point"),
        ("/observers", json!([public("o0"), public("o0")]), "observers: the key"),
        ("/observers", json!([weak]), "observers[0]: expected an Ed25519 key that is not weak"),
        ("/governance/threshold", json!(0), "governance.threshold is 0"),
        ("/governance/threshold", json!(4), "number of members (3)"),
        ("/governance/members", json!([public("g0"), public("secp")]), "governance.members: secp256k1:"),
        ("/validators/1/id", json!("-v"), "validators[1].id: expected a validator id"),
        ("/validators/1/id", json!("v0"), "validator v0: its id is repeated"),
        ("/validators/1/key", json!(public("v0")), "validator v1: the key"),
        ("/validators/1/key", json!(public("secp")), "validator v1: control_key"),
        ("/validators/1/stake", json!("10,000"), "validators[1].stake: expected a whole number"),
        ("/validators/1/stake", json!(10u128.pow(30).to_string()), "validator v1: stake:"),
        ("/validators/1/reputation", json!(10_001), "validator v1: reputation is 10001"),
        ("/validators/1/power", json!(1), "validators[1].power: unknown field"),
    ] {
        assert_refused(&file(with(&network(json!({})), pointer, value)), words);
    }
    assert_refused(&file(json!({})).replace("position_ms = 1000", ""), "missing field `position_ms`");
    assert_refused("chain_id = \"x\"\nformats = colibri\n", "line 2: ");
}

#[test]
fn an_impossible_policy_is_refused_by_name() {
    for (policy, words) in [
        (json!({"preset": "harsh"}), "policy.preset: unknown variant `harsh`"),
        (json!({"escrow": 1}), "policy.escrow: unknown field"),
        (json!({"escrow_seconds": "1 day"}), "policy.escrow_seconds: expected a whole number"),
        (json!({"unbonding_seconds": 22 * 86_400}), "policy.unbonding_seconds is 1900800; it must be more than"),
        (json!({"lead_seconds": 86_401}), "policy.lead_seconds is 86401; it must be at most jail_seconds"),
        (json!({"treasury_bps": 8001}), "policy.treasury_bps plus reporter_bps is 10001"),
        (json!({"outage_seconds": 119}), "policy.outage_seconds is 119"),
        (json!({"correlation_max_bps": 9999}), "policy.correlation_max_bps is 9999"),
        (json!({"bands": {"minor": "a lot"}}), "policy.bands.minor: expected a whole number"),
        (json!({"bands": {"none": 1}}), "policy.bands.none cannot be set"),
        (json!({"bands": {"minor": 10_001}}), "policy.bands.minor is 10001"),
        (json!({"offences": {"rudeness": {}}}), "bad_batch, found \"rudeness\""),
        (json!({"offences": {"downtime": {"rate": 1}}}), "policy.offences.downtime.rate: unknown field"),
        (json!({"offences": {"downtime": {"rate_bps": 10_001}}}), "policy.offences.downtime.rate_bps is 10001"),
        (json!({"offences": {"bad_batch": {"maximum_bps": 10_001}}}), "policy.offences.bad_batch.maximum_bps is"),
    ] {
        assert_refused(&file(json!({"policy": policy})), words);
    }
    for name in ["epoch_seconds", "committee_size", "validators_per_operator", "saturation_cases", "permanent_strike"] {
        assert_refused(&file(json!({"policy": {name: 0}})), &format!("policy.{name} is 0"));
    }
    genesis_entry(file(json!({"policy": {"unbonding_seconds": 22 * 86_400 + 1, "treasury_bps": 8000}})));
}

#[test]
fn no_setting_of_the_policy_is_without_an_upper_limit() {
    let Value::Object(settings) = json!(Policy::preset(Preset::Graduated)) else { unreachable!() };
    for name in settings.keys() {
        assert_refused(&file(json!({"policy": {name: u128::MAX.to_string()}})), &format!("policy.{name}"));
    }
}

#[test]
fn the_manual_lists_every_setting_with_its_default() {
    let manual = include_str!("../../../docs/policy.md");
    let Value::Object(settings) = json!(Policy::preset(Preset::Graduated)) else { unreachable!() };
    let row = |name: &str, value: &Value| format!("| `{name}` | {} |", value.to_string().replace('"', ""));
    let plain = settings.iter().filter(|(_, value)| !value.is_object()).map(|(name, value)| row(name, value));
    let bands = settings["bands"].as_object().unwrap().iter().map(|(name, value)| row(&format!("bands.{name}"), value));
    let offences = settings["offences"].as_object().unwrap().iter().map(|(name, offence_policy)| {
        let cells = ["rate_bps", "maximum_bps", "jail", "band", "proceeds"]
            .map(|field| offence_policy[field].to_string().replace('"', ""));
        row(name, &cells.join(" | ").into())
    });
    plain.chain(bands).chain(offences).for_each(|row| assert!(manual.contains(&row), "docs/policy.md lacks {row}"));
}

#[test]
fn files_that_mean_the_same_are_the_same_network() {
    let plain = file(json!({}));
    let mut listed = validators(4, 10_000);
    listed[0] = merged(listed[0].take(), json!({"stake": 10_000, "reputation": "10000", "control_key": public("v0")}));
    listed.as_array_mut().unwrap().reverse();
    let respelled = file(json!({
        "formats": ["native", "colibri", "native"], "genesis_time": "2026-01-01T01:00:00+01:00", "validators": listed,
        "first_position": "0", "policy": {"preset": "graduated", "escrow_seconds": "86400"},
    }));
    let utf16: Vec<u8> = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let bare_date = plain.replace("\"2026-01-01T00:00:00Z\"", "2026-01-01T00:00:00Z");
    let others = [respelled, bare_date, plain.replace('\n', "\r\n"), plain.replace("[policy]", "")].map(Vec::from);
    for other in others.into_iter().chain([utf16]) {
        assert_eq!(genesis_entry(&plain).difference(&genesis_entry(other)), None);
    }
}

#[test]
fn another_network_is_told_by_its_first_difference() {
    let stored = genesis_entry(file(json!({})));
    for (settings, words) in [
        (json!({"policy": {"ban_epochs": 9}}), "policy.ban_epochs is 9 in the network file but 100"),
        (json!({"validators": validators(3, 10_000)}), "validators.v3 is absent in the network file but present"),
        (json!({"validators": validators(4, 9)}), "validators.v0.stake is \"9\""),
    ] {
        let difference = stored.difference(&genesis_entry(file(settings))).unwrap();
        assert!(difference.contains(words), "{difference}");
    }
    assert!(stored.difference(&GenesisEntry { sandbox: true, ..stored.clone() }).unwrap().contains("drop that flag"));
}

#[test]
fn the_first_validators_need_not_meet_the_minimum_or_the_operator_cap() {
    let pooled = ["a", "b", "c", "d"].map(|id| merged(registration(id, 1), json!({"operator": "pool"})));
    assert_eq!(genesis_entry(file(json!({"validators": pooled}))).network.validators.len(), 4);
}
