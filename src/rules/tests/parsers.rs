//! The parsers of actions, network files and single values: no input panics, and what is printed reads back the same.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::{Harness, assert_refusal};
use crate::formats::fixtures::{seeded, value};
use crate::rules::Code;
use crate::rules::policy::{Policy, Preset};
use crate::rules::records::action::{ActionBody, ActionType, SignedAction};
use crate::rules::records::genesis::Genesis;
use crate::types::{Amount, Digest, InvalidValue, Name, Offence, Position, Timestamp, ValidatorId};

/// One body of each type, as the manual gives them.
fn bodies() -> Vec<Value> {
    let fields = json!({
        "void": {"evidence": [Digest::of("a")], "reason": "r"},
        "reduce": {"evidence": [Digest::of("a")], "keep_bps": 1, "reason": "r"},
        "pardon": {"validators": ["v0"], "from_position": 0, "to_position": 1, "reason": "r"},
        "pause": {"until": at(1), "reason": "r"},
        "set_policy": {"policy": {"min_stake": 1, "bands": {"minor": 1}}},
        "set_governance": {"threshold": 1, "members": [public("g0")]},
        "set_observers": {"observers": [public("o0")]},
        "set_chain_id": {"new_chain_id": "test-2", "from_position": 1},
        "drop_marks": {"from_position": 1},
        "rotate_key": {"validator_id": "v0", "key": public("k"), "from_position": 1},
        "set_control_key": {"validator_id": "v0", "key": public("k")},
        "register": {"validator": registration("new", 10_000)},
        "deposit": {"validator_id": "v0", "amount": 1},
        "mark": {"position": 1, "time": at(1)},
        "report": report("downtime", "v0", 0, 1),
        "trust_header": {"height": 1, "hash": Digest::of("a")},
        "revoke": {"action": Digest::of("a")},
        "set_stakes": {"position": 1, "time": at(1), "validators": [registration("v0", 1)]},
        "payout": {"reporter": "watch", "amount": 1, "reference": "r"},
        "reply": {"evidence": Digest::of("a"), "text": "r"},
        "unbond": own("v0"), "withdraw": own("v0"), "unjail": own("v0"),
    });
    ActionType::ALL.iter().map(|kind| body(kind.as_str(), 0, fields[kind.as_str()].clone())).collect()
}

fn odd_values() -> impl Strategy<Value = Value> {
    let edges = json!([null, true, 0, 1, -1, 0.5, 10_000, u32::MAX, i64::MAX, u64::MAX, u128::MAX.to_string(), "", [], {},
        [[]], {"a": 1}, "9999-12-31T23:59:59Z", "0000-01-01T00:00:00Z", "flat", public("secp"), "\u{1b}[2J"]);
    prop_oneof![4 => select(edges.as_array().unwrap().clone()), 1 => ".{0,12}".prop_map(Value::from)]
}

/// Replaces the member or item that `path` leads to, going as deep as the path or the document does.
fn replace(document: &mut Value, path: &[Index], new: Value) {
    let children: Vec<&mut Value> = match document {
        Value::Object(members) => members.values_mut().collect(),
        Value::Array(items) => items.iter_mut().collect(),
        _ => Vec::new(),
    };
    let index = path.first().filter(|_| !children.is_empty()).map(|step| step.index(children.len()));
    match index.and_then(|index| children.into_iter().nth(index)) {
        Some(child) => replace(child, &path[1..], new),
        None => *document = new,
    }
}

fn paths() -> impl Strategy<Value = Vec<Index>> {
    prop::collection::vec(any::<Index>(), 1..5)
}

fn assert_printable(message: &str) {
    assert!(!message.is_empty() && !message.contains(char::is_control), "{message:?}");
}

fn reads_back<T: FromStr<Err = InvalidValue> + Display + PartialEq + Debug>(text: &str) {
    match text.parse::<T>() {
        Ok(parsed) => assert_eq!(parsed.to_string().parse(), Ok(parsed)),
        Err(error) => assert_printable(&error.to_string()),
    }
}

fn genesis_reads_back(genesis: Result<Genesis, InvalidValue>) {
    match genesis {
        Ok(genesis) => assert_eq!(json!(Genesis::from_value(&json!(genesis)).unwrap()), json!(genesis)),
        Err(error) => assert_printable(&error.to_string()),
    }
}

