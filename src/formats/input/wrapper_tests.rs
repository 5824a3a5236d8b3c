//! What nodes, SDKs, transactions and people put around proofs and votes.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use prost::Message as _;
use serde_json::{Value, json};

use super::*;
use crate::formats::FaultCode;
use crate::formats::fixtures::*;

fn camel(value: &Value) -> Value {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    let respelt = |key: &str| match key.split_once('_') {
        _ if key == "parts" => "partSetHeader".to_owned(),
        Some((first, rest)) => first.to_owned() + &rest.split('_').map(capitalised).collect::<String>(),
        None => key.to_owned(),
    };
    match value {
        Value::Array(items) => items.iter().map(camel).collect(),
        Value::Object(members) => members.iter().map(|(key, value)| (respelt(key), camel(value))).collect(),
        other => other.clone(),
    }
}

fn event(kind: &str, value: Value) -> Value {
    json!({"jsonrpc": "2.0", "id": 1, "result": {"query": "…", "data": {"type": kind, "value": value}, "events": {}}})
}

fn commit(signers: &[&str], block: &str) -> Value {
    let entry = |signer: &&str| {
        let vote = value(&cometbft_vote(signer, block).to_json());
        json!({"block_id_flag": 2, "validator_address": vote["validator_address"],
               "timestamp": vote["timestamp"], "signature": vote["signature"]})
    };
    let block_id = &value(&cometbft_vote("v0", block).to_json())["block_id"];
    json!({"height": "7", "round": 0, "block_id": block_id, "signatures": signers.iter().map(entry).collect::<Vec<_>>()})
}

/// The signers of the votes in a document.
fn signers(document: &Value) -> Vec<String> {
    let text = document.to_string();
    let signer = |item: &Item| {
        let message = item.message(&text, FORMATS).unwrap().unwrap();
        message.verify(&registry()).unwrap().signer().to_string()
    };
    vote_items(&text).unwrap().iter().map(signer).collect()
}

#[test]
fn a_proof_is_found_in_any_wrapper_and_either_spelling() {
    for proof in [duplicate_vote("v0"), double_vote("v0"), double_proposal("v0")] {
        let expected = parse_and_verify(&proof).unwrap().hash();
        let block = json!({"evidence": {"evidence": [proof]}, "last_commit": commit(&["v1"], "a")});
        let updates = json!({"consensus_param_updates": {"evidence": {"max_age_num_blocks": "100000"}}});
        let message =
            json!({"@type": "/Msg", "duplicate_vote_evidence": proof, "header": {"commit": commit(&["v1"], "a")}});
        let tx = json!({"body": {"messages": [{"@type": "/MsgExec", "msgs": [message]}]}, "signatures": ["AA=="]});
        for wrapped in [
            event("NewBlock", json!({"block": block, "result_finalize_block": updates})),
            event("NewEvidence", json!({"evidence": {"type": "…", "value": proof}, "height": "8"})),
            json!({"block": block, "sdk_block": block}),
            json!({"tx": tx, "tx_response": {"height": "8", "tx": tx}}),
            json!({"tx_response": {"tx": tx}}),
            json!({"Sum": {"type": "…", "value": {"duplicate_vote_evidence": proof}}}),
            json!({"msg_type": "GOSSIP", "payload": proof, "signature": "00"}),
        ] {
            for document in [camel(&wrapped), json!({"log": wrapped.to_string()}), wrapped] {
                assert_eq!(parse_and_verify(&document).map(|found| found.hash()), Ok(expected), "{document}");
            }
        }
    }
}

#[test]
fn evidence_is_found_in_the_bytes_of_a_transaction() {
    #[derive(prost::Message)]
    struct Pair {
        #[prost(bytes = "vec", tag = 1)]
        first: Vec<u8>,
        #[prost(bytes = "vec", tag = 2)]
        second: Vec<u8>,
    }
    let pair = |first: &[u8], second: &[u8]| Pair { first: first.into(), second: second.into() }.encode_to_vec();
    let evidence = pair(&cometbft_vote("v0", "").to_protobuf(), &cometbft_vote("v0", "a").to_protobuf());
    let message = pair(b"/MsgSubmitConsumerDoubleVoting", &pair(b"cosmos1submitter", &evidence));
    let tx = STANDARD.encode(pair(&pair(&message, b"a memo"), &[0xff; 300]));
    let other = STANDARD.encode([0xa5; 400]);
    let block = json!({"data": {"txs": [other, tx]}, "evidence": {"evidence": []}});
    for document in [json!({"result": {"tx": tx}}), json!({"result": {"block": block}})] {
        assert_eq!(parse_and_verify(&document).unwrap().validator().as_str(), "v0");
    }
}

