//! Handling an incident: names, short hashes, the true deadline, pooled and revoked approvals, and replies.

use base64::Engine as _;
use slashgate::Digest;

use super::*;

/// A portal with labels, at which `v0` to `v3` have each signed twice, an hour apart.
fn incident() -> (Portal, Workspace, Vec<String>) {
    let mut portal = Portal::stopped(Setup::default().validators(40, 10_000).flags(&["--labels", "labels.toml"]));
    let labels = format!(
        "unit = {{ symbol = 'TOK', decimals = 3 }}\nvalidators = {{ v1 = 'Birch', v2 = 'Twin', v3 = 'Twin' }}\n\
         members = {{ '{}' = 'South' }}",
        public("g1")
    );
    fs::write(portal.folder.path().join("labels.toml"), labels).unwrap();
    portal.restart();
    let slash = |index| {
        let hash = portal.slash(&double_vote(&format!("v{index}"), index));
        portal.advance(HOUR);
        hash
    };
    let hashes = (0..4).map(slash).collect();
    let workspace = Workspace::at(&portal.url);
    (portal, workspace, hashes)
}

fn states(portal: &Portal, hashes: &[String]) -> Vec<Value> {
    hashes.iter().map(|hash| portal.case(hash)["state"].clone()).collect()
}

#[test]
fn the_queue_leads_with_incidents_and_the_projected_total() {
    let (portal, workspace, hashes) = incident();
    let incident = portal.get("/incidents")["items"][0].clone();
    let text = workspace.run("queue").exits(0).out;
    let projected = format!("{} TOK is projected", amount(&incident["projected"]) as f64 / 1000.0);
    let offsets = [&projected, "20h 00m   equivocation/0", "v1 (Birch)"].map(|words| text.find(words).expect(&text));
    assert!(offsets.is_sorted(), "{text}");
    assert_eq!(workspace.run("queue --json").json()["incidents"], json!([incident]));
    workspace.run("show equivocation/0").exits(0).says("4 against 4 validators").says(&hashes[3]);
}

#[test]
fn a_pardon_leads_with_its_first_cases_deadline_and_shows_who_gets_what() {
    let (portal, workspace, hashes) = incident();
    let deadline = format!("Deadline: {}, in 21h 00m, when the first of its cases becomes final.", at(DAY + HOUR));
    let ran = workspace.run("pardon --incident equivocation/0 --except v0 --reason r --key g0.key").exits(0);
    assert!(ran.err.starts_with(&deadline), "{ran:?}");
    ran.says(&format!("Before {}", at(DAY + HOUR))).says(&format!("Yet to approve: {} (South)", public("g1")));

    let action = portal.get("/actions")["items"][0].clone();
    let range = [&action["body"]["validators"], &action["body"]["from_position"], &action["body"]["to_position"]];
    assert_eq!(range, [&json!(["v1", "v2", "v3"]), &json!("1"), &json!("3")]);
    let refund = format!("{} TOK", portal.balances("v1").1 as f64 / 1000.0);
    let ran = workspace.run(&format!("approve {:.8} --key g1.key", action["id"].as_str().unwrap())).exits(0);
    let row = ran.err.lines().find(|line| line.contains("v1 (Birch)")).unwrap();
    assert!(ran.err.starts_with(&deadline) && row.contains(&refund) && row.contains(&hashes[1][..12]), "{ran:?}");
    assert_eq!(states(&portal, &hashes), ["slashed_frozen", "voided", "voided", "voided"]);
}

#[test]
fn voids_that_agree_pool_and_pass_over_a_case_that_became_final() {
    let (portal, workspace, hashes) = incident();
    let first = workspace.run("void --incident equivocation/0 --reason a --key g0.key --json").json();
    let id = first["id"].as_str().unwrap();
    workspace
        .run("void --incident equivocation/0 --only birch --reason b --key g2.key")
        .exits(0)
        .says(&format!("but differs and does not pool. To join that one, read `slashgate show {id:.12}`"));
    portal.advance(20 * HOUR);
    let short: Vec<_> = hashes.iter().rev().map(|hash| &hash[..8]).collect();
    let line = format!("void {} --reason c --key g1.key", short.join(" "));
    workspace.run(&format!("{line} --all-or-none")).exits(1).says("not_frozen");
    workspace
        .run(&line)
        .exits(0)
        .says(&format!("together with those of the pending action {id}"))
        .says("1 case no longer");
    assert_eq!(states(&portal, &hashes), ["slashed_finalized", "voided", "voided", "voided"]);
    workspace.run("queue").says("cannot run");
}

