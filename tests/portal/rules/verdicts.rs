//! What a client sees of a verdict.

use slashgate::Position;
use slashgate::native::{Content, DecryptionShare, Evidence, ShareSecret, Statement};

use crate::support::*;

fn accusation(share: DecryptionShare) -> Value {
    let statement =
        Statement::sign(CHAIN, &"v0".parse().unwrap(), Position(0), Content::DecryptionShare(share), &key("v0"));
    let evidence = Evidence::new(slashgate::Offence::BadDecryptionShare, vec![statement]).unwrap();
    serde_json::from_str(&evidence.to_json()).unwrap()
}

#[test]
fn an_honest_decryption_share_is_no_offence_and_a_corrupted_one_is_slashed() {
    let portal = Setup::default().start();
    let [secret, other] = [1, 2].map(|byte| ShareSecret::from_bytes([byte; 32]));
    let honest = secret.decrypt(other.share_key()).unwrap();
    let answer = portal.post("/evidence", &accusation(honest.clone()));
    assert!(answer.refused(422, "no_offence").contains("whose proof fails"));
    assert_eq!(portal.walk("/evidence"), [Value::Null; 0]);

    let corrupted = DecryptionShare { share: other.decrypt(honest.ciphertext).unwrap().share, ..honest.clone() };
    let mut framed = accusation(honest);
    framed["statements"][0]["share"] = const_hex::encode(corrupted.share).into();
    portal.post("/evidence", &framed).refused(422, "sig_a_invalid");

    let case = portal.case(&portal.slash(&accusation(corrupted)));
    assert_eq!((&case["offence"], &case["slash"]["band"]), (&json!("bad_decryption_share"), &json!("severe")));
    assert_eq!(portal.balances("v0"), (9500, 500));
}

#[test]
fn a_case_shows_what_its_deadline_will_take_and_why() {
    let portal = Setup::default().validators(128, 10_000).start();
    let hash = portal.slash(&double_vote("v0", 0));
    portal.slash(&double_vote("v1", 0));
    let slash = &portal.case(&hash)["slash"];
    assert_eq!((amount(&slash["amount"]), amount(&slash["projected_amount"])), (1000, 1023));
    let factors = ["other_offenders", "fault_limit", "correlation_bps"].map(|name| slash["factors"][name].clone());
    assert_eq!(factors, [1, 42, 10_238]);
    portal.advance(DAY);
    assert_eq!(portal.balances("v0"), (8977, 0));
}

#[test]
fn a_document_that_is_not_one_proof_of_this_network_is_refused_and_leaves_no_trace() {
    let portal = Setup::default().settings(json!({"formats": ["cometbft", "native"]})).start();
    let journal = portal.walk("/events");
    let share = ShareSecret::from_bytes([1; 32]);
    let native = accusation(share.decrypt(share.share_key()).unwrap());
    for (document, status, code, words) in [
        (json!({"offence": "equivocation", "statements": 1}), 400, "malformed", "statements"),
        (double_vote("v0", 0), 422, "unsupported_format", "colibri"),
        (json!([]), 422, "no_evidence", "evidence"),
        (json!([native, native]), 422, "several_items", "as a batch"),
    ] {
        let answer = portal.post("/evidence", &document);
        assert!(answer.refused(status, code).contains(words), "{}", answer.text);
    }
    assert_eq!(portal.walk("/events"), journal);
}

#[test]
fn a_sandbox_takes_only_actions_that_were_signed_for_one() {
    let portal = Setup::default().start();
    let in_earnest = portal.act(&["v0"], "unbond", json!({"validator_id": "v0", "sandbox": false}));
    assert!(in_earnest.refused(422, "wrong_chain").contains("sign a body that has it true"));
    assert_eq!(portal.get("/validators/v0")["status"], "bonded");
}
