//! An honest portal passes its audit, and one that cannot be read gets no verdict.

use super::proxy::TamperingProxy;
use super::*;

#[test]
fn a_history_with_every_kind_of_entry_passes() {
    let portal = history::everything();
    let verdict = audit(&portal.folder, &portal.url, &["--network", "network.toml"], 0);
    assert_eq!(verdict["compared"], json!({"validators": 7, "cases": 9, "reporters": 2, "actions": 27}));
    assert_eq!(verdict["size"], leaves(&portal).len());
    assert_eq!(verdict["ledger"], portal.get("/status")["ledger"]);
}

#[test]
fn the_next_audit_extends_the_last() {
    let portal = history::three_cases();
    let before = audit(&portal.folder, &portal.url, &[], 0);
    assert_eq!(before["previous_size"], Value::Null);
    portal.advance(DAY);
    let output = run(&portal.folder, &["audit", &format!("{}/", portal.url)]);
    let said = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && said.contains(&format!("extends the {} entries", before["size"])), "{said}");
}

#[test]
fn the_next_audit_replays_only_what_is_new_if_it_has_the_last_ones_books() {
    let portal = history::three_cases();
    let proxy = TamperingProxy::of(&portal);
    let replayed = |flags: &[&str]| audit(&portal.folder, &proxy.url, flags, 0)["replayed"].as_u64().unwrap();
    let size = || leaves(&portal).len() as u64;
    let before = size();
    assert_eq!([replayed(&[]), replayed(&[])], [before, 0]);

    proxy.serve(&portal, |_, answer| answer.status = 403);
    audit(&portal.folder, &proxy.url, &[], 3);
    proxy.serve(&portal, |_, _| ());
    portal.advance(DAY);
    assert_eq!(replayed(&[]), size() - before);
    assert_eq!([replayed(&["--from-genesis"]), replayed(&[])], [size(), 0]);

    // A false time moves the audit's copy of the books ahead, so the next audit must not reuse that copy.
    proxy.serve(&portal, |path, answer| {
        if path == "/status" {
            answer.headers.insert("slashgate-time", at(2 * DAY + 61).parse().unwrap());
        }
    });
    audit(&portal.folder, &proxy.url, &[], 1);
    proxy.serve(&portal, |_, _| ());
    assert_eq!(replayed(&[]), size());

    let copies = std::fs::read_dir(portal.folder.path().join("slashgate-audit.json.books")).unwrap();
    copies.for_each(|copy| std::fs::write(copy.unwrap().path(), [7; 9000]).unwrap());
    assert_eq!(replayed(&[]), size());
}

#[test]
fn no_reporters_name_can_fail_an_honest_portal() {
    let portal = Setup::default().validators(9, 10_000).start();
    for (index, name) in ["..", ".", "a/../b", "a?b#c", "100%", "a+b &c=d", "%2e", "zoë", "a\\b"].iter().enumerate() {
        portal.slash(&reported_by(name, double_vote(&format!("v{index}"), 1)));
    }
    let verdict = audit(&portal.folder, &portal.url, &["--sample", "all"], 0);
    assert_eq!([&verdict["compared"]["reporters"], &verdict["sampled"]["reporters"]], [9, 3]);
}

#[test]
fn a_portal_that_writes_between_any_two_reads_passes() {
    let portal = history::unsaturated().start();
    history::flood(&portal, 0, 1010);
    let proxy = TamperingProxy::of(&portal);
    let url = portal.url.clone();
    let mut round = 1000;
    proxy.serve(&portal, move |_, _| {
        round += 1;
        for (path, body) in
            [("evidence", double_vote("v1", round)), ("sandbox/clock", json!({"advance_seconds": EPOCH}))]
        {
            assert!(request("POST", &format!("{url}/{path}"), &[], body.to_string().as_bytes()).unwrap().status < 300);
        }
    });
    let verdict = audit(&portal.folder, &proxy.url, &["--sample", "3"], 0);
    assert_eq!(verdict["sampled"]["cases"], 3);
    assert!(verdict["compared"]["cases"].as_u64().unwrap() > 1020, "{verdict}");
    assert_ne!(verdict["ledger"]["burned"], "0");
}

