use serde_json::{Value, json};

use super::*;
use crate::formats::FaultCode as Code;
use crate::formats::common::MAX_ITEM_BYTES;
use crate::formats::fixtures::{self, *};
use crate::formats::{colibri, verify_messages};

/// For each item of a batch, the accused's id or the code that it is refused with.
fn batch(text: &str) -> Vec<String> {
    let verdict =
        |item: &Item| item.proof(text, FORMATS)?.verify(&registry()).map(|found| found.validator().to_string());
    evidence_items(text)
        .unwrap()
        .iter()
        .map(|item| verdict(item).unwrap_or_else(|fault| fault.code.to_string()))
        .collect()
}

fn block(evidence: Value) -> Value {
    json!({"header": {}, "data": {"txs": []}, "evidence": {"evidence": evidence}, "last_commit": {"signatures": []}})
}

fn envelope(result: Value) -> Value {
    json!({"jsonrpc": "2.0", "id": -1, "result": result})
}

#[test]
fn every_encoding_gives_the_same_text() {
    for text in ["{\"é\": \"\u{1f600}\"}\r\n", "\u{feff}{\"é\": \"\u{1f600}\"}\r\n"] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let utf32 = |bytes: fn(u32) -> [u8; 4]| text.chars().map(u32::from).flat_map(bytes).collect::<Vec<_>>();
        let le = u16::to_le_bytes;
        let be = u16::to_be_bytes;
        for bytes in [text.into(), utf16(le), utf16(be), utf32(u32::to_le_bytes), utf32(u32::to_be_bytes)] {
            assert_eq!(decode_text(&bytes).unwrap(), text.trim_start_matches('\u{feff}'));
        }
    }
}

#[test]
fn invalid_text_is_refused_with_its_line() {
    for (bytes, expected) in [
        (&b"{\n\"caf\xe9\""[..], "line 2 is not valid UTF-8"),
        (b"\xff\xfe{\0\n\0\x00\xd8}\0", "line 2 is not valid UTF-16"),
        (b"{\0}", "line 1 is not valid UTF-16"),
        (b"{\0\0\0\xff\xff\xff\xff", "line 1 is not valid UTF-32"),
    ] {
        assert_eq!(decode_text(bytes).unwrap_err().to_string(), format!("{expected}; save the text as UTF-8"));
    }
}

#[test]
fn every_layout_of_a_batch_gives_its_items_in_order() {
    let [a, b, c] = [double_vote("v0"), duplicate_vote("v1"), double_proposal("v2")];
    for text in [
        format!("{:#}", json!([a, b, c])),
        format!("{a}\r\n{b}\r\n\r\n{c}\r\n"),
        format!("{a:#}\n{b:#}\n{c:#}"),
        format!("{a}{b}\u{feff}{c}"),
        format!("[{a}]\n[{}, {c}]", envelope(json!({"block": block(json!([b]))}))),
    ] {
        assert_eq!(batch(&text), ["v0", "v1", "v2"], "{text}");
    }
}

#[test]
fn evidence_is_found_in_every_answer_of_a_node() {
    let [a, b] =
        ["v0", "v1"].map(|id| json!({"type": "tendermint/DuplicateVoteEvidence", "value": duplicate_vote(id)}));
    let both = block(json!([a, b]));
    let blocks = [json!([a]), Value::Null, json!([]), json!([b])].map(|evidence| json!({"block": block(evidence)}));
    for answer in [json!({"block": both}), json!({"sdk_block": both, "block": both}), json!({"blocks": blocks}), both] {
        assert_eq!(batch(&answer.to_string()), ["v0", "v1"]);
        assert_eq!(batch(&envelope(answer).to_string()), ["v0", "v1"]);
    }
    assert!(parse_and_verify(&envelope(json!({"block": block(json!([a]))}))).is_ok());
    assert!(batch(&envelope(json!({"block": block(json!([]))})).to_string()).is_empty());
}