#[test]
fn votes_are_found_in_any_wrapper_and_either_spelling() {
    let vote = value(&cometbft_vote("v0", "a").to_json());
    let attack = json!({"signed_header": {"header": {}, "commit": commit(&["v1", "v2"], "b")}, "validator_set": {}});
    let attack = json!({"type": "tendermint/LightClientAttackEvidence", "value": {"ConflictingBlock": attack}});
    let block = json!({"evidence": {"evidence": [attack, duplicate_vote("v4")]}, "last_commit": commit(&["v3"], "a")});
    let others =
        [colibri_vote("v1", 7, "a").to_json(), statement("v2", proposal(1, "a")).to_json()].map(|it| value(&it));
    for (wrapped, expected) in [
        (event("Vote", json!({"Vote": vote})), &["v0"][..]),
        (json!({"votes": [vote, others[0], {"message": others[1]}]}), &["v0", "v1", "v2"]),
        (attack, &["v1", "v2"]),
        (event("NewBlock", json!({"block": block})), &["v1", "v2", "v3"]),
        (json!({"jsonrpc": "2.0", "id": 1, "result": {}}), &[]),
    ] {
        assert_eq!(signers(&wrapped), expected, "{wrapped}");
        assert_eq!(signers(&camel(&wrapped)), expected, "{wrapped}");
    }
}

#[test]
fn a_key_in_both_spellings_is_refused() {
    let twice = with(&duplicate_vote("v0"), "/voteA", duplicate_vote("v1")["vote_a"].clone());
    assert_refused(&[(twice, FaultCode::Malformed, "camelCase")]);
}

#[test]
fn json_is_read_out_of_markdown_and_curls_headers() {
    let proof = with(&double_vote("v0"), "/comment", "see ```this```");
    for text in [
        format!("```json\n{proof:#}\n```\n"),
        format!("```json{proof}```"),
        format!("Run:\r\n```sh\r\ncurl node\r\n```\r\nIt says:\r\n```\r\n{proof}\r\n```\r\nThanks!"),
        format!("HTTP/1.1 100 Continue\r\n\r\nHTTP/2 200\r\ncontent-type: application/json\r\n\r\n{proof}"),
    ] {
        assert!(Proof::parse(&text, FORMATS).is_ok(), "{text}");
        assert_eq!(evidence_items(&text).unwrap().len(), 1, "{text}");
        assert_eq!(value(json_document(&text).unwrap()), proof);
    }
    assert_eq!(evidence_items(&format!("```\n{proof}\n```\nand\n```\n{proof}\n```")).unwrap().len(), 2);
}

#[test]
fn what_is_not_json_is_named() {
    let form = format!("--x\r\nContent-Disposition: form-data; name=\"f\"\r\n\r\n{}\r\n--x--\r\n", double_vote("v0"));
    for (text, words) in [
        ("proof.json", "put @ before it"),
        ("2026/proof 1.json\n", "put @ before it"),
        ("@proof.json", "--data-raw"),
        (&form, "curl -F"),
        ("HTTP/1.1 502\r\n\r\n<html><TITLE>Bad Gateway</TITLE></html>", "HTML page titled \"Bad Gateway\""),
        ("HTTP/1.1 200 OKServer: x{}", "curl -i"),
        ("```\nno proof\n```", "Markdown"),
        ("'{a:1}'", "single quotes"),
        ("proof=%7B%7D", "URL-encoded"),
        (&key("v0").reveal(), "a secret key"),
    ] {
        let alone = json_document(text).unwrap_err().into();
        for fault in [single_evidence(text).unwrap_err(), vote_items(text).unwrap_err(), alone] {
            assert!(fault.code == FaultCode::Malformed && fault.detail.contains(words), "{text}: {fault}");
        }
    }
}

#[test]
fn a_bad_line_has_its_own_number() {
    let good = double_vote("v0").to_string();
    let bad_field = with(&double_vote("v0"), "/signed_vote_a/merkle_root", "zz").to_string();
    for bad in [&good[..50], r#"{"vote_a":1,"vote_a":2}"#, &bad_field, "<html>502</html>", "{}"] {
        let text = format!("{good}\n\n{good}\r\n\r\n{bad}\n{good}");
        let fault = evidence_items(&text).unwrap()[2].proof(&text, FORMATS).unwrap_err();
        assert!(fault.detail.contains("line 5") && !fault.detail.contains("line 1"), "{fault}");
    }
}
