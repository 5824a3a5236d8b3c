//! `slashgate verify` and `slashgate sign`

use super::*;

const SIGN: &str = "--key v0.key --validator v0 --chain-id test-1";

fn workspace() -> Workspace {
    let workspace = Workspace::offline();
    workspace.write("network.toml", Setup::default().network_file());
    workspace
}

#[test]
fn every_kind_of_signed_proof_verifies_offline_under_the_hash_that_a_portal_gives_it() {
    let workspace = workspace();
    let portal = Setup::default().start();
    for (format, offence) in [
        ("colibri", "equivocation"),
        ("cometbft", "equivocation"),
        ("native", "equivocation"),
        ("native", "bad_state_root"),
        ("native", "invalid_vertex"),
        ("native", "bad_decryption_share"),
        ("native --witness v1=v1.key --witness v2=v2.key --witness v3=v3.key", "bad_anchor"),
    ] {
        let proof = workspace.run(&format!("sign proof {SIGN} --format {format} --offence {offence}")).json();
        workspace.write("proof.json", proof.to_string());
        let found = workspace.run("verify proof.json --json").json();
        assert_eq!((&found["hash"], &found["offence"]), (&json!(portal.slash(&proof)), &json!(offence)));
        assert_eq!(found["unchecked"].as_array().unwrap().contains(&json!("committee")), offence == "bad_anchor");
    }
}

#[test]
fn two_signed_votes_for_different_values_open_a_case() {
    let workspace = workspace();
    let portal = Setup::default().start();
    for format in ["colibri", "cometbft", "native"] {
        let votes = |value| {
            workspace.run(&format!("sign vote {SIGN} --format {format} --value {value} --count 2")).json_lines()
        };
        let answer = portal.post("/votes", &json!([votes("a"), votes("b")].concat())).body;
        assert_eq!((&answer["accepted"], &answer["conflicts"]), (&json!(2), &json!(2)), "{answer}");
    }
}

#[test]
fn a_false_proof_is_invalid_for_the_reason_that_a_portal_gives() {
    let workspace = workspace();
    let portal = Setup::default().start();
    let short =
        format!("sign proof {SIGN} --format native --offence bad_anchor --witness v1=v1.key --witness v2=v2.key");
    for (proof, code) in [
        (double_vote("stranger", 0), "unknown_validator"),
        (proof(&vote("v0", 0, "a"), &vote_by("v1", "v0", 0, "b")), "sig_b_invalid"),
        (proof(&vote("v0", 0, "a"), &vote("v0", 1, "b")), "different_round_or_level"),
        (workspace.run(&short).json(), "no_quorum"),
    ] {
        workspace.write("proof.json", proof.to_string());
        workspace.run("verify proof.json").exits(1).says(&format!("proof.json: invalid, {code}: "));
        portal.post("/evidence", &proof).refused(422, code);
    }
}

#[test]
fn a_receipt_verifies_only_unchanged_and_under_its_own_journal_key() {
    let workspace = workspace();
    let portal = Setup::default().start();
    let other = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 0));
    let receipt = portal.call("GET", &format!("/evidence/{hash}/receipt"), &[], &[]).text;
    let [ours, theirs] = [portal, other].map(|it| it.call("GET", "/log/key", &[], &[]).text);
    workspace.write("receipt", &receipt);
    workspace.write("moved", receipt.replace("\nindex ", "\nindex 1"));
    workspace.write("theirs.pub", theirs);
    assert_eq!(workspace.run(&format!("verify receipt --json --log-key {}", ours.trim())).json()["hash"], hash);
    workspace.run(&format!("verify moved --log-key {}", ours.trim())).exits(1).says("invalid receipt");
    workspace.run("verify receipt --log-key theirs.pub").exits(1).says("invalid receipt");
    workspace.run("verify receipt").exits(2).says("give --log-key");
}

#[test]
fn a_key_file_in_place_of_a_proof_is_not_printed() {
    let workspace = workspace();
    for line in ["verify v0.key", "submit v0.key"] {
        let ran = workspace.run(line).says("a secret key");
        assert!(ran.code != Some(0) && !format!("{ran:?}").contains(&key("v0").reveal()[20..40]), "{ran:?}");
    }
}
