//! A dishonest portal fails its audit, which names the entry or the validator.

use super::history::three_cases;
use super::proxy::{TamperingProxy, sign_checkpoint};
use super::*;

/// The entry, validator and field that a failed audit names.
#[track_caller]
fn blame(portal: &Portal, url: &str) -> Value {
    let verdict = audit(&portal.folder, url, &[], 1);
    json!([verdict["entry"], verdict["validator_id"], verdict["field"]])
}

/// Serves the portal's journal with a change to the first entry of this type, under a new valid checkpoint. Returns
/// that entry's `seq`.
fn forge(portal: &Portal, proxy: &TamperingProxy, kind: &str, change: impl FnOnce(&str) -> String) -> u64 {
    let mut leaves = leaves(portal);
    let seq = first(portal, kind);
    let leaf = &mut leaves[seq as usize - 1];
    *leaf = change(leaf);
    proxy.forge(portal, leaves);
    seq
}

#[test]
fn an_edited_balance_is_found() {
    let portal = three_cases();
    edit_database(&portal, r#"UPDATE validators SET data = replace(data, '"9000"', '"10000"') WHERE id = 'v0'"#);
    assert_eq!(blame(&portal, &portal.url), json!([null, "v0", "items.0.stake"]));
    let said = String::from_utf8(run(&portal.folder, &["audit", &portal.url]).stdout).unwrap();
    let expected = r#"validator v0: items.0.stake in GET /validators is "10000", but by the journal it is "9000""#;
    assert_eq!(said, format!("The portal is wrong.\n{expected}\n"));
    assert!(!portal.folder.path().join("slashgate-audit.json").exists());
}

#[test]
fn an_edit_to_any_other_answer_is_found() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    for (route, from, to, validator, field) in [
        ("/evidence", r#""amount":"1000""#, r#""amount":"100""#, Some("v0"), "items.2.slash.amount"),
        ("/validators/v0/reputation", r#""banned":true"#, r#""banned":false"#, Some("v0"), "banned"),
        ("/validators/v1/reputation/history", "voided", "reduced", Some("v1"), "items.0.reason"),
        ("/reporters", r#"reward":"200""#, r#"reward":"201""#, None, "items.0.paid_reward"),
        ("/actions", r#""approvals":2"#, r#""approvals":3"#, None, "items.0.approvals"),
        ("/status", r#""treasury":"300""#, r#""treasury":"0""#, None, "ledger.treasury"),
        ("/epochs/8", "v3", "v0", None, "committee.2"),
    ] {
        proxy.serve(&portal, move |path, answer| {
            if path.starts_with(route) {
                answer.text = answer.text.replace(from, to);
            }
        });
        assert_eq!(blame(&portal, &proxy.url), json!([null, validator, field]));
    }
}

#[test]
fn a_lie_on_one_route_alone_is_found_by_a_later_audit_too() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    audit(&portal.folder, &proxy.url, &[], 0);
    let frozen = portal.get("/evidence")["items"][0]["hash"].as_str().unwrap().to_owned();
    let action = portal.get("/actions")["items"][0]["id"].as_str().unwrap().to_owned();
    for (route, from, to, field) in [
        ("/events?limit=1000&after=0", r#"slashed":"1000""#, r#"slashed":"1""#, "data.amount_slashed"),
        ("/events?validator=v0", r#"slashed":"1000""#, r#"slashed":"1""#, "data.amount_slashed"),
        ("/events?type=case.finalized", r#"slashed":"1000""#, r#"slashed":"1""#, "data.amount_slashed"),
        ("/validators?sort=-stake", r#""9000""#, r#""10000""#, "stake"),
        ("/incidents?limit=1000", r#""projected":""#, r#""projected":"1"#, "items.0.projected"),
        ("/validators/v0", r#""9000""#, r#""10000""#, "stake"),
        ("/validators/v3/reputation/history?limit=1000", "[]", "[{}]", "items.0"),
        (&format!("/evidence/{frozen}"), r#""projected_amount":""#, r#""projected_amount":"1"#, "projected_amount"),
        ("/evidence?state=slashed_frozen", "v2", "v3", "items.0.validator_id"),
        ("/evidence?reporter=watch-1", "v0", "v3", "items.0.validator_id"),
        ("/reporters/watch-1", r#"reward":"200""#, r#"reward":"201""#, "paid_reward"),
        (&format!("/actions/{action}"), "detector fault", "a favour", "body.reason"),
        ("/actions?state=executed", "detector fault", "a favour", "body.reason"),
        ("/epochs/0", "v0", "v9", "committee.0"),
    ] {
        let lying = route.to_owned();
        proxy.serve(&portal, move |path, answer| {
            if path == lying {
                answer.text = answer.text.replace(from, to);
            }
        });
        let verdict = audit(&portal.folder, &proxy.url, &[], 1);
        assert!(verdict["field"].as_str().unwrap().ends_with(field), "{route}: {verdict}");
    }
}

#[test]
fn a_hidden_item_and_a_false_proof_are_found() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let missing = portal.call("GET", "/validators/nobody", &[], &[]).text;
    proxy.serve(&portal, move |path, answer| {
        if path == "/validators/v2" {
            answer.status = 404;
            answer.text.clone_from(&missing);
        }
    });
    assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "GET /validators/v2 is answered as not found");

    let receipt =
        text(&portal, &format!("/evidence/{}/receipt", portal.get("/evidence")["items"][0]["hash"].as_str().unwrap()));
    proxy.serve(&portal, move |path, answer| {
        if path.ends_with("/receipt") {
            answer.text.clone_from(&receipt);
        }
    });
    assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "but the case opens at");

    proxy.serve(&portal, |_, answer| answer.text = answer.text.replace(r#""proof":["#, r#""proof":[""],"was":["#));
    assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "GET /log/consistency");
}

#[test]
fn a_rewritten_entry_is_wrong_whatever_version_it_names() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let newer = |leaf: &str| leaf.replace(r#""rules_version":"#, r#""rules_version":9"#);
    let genuine = leaves(&portal);
    for index in [0, 1, genuine.len() - 1] {
        let [from, to] = [genuine[index].clone(), newer(&genuine[index])].map(|leaf| STANDARD.encode(leaf));
        proxy.serve(&portal, move |_, answer| answer.text = answer.text.replace(&from, &to));
        assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "root is not that of");
    }

    proxy.serve(&portal, |_, _| ());
    audit(&portal.folder, &proxy.url, &[], 0);
    for flags in [&[][..], &["--from-genesis"]] {
        let seq = forge(&portal, &proxy, "case.frozen", newer);
        let verdict = audit(&portal.folder, &proxy.url, flags, 1);
        assert_eq!(verdict["entry"], seq);
        assert_says(&verdict, "the history is rewritten");
    }
}

#[test]
fn an_edited_amount_is_found_even_if_signed_afresh() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let seq = forge(&portal, &proxy, "case.finalized", |leaf| leaf.replace(r#"slashed":"1000""#, r#"slashed":"10""#));
    assert_eq!(blame(&portal, &proxy.url), json!([seq, "v0", "data.amount_slashed"]));

    edit_database(&portal, r#"UPDATE journal SET leaf = replace(leaf, '"amount":"1000"', '"amount":"1"')"#);
    assert_eq!(blame(&portal, &portal.url), json!([first(&portal, "case.frozen"), "v0", "data.amount"]));
}

#[test]
fn a_dropped_entry_is_found_wherever_it_was() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let whole = leaves(&portal);
    let seq = first(&portal, "case.finalized");
    let renumber = |(leaf, seq): (&String, u64)| format!(r#"{{"seq":{seq},{}"#, leaf.split_once(',').unwrap().1);
    let others = whole.iter().filter(|leaf| !leaf.contains("case.finalized"));
    proxy.forge(&portal, others.zip(1..).map(renumber).collect());
    assert_eq!(blame(&portal, &proxy.url), json!([seq, "v0", "type"]));

    for dropped in [whole.len() as u64, seq] {
        edit_database(&portal, &format!("DELETE FROM journal WHERE seq = {dropped}"));
        assert_eq!(blame(&portal, &portal.url), json!([dropped, null, null]));
    }
}

#[test]
fn a_void_with_too_few_approvals_is_found() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let seq = forge(&portal, &proxy, "action.executed", |leaf| {
        let second = &serde_json::from_str::<Value>(leaf).unwrap()["input"]["action"]["signatures"][1];
        leaf.replace(&format!(",{second}"), "")
    });
    let verdict = audit(&portal.folder, &proxy.url, &[], 1);
    assert_eq!(verdict["entry"], seq);
    assert_says(&verdict, r#"is "action.executed", but by the rules it is "action.approved""#);
}

#[test]
fn an_input_that_its_signers_never_made_is_found() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    for (kind, from, to, code) in [
        ("case.frozen", r#""v0""#, r#""v3""#, "sig_a_invalid"),
        ("action.executed", "detector fault", "a favour", "bad_signature"),
    ] {
        let seq = forge(&portal, &proxy, kind, |leaf| leaf.replace(from, to));
        let verdict = audit(&portal.folder, &proxy.url, &[], 1);
        assert_eq!(verdict["entry"], seq);
        assert_says(&verdict, code);
    }
}

#[test]
fn a_history_rewritten_and_signed_afresh_is_found_by_the_next_audit() {
    let portal = three_cases();
    let rewritten = with_key_file(Setup::default());
    let proxy = TamperingProxy::of(&portal);
    audit(&portal.folder, &proxy.url, &[], 0);
    let state = || std::fs::read(portal.folder.path().join("slashgate-audit.json")).unwrap();
    let remembered = state();

    proxy.serve(&rewritten, |_, _| ());
    rewritten.slash(&reported_by("watch-1", double_vote("v0", 1)));
    assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "it is gone");
    history::flood(&rewritten, 2, 12);
    audit(&rewritten.folder, &proxy.url, &[], 0);
    let verdict = audit(&portal.folder, &proxy.url, &[], 1);
    assert_eq!(verdict["entry"], first(&portal, "case.frozen") + 1);
    assert_says(&verdict, "the history is rewritten");

    let rekeyed = Setup::default().start();
    proxy.serve(&rekeyed, |_, _| ());
    assert_says(&audit(&portal.folder, &proxy.url, &[], 1), "the last audit saw");
    assert_eq!(state(), remembered);
}

#[test]
fn a_case_dated_back_behind_the_last_audit_is_found() {
    let portal = with_key_file(Setup::default());
    let twin = with_key_file(Setup::default());
    let proxy = TamperingProxy::of(&portal);
    portal.advance(DAY);
    audit(&portal.folder, &proxy.url, &[], 0);
    twin.slash(&double_vote("v0", 1));
    twin.advance(DAY);
    proxy.serve(&twin, |_, _| ());
    let verdict = audit(&portal.folder, &proxy.url, &[], 1);
    assert_eq!(verdict["entry"], first(&twin, "case.frozen"));
    assert_says(&verdict, "dated before");
}

#[test]
fn naming_another_entry_or_time_is_no_way_out() {
    let portal = three_cases();
    let real = Setup { clock: None, ..Setup::default() }.start();
    let proxy = TamperingProxy::of(&portal);
    let real_time = real.get("/status")["now"].as_str().unwrap().parse::<slashgate::Timestamp>().unwrap();
    let later = slashgate::Timestamp::from_millis(real_time.as_millis() + 3_600_000);
    for (portal, header, value, words) in [
        (&portal, "slashgate-seq", "2".into(), "have not reached entry"),
        (&portal, "slashgate-seq", u64::MAX.to_string(), "it is missing"),
        (&portal, "slashgate-time", at(0), "have not reached entry"),
        (&portal, "slashgate-time", at(9 * DAY), "the rules call for"),
        (&real, "slashgate-time", at(0), "over 300 s apart"),
        (&real, "slashgate-time", later.to_string(), "over 300 s apart"),
    ] {
        proxy.serve(portal, move |_, answer| drop(answer.headers.insert(header, value.parse().unwrap())));
        assert_says(&audit(&portal.folder, &proxy.url, &[], 1), words);
    }
}

#[test]
fn all_that_is_served_must_be_signed() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let mut leaves = leaves(&portal);
    let genuine = text(&portal, "/log/checkpoint");
    let short = sign_checkpoint(&portal, &leaves[..2]);
    leaves.swap(0, 1);
    for (checkpoint, words) in [
        (short, "does not cover it"),
        (sign_checkpoint(&portal, &leaves), "root is not that of"),
        (genuine.replacen('\n', "\n1", 1), "signature does not verify"),
    ] {
        proxy.serve(&portal, move |path, answer| {
            if path == "/log/checkpoint" {
                answer.text.clone_from(&checkpoint);
            }
        });
        assert_says(&audit(&portal.folder, &proxy.url, &[], 1), words);
    }
}

#[test]
fn a_nonsensical_leaf_is_named_and_never_echoed() {
    let portal = three_cases();
    let proxy = TamperingProxy::of(&portal);
    let deep = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    for (kind, from, to) in [
        ("genesis", r#""epoch_seconds":10800"#, r#""epoch_seconds":0"#),
        ("genesis", r#""chain_id""#, r#""\u001b[2J""#),
        ("case.frozen", "case.frozen", r"\u001b[2J"),
        ("case.frozen", r#""position":"1""#, &format!(r#""position":{deep}"#)),
        ("case.frozen", "{", "{ "),
        ("case.finalized", "2026", "9998"),
        ("case.finalized", "2026", "0001"),
        ("case.voided", "{", "\u{1b}"),
    ] {
        let seq = forge(&portal, &proxy, kind, |leaf| leaf.replacen(from, to, 1));
        let output = run(&portal.folder, &["audit", &proxy.url]);
        let said = String::from_utf8_lossy(&output.stdout);
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        assert!(said.contains(&format!("\nentry {seq}")) && !said.contains('\u{1b}'), "{kind}, {to:.30}: {said}");
    }
}
