//! `slashgate approve`, and actions that travel as files.

use super::fake_portal::FakePortal;
use super::*;

/// A portal with a void that has one approval, and that action as the portal shows it.
fn pending_void() -> (Portal, Value, String) {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 0));
    let action = portal.act(&["g0"], "void", json!({"evidence": [hash], "reason": "x".repeat(1990) + "the end"})).body;
    let id = action["id"].as_str().unwrap().into();
    (portal, action, id)
}

#[test]
fn approve_shows_every_field_in_full_and_the_cases_named() {
    let (portal, action, id) = pending_void();
    let workspace = Workspace::at(&portal.url);
    let ran = workspace
        .run(&format!("approve {id} --key g1.key --json"))
        .says("equivocation at 0")
        .says("returns 1000 to 1 validator");
    for (name, value) in action["body"].as_object().unwrap() {
        assert!(ran.err.contains(&format!("{name:<14} {}", value.get(0).unwrap_or(value))), "{name}: {ran:?}");
    }
    assert_eq!(ran.json()["state"], "executed");
    assert_eq!(portal.balances("v0"), (10_000, 0));
    let late = workspace.run(&format!("approve {id} --key g2.key")).exits(0).says("is executed");
    assert!(!late.err.contains("Signing"));
}

#[test]
fn a_body_that_does_not_hash_to_the_id_is_never_signed() {
    let (_portal, mut action, id) = pending_void();
    action["body"]["evidence"] = json!(["ab".repeat(32)]);
    let liar = FakePortal::answering(vec![(200, action); 3]);
    Workspace::at(&liar.url).run(&format!("approve {id} --key g1.key --yes")).exits(1).says("does not hash to");
    assert_eq!(liar.posted(), [""; 0]);
}

#[test]
fn what_cannot_be_shown_is_not_signed() {
    let (portal, _, id) = pending_void();
    let workspace = Workspace::at(&portal.url);
    CommandResult::from(
        workspace.command(&format!("approve {id} --key g1.key")).stderr(closed_pipe()).output().unwrap(),
    )
    .exits(3);
    assert_eq!(portal.get(&format!("/actions/{id}"))["approvals"], 1);
}

#[test]
fn an_action_is_written_and_signed_with_no_network_and_sent_later() {
    let portal = Setup::default().start();
    let workspace = Workspace::offline();
    let hash = portal.slash(&double_vote("v0", 0));
    let common_flags = format!("--chain-id {CHAIN} --sandbox --expires-at {}", at(DAY));
    workspace.run(&format!("void {hash} --reason r {common_flags} --out void.json")).exits(0).says("0 signatures");
    workspace.run("approve void.json --key g0.key --out one.json").exits(0).says(&hash);
    workspace.run("approve one.json --key g1.key --out void.json").exits(1).says("exists already");
    workspace.run("approve one.json --key g1.key --out two.json").exits(0).says("2 signatures");
    let file: Value = serde_json::from_str(&workspace.read("two.json")).unwrap();
    assert_eq!(file, signed(&file["body"], &["g0", "g1"]));

    workspace.write("edited.json", workspace.read("one.json").replace(r#""reason":"r""#, r#""reason":"s""#));
    workspace.run("approve edited.json --key g1.key --out never.json").exits(1).says("has changed since it was signed");
    assert_eq!(portal.balances("v0"), (9000, 1000));
    workspace.run(&format!("send two.json --url {}", portal.url)).exits(0).says("is executed");
    assert_eq!(portal.balances("v0"), (10_000, 0));
}

#[test]
fn an_expired_action_is_refused() {
    let (portal, _, id) = pending_void();
    portal.advance(80 * 365 * DAY);
    Workspace::at(&portal.url).run(&format!("approve {id} --key g1.key")).exits(1).says("action_expired");
}