#[test]
fn a_portal_on_the_real_clock_passes_even_before_its_genesis() {
    for genesis_time in ["2020-01-01T00:00:00Z", "2999-01-01T00:00:00Z"] {
        let portal = Setup { clock: None, ..Setup::default() }.settings(json!({"genesis_time": genesis_time})).start();
        assert_eq!(portal.post("/evidence", &double_vote("v0", 1)).status, 201);
        assert_eq!(audit(&portal.folder, &portal.url, &["--sample", "9"], 0)["sandbox"], false);
    }
}

#[test]
fn added_fields_a_witness_and_a_passing_overload_do_no_harm() {
    let portal = history::three_cases();
    let mut reads = 0;
    let proxy = TamperingProxy::of(&portal);
    proxy.serve(&portal, move |path, answer| {
        reads += 1;
        if reads == 5 {
            answer.status = 503;
        } else if path == "/log/checkpoint" {
            answer.text += "— witness.example AAAAAAAA\n";
        } else {
            answer.text = answer.text.replace(r#""score":"#, r#""novelty": [1], "score": "#);
        }
    });
    assert_eq!(audit(&portal.folder, &proxy.url, &[], 0)["verdict"], "passed");
}

#[test]
fn only_a_portal_that_may_be_of_the_first_release_may_lack_later_routes_and_fields() {
    let mut portal = of_format_1();
    portal.restart();
    let proxy = TamperingProxy::of(&portal);
    let audit_without = |field: &'static str, status| {
        let no_route = portal.call("GET", "/no-such-route", &[], &[]).text;
        proxy.serve(&portal, move |path, answer| {
            if path.starts_with("/incidents") {
                answer.status = 404;
                answer.text.clone_from(&no_route);
            }
            answer.text = answer.text.replace(&format!("\"{field}\":"), "\"unknown\":");
        });
        audit(&portal.folder, &proxy.url, &["--sample", "9"], status)["field"].clone()
    };
    audit_without("owed", 0);
    assert_eq!(audit_without("paid_reward", 1), "items.0.paid_reward");
    portal.advance(3 * DAY);
    assert_eq!(audit_without("owed", 1), "items.0.owed");
}

#[test]
fn a_pinned_key_or_network_file_must_be_the_portals() {
    let portal = Setup::default().start();
    let other = Setup::default().validators(4, 20_000).start();
    std::fs::write(portal.folder.path().join("pinned"), text(&portal, "/log/key")).unwrap();
    audit(&portal.folder, &portal.url, &["--log-key", "pinned"], 0);
    assert_says(&audit(&portal.folder, &other.url, &["--log-key", &text(&portal, "/log/key")], 1), "--log-key gives");
    assert_eq!(audit(&portal.folder, &other.url, &["--network", "network.toml"], 1)["field"], "validators.0.stake");
}

#[test]
fn there_is_no_verdict_on_what_cannot_be_read() {
    let portal = history::three_cases();
    let proxy = TamperingProxy::of(&portal);
    proxy.serve(&portal, |_, answer| answer.text = "<html>\u{1b}[2J".into());
    assert_says(&audit(&portal.folder, &proxy.url, &[], 3), "GET /log/key");
    proxy.serve(&portal, |_, answer| answer.status = 404);
    assert_says(&audit(&portal.folder, &proxy.url, &[], 3), "404");

    let mut newer = leaves(&portal);
    newer[4] = json!({"seq": 5, "type": "case.novel", "rules_version": 99}).to_string();
    proxy.forge(&portal, newer);
    assert_says(&audit(&portal.folder, &proxy.url, &[], 3), "entry 5 names version 99 of the rules");

    std::fs::write(portal.folder.path().join("damaged.json"), "{").unwrap();
    assert_says(&audit(&portal.folder, &portal.url, &["--state", "damaged.json"], 3), "state file");
}