#[test]
fn one_bad_item_spoils_no_other() {
    let good = double_vote("v0").to_string();
    let deep = "[".repeat(100) + &"]".repeat(100);
    let huge = format!("\"{}\"", "x".repeat(MAX_ITEM_BYTES));
    for (bad, code) in [("1", "malformed"), ("{}", "no_evidence"), (&deep, "malformed"), (&huge, "too_large")] {
        assert_eq!(batch(&format!("[{good},{bad},{good}]")), ["v0", code, "v0"]);
    }
    for bad in [&good[..50], "{", "oops", r#"{"a":"#, &format!("{good},"), r#"{"result":null,"result":null}"#] {
        assert_eq!(
            batch(&format!("{bad}\n{good}\n{bad}\n{good}\n{bad}")),
            ["malformed", "v0", "malformed", "v0", "malformed"]
        );
    }
}

#[test]
fn a_body_that_cannot_be_split_is_malformed() {
    let good = double_vote("v0");
    let pretty = format!("{good:#}");
    for text in ["", " \n", "oops", &"[".repeat(100_000), &format!("[\n{good},\n{good}\n"), &pretty[..pretty.len() - 1]]
    {
        assert_eq!(evidence_items(text).unwrap_err().code, Code::Malformed);
        assert_eq!(vote_items(text).unwrap_err().code, Code::Malformed);
    }
}

#[test]
fn a_batch_holds_at_most_50_000_items() {
    assert_eq!(evidence_items(&"{}\n".repeat(50_000)).unwrap().len(), 50_000);
    let array = format!("[{}0]", "0,".repeat(50_000));
    for text in ["{}\n".repeat(50_001), "{}\n".to_owned() + &"{\n".repeat(50_000), format!("x\n{{}}\n{array}"), array] {
        assert_eq!(evidence_items(&text).unwrap_err().code, Code::TooLarge);
    }
}