#[test]
fn an_action_that_can_no_longer_run_is_not_signed() {
    let (portal, workspace, hashes) = incident();
    let action = workspace.run(&format!("void {} --reason r --key g0.key --json", hashes[0])).json();
    let id = action["id"].as_str().unwrap();
    portal.advance(DAY);
    workspace.run(&format!("show {id:.6}")).exits(0).says("It cannot run now: not_frozen");
    workspace.run(&format!("approve {id} --key g1.key")).exits(1).says("not_frozen");
}

#[test]
fn a_void_that_has_run_may_be_repeated() {
    let (_portal, workspace, hashes) = incident();
    let line = format!("void {} --reason r --key g0.key --key g1.key --nonce n --expires-at {}", hashes[0], at(DAY));
    for _ in 0..2 {
        workspace.run(&line).exits(0).says("is executed");
    }
}

#[test]
fn a_revoked_approval_counts_no_more_and_the_member_is_told_so() {
    let (portal, workspace, hashes) = incident();
    let action = workspace.run(&format!("void {} --reason r --key g0.key --json", hashes[0])).json();
    let id = &action["id"].as_str().unwrap()[..10];
    workspace.run(&format!("revoke {id} --key g0.key")).exits(0).says("(void) now has approvals 0 of 2");
    workspace.run(&format!("approve {id} --key g0.key")).exits(1).says("was revoked");
    workspace.run(&format!("approve {id} --key g1.key")).exits(0).says("approvals 1 of 2");
    workspace.run(&format!("void {} --reason again --key g0.key", hashes[0])).exits(0).says("is executed");
    assert_eq!(portal.balances("v0"), (10_000, 0));
}

#[test]
fn a_name_or_prefix_must_stand_for_exactly_one_thing() {
    let (portal, workspace, hashes) = incident();
    workspace.run("show BIRCH").exits(0).says("Validator v1, Birch");
    workspace.run("deposit birch --amount 5 --key observer.key").exits(0).says("birch is the validator v1");
    workspace.run("deposit twin --amount 5 --key observer.key").exits(1).says("give one of these: v2, v3");
    workspace
        .run("void --incident equivocation/0 --except v9 --reason r --key g0.key")
        .exits(1)
        .says("v9 has no frozen case");
    workspace.run("void --incident equivocation/7 --reason r --key g0.key").exits(1).says("no case of equivocation/7");
    workspace.run("void equivocation/0 --reason r --key g0.key").exits(2).says("write --incident equivocation/0");
    workspace.run("void 0000000000 --reason r --key g0.key").exits(1).says("no case starts with 0000000000");
    workspace
        .run(&format!("void {:.8} --reason r --chain-id {CHAIN} --out a.json", hashes[0]))
        .exits(2)
        .says("only a portal");

    let proofs: Value = (0..800).map(|index| double_vote(&format!("v{}", index % 40), 10 + index / 40)).collect();
    portal.post("/evidence/batch", &proofs);
    let mut starts: Vec<_> =
        portal.walk("/evidence?limit=1000").iter().map(|case| case["hash"].as_str().unwrap()[..4].to_owned()).collect();
    starts.sort();
    let shared = &starts.windows(2).find(|pair| pair[0] == pair[1]).unwrap()[0];
    workspace.run(&format!("void {shared} --reason r --key g0.key")).exits(1).says("give more digits");
    workspace.run("queue").exits(0).says("more: add --all");
}

#[test]
fn the_accused_replies_with_its_nodes_key_file() {
    let (_portal, workspace, hashes) = incident();
    let public = const_hex::decode(public("v1").trim_start_matches("ed25519:")).unwrap();
    let base64 = |bytes: &[u8]| base64::engine::general_purpose::STANDARD.encode(bytes);
    let file = json!({
        "address": format!("{:.40}", Digest::of(&public)).to_uppercase(),
        "pub_key": {"type": "tendermint/PubKeyEd25519", "value": base64(&public)},
        "priv_key": {"type": "tendermint/PrivKeyEd25519", "value": base64(&[&Digest::of("v1").0[..], &public].concat())},
    });
    workspace.write("priv_validator_key.json", format!("{file:#}"));
    let reply = |hash: &str| workspace.run(&format!("reply {hash:.8} --text Standby. --key priv_validator_key.json"));
    reply(&hashes[0]).exits(1).says("not_authorized");
    reply(&hashes[1]).exits(0);
    workspace.run(&format!("show {:.8}", hashes[1])).says("Standby.");
    workspace.run("show equivocation/0").says("v1 (Birch): Standby.");
}

#[test]
fn a_permanent_jail_says_so() {
    let portal = Setup::default().settings(json!({"policy": {"preset": "tombstone"}})).start();
    portal.slash(&double_vote("v0", 0));
    Workspace::at(&portal.url).run("show v0").says("jailed      permanently");
}