/// Text that is, or nearly is, one of the values.
const NEARLY: &str = "(0[xX])?[0-9a-fA-F]{63,65}|[-+ ]?[0-9]{0,41}|[a-z0-9._:-]{0,130}|bad_(anchor|batch)|(?s:.{0,9})|\
    -?[0-9]{4}-[01][0-9]-[0-3][0-9][Tt ][0-2][0-9]:[0-5][0-9]:[0-6][0-9](\\.[0-9]{1,10})?([Zz]|[-+][01][0-9]:[03]0)";

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_value_reads_back_as_it_is_printed(text in NEARLY, millis: i64) {
        reads_back::<Amount>(&text);
        reads_back::<Position>(&text);
        reads_back::<Digest>(&text);
        reads_back::<Name>(&text);
        reads_back::<ValidatorId>(&text);
        reads_back::<Offence>(&text);
        reads_back::<Timestamp>(&text);
        for time in [millis, millis >> 16].map(Timestamp::from_millis) {
            prop_assert_eq!(time.to_string().parse(), Ok(time));
        }
    }

    #[test]
    fn a_network_file_with_an_odd_value_is_refused_or_reads_back(path in paths(), new in odd_values()) {
        let mut settings = network(json!({"policy": Policy::preset(Preset::Graduated), "validators": validators(1, 1)}));
        replace(&mut settings, &path, new);
        genesis_reads_back(Genesis::from_value(&settings));
    }

    #[test]
    fn damaged_bytes_are_refused_or_read_back(offset: Index, cut in 0..9usize, bytes in prop::collection::vec(any::<u8>(), 0..4)) {
        let damage = |text: String| {
            let start = offset.index(text.len() - cut);
            let mut text = text.into_bytes();
            text.splice(start..start + cut, bytes.clone());
            text
        };
        genesis_reads_back(Genesis::from_toml(&damage(toml::to_string(&network(json!({}))).unwrap())));
        let request = sign(&body("unbond", 0, own("v0")), &["v0"]);
        match SignedAction::parse(&String::from_utf8_lossy(&damage(request.to_raw().unwrap().to_string()))) {
            Ok(read) => prop_assert!(read.body().id == request.body().id || read.check_signatures().is_err()),
            Err(refusal) => assert_printable(&refusal.detail),
        }
    }
}

#[test]
fn an_action_with_an_odd_value_is_refused_or_reads_back_and_breaks_no_rule() {
    let harness = std::cell::RefCell::new(Harness::new());
    harness.borrow_mut().go_to(HOUR);
    proptest!(seeded(1000), |(mut body in select(bodies()), path in paths(), new in odd_values())| {
        replace(&mut body, &path, new);
        if let Err(refusal) = ActionBody::parse(&body.to_string()) {
            assert_printable(&refusal.detail);
            return Ok(());
        }
        for request in ["g0", "g1", "o0", "v0"].map(|signer| sign(&body, &[signer])) {
            let printed = request.to_raw().unwrap().to_string();
            prop_assert_eq!(SignedAction::parse(&printed).unwrap().to_raw().unwrap().to_string(), printed);
            harness.borrow_mut().send(&request).err().inspect(|refusal| assert_printable(&refusal.detail));
        }
    });
}

#[test]
fn an_actions_id_is_the_hash_of_its_canonical_bytes_however_it_is_laid_out() {
    for body in bodies() {
        let id = Digest::of(format!("slashgate-action-v1\n{body}"));
        assert_eq!(ActionBody::parse(&format!("{body:#}")).unwrap().id, id);
    }
}

#[test]
fn a_wrong_shape_is_malformed_and_a_wrong_value_is_an_invalid_action() {
    let pardon = body("pardon", 0, value(r#"{"validators":null,"from_position":0,"to_position":1,"reason":""}"#));
    let changed = |fields: Value| merged(pardon.clone(), fields).to_string();
    for (text, code, words) in [
        ("[]".into(), Code::Malformed, "expected an object"),
        (changed(json!({})).replace(r#","validators":null"#, ""), Code::Malformed, "missing field `validators`"),
        (changed(json!({"type": "amnesty"})), Code::Malformed, "body.type: unknown variant `amnesty`"),
        (changed(json!({"expires_at": "soon"})), Code::Malformed, "body.expires_at"),
        (changed(json!({"to": 1})), Code::Malformed, "unknown field `to`"),
        (changed(json!({"reason": 1})), Code::Malformed, "body.reason"),
        (changed(json!({"to_position": 1.5})), Code::Malformed, "to_position"),
        (changed(json!({"to_position": -1})), Code::InvalidAction, "body.to_position"),
        (changed(json!({"reason": "é".repeat(2001)})), Code::InvalidAction, "2000 characters"),
        (changed(json!({"nonce": "x".repeat(256 << 10)})), Code::TooLarge, "split it"),
    ] {
        assert_refusal(&ActionBody::parse(&text).unwrap_err(), code, words);
    }
}

#[test]
fn the_usual_spelling_of_never_is_a_time() {
    assert_eq!("9999-12-31T23:59:59Z".parse(), Ok(Timestamp::MAX));
}