#[test]
fn a_single_document_holds_exactly_one_proof_and_no_error() {
    let good = double_vote("v0");
    let failed = json!({"jsonrpc": "2.0", "error": {"message": "Internal error", "data": "height 9 is not available"}});
    assert!(parse_and_verify(&json!([good])).is_ok());
    assert_refused(&[
        (json!([]), Code::NoEvidence, "no evidence"),
        (json!({"hello": 1}), Code::NoEvidence, "signed_vote_a"),
        (good["signed_vote_a"].clone(), Code::NoEvidence, "one signed message"),
        (envelope(json!({"block": block(Value::Null)})), Code::NoEvidence, "no evidence"),
        (failed, Code::NoEvidence, "height 9 is not available"),
        (json!([good, good]), Code::SeveralItems, "batch"),
        (json!(7), Code::Malformed, "a JSON object"),
    ]);
    for text in [format!("{good}\n{{"), format!(r#"{{"id":1,"id":2,"result":{good}}}"#)] {
        assert_eq!(Proof::parse(&text, FORMATS).unwrap_err().code, Code::Malformed);
    }
}

#[test]
fn what_cannot_be_verified_is_named() {
    let unsupported = |document, words| (document, Code::UnsupportedFormat, words);
    assert_refused(&[
        unsupported(json!({"type": "tendermint/DuplicateVoteEvidence", "value": {"VoteA": {}}}), "amino"),
        unsupported(json!({"type": "tendermint/LightClientAttackEvidence", "value": {}}), "light-client"),
        unsupported(block(json!([{"light_client_attack_evidence": {}}])), "light-client"),
        unsupported(json!({"evidence": [{"consensus_address": "x", "power": "1"}]}), "Equivocation"),
        unsupported(json!({"signed_header_1": {}, "signed_header_2": {}}), "Ethereum"),
        unsupported(json!({"set_id": 1, "first": {}, "second": {}}), "GRANDPA"),
    ]);
    let fault = Proof::parse(&double_vote("v0").to_string(), &[Format::CometBft]).unwrap_err();
    assert_eq!(fault.code, Code::UnsupportedFormat);
    assert!(fault.detail.contains("the colibri format") && fault.detail.ends_with("cometbft"), "{fault}");
}

#[test]
fn a_commit_gives_the_precommits_of_those_present() {
    let entry = |flag: Value, signer, block| {
        let vote = value(&cometbft_vote(signer, block).to_json());
        json!({"block_id_flag": flag, "validator_address": vote["validator_address"],
               "timestamp": vote["timestamp"], "signature": vote["signature"]})
    };
    let absent = json!({"block_id_flag": 1, "validator_address": "", "signature": null});
    let entries =
        [entry(json!(2), "v0", "a"), absent, entry(json!("BLOCK_ID_FLAG_NIL"), "v2", ""), entry(json!(9), "v3", "")];
    let block_id = &value(&cometbft_vote("v0", "a").to_json())["block_id"];
    let commit = json!({"signatures": entries, "height": "7", "round": 0, "block_id": block_id});
    for answer in
        [json!({"signed_header": {"header": {}, "commit": commit}}), json!({"block": {"last_commit": commit}})]
    {
        let text = envelope(answer).to_string();
        let items = vote_items(&text).unwrap();
        let [first, absent, nil, broken] = [0, 1, 2, 3].map(|index| items[index].message(&text, FORMATS));
        assert_eq!((absent, items[3].index), (Ok(None), 3));
        assert!(broken.unwrap_err().detail.starts_with("signatures[3].block_id_flag"));
        let verified = verify_messages(vec![first.unwrap().unwrap(), nil.unwrap().unwrap()], &registry());
        assert_eq!(
            verified.iter().map(|vote| vote.as_ref().unwrap().signer().as_str()).collect::<Vec<_>>(),
            ["v0", "v2"]
        );
        assert_eq!(items[0].message(&text, &[Format::Native]).unwrap_err().code, Code::UnsupportedFormat);
    }
}

#[test]
fn a_reveal_counts_as_its_vote_and_further_fields_hide_none() {
    let further = r#"{"result": null, "signatures": [], "kind": "x", "statements": []}"#;
    let vote = colibri_ballot("v0", 7, "a").sign_with(further, &key("v0")).unwrap();
    let reveal = json!({"msg_type": "REVEAL", "vote": value(&vote.to_json()), "signature": "not read"});
    let text = format!(r#"[{}, {reveal}, {{"msg_type": "COMMIT"}}, {{"msg_type": "VIEW_CHANGE"}}]"#, vote.to_json());
    let read: Vec<_> = vote_items(&text).unwrap().iter().map(|item| item.message(&text, FORMATS).unwrap()).collect();
    assert_eq!(read, [Some(vote.clone().into()), Some(vote.into()), None, None]);
    assert!(Message::parse(&double_vote("v0").to_string(), FORMATS).unwrap_err().detail.contains("a whole proof"));
}

#[test]
fn whatever_is_taken_can_be_stored_and_read_again() {
    let padded = |root, further: String| {
        colibri_ballot("v0", 7, root)
            .sign_with(&format!(r#"{{"pad": {further}}}"#), &key("v0"))
            .map(|vote| vote.to_json())
    };
    let text = |length| format!("\"{}\"", "x".repeat(length));
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    let half = MAX_ITEM_BYTES / 2;
    for further in [text(half - 1500), nested(62)] {
        let [a, b] = ["a", "b"].map(|root| Message::parse(&padded(root, further.clone()).unwrap(), FORMATS).unwrap());
        assert!(Proof::parse(&Proof::of_conflict(a, b).unwrap().to_json(), FORMATS).is_ok());
    }
    assert!(padded("a", nested(63)).is_err());
    assert_eq!(Message::parse(&padded("a", text(half)).unwrap(), FORMATS).unwrap_err().code, Code::TooLarge);

    let room = MAX_ITEM_BYTES - double_vote("v0").to_string().len() - 20;
    let large = colibri::Vote::from_json(&padded("a", text(room)).unwrap()).unwrap();
    let fault = fixtures::parse(&colibri_proof(&large, &colibri_vote("v0", 7, "b"))).unwrap_err();
    assert!(fault.code == Code::TooLarge && fault.detail.contains("written out"), "{fault}");
}
