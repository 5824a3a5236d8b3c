//! The Atom feed.

use super::*;

/// The text of each element with this name.
fn elements(feed: &str, name: &str) -> Vec<String> {
    let starts = feed.split(&format!("<{name}>")).skip(1).map(str::to_owned).collect::<Vec<_>>();
    starts.iter().map(|rest| unescaped(rest.split_once('<').unwrap().0)).collect()
}

#[test]
fn each_change_of_a_validators_case_is_a_new_entry() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 1));
    let other = portal.slash(&double_vote("v1", 1));
    let frozen = portal.call("GET", "/feed.atom?validator=v0", &[], &[]);
    assert_eq!(frozen.header("content-type"), "application/atom+xml; charset=utf-8");
    assert_eq!(
        elements(&frozen.text, "title"),
        ["Sandbox: Cases against v0 on test-1", "v0, equivocation: 1,000 frozen"]
    );
    assert!(frozen.text.contains(&format!("href=\"{}/ui/cases/{hash}\"", portal.url)) && !frozen.text.contains(&other));

    portal.advance(2 * DAY);
    let settled = portal.call("GET", "/feed.atom?validator=v0", &[], &[]).text;
    assert_eq!(elements(&settled, "title")[1], "v0, equivocation: 2,000 slashed");
    assert_eq!(elements(&settled, "updated"), [at(DAY), at(DAY)]);
    let [before, after] = [&frozen.text, &settled].map(|feed| elements(feed, "id"));
    assert!(before[0] == after[0] && before[1] != after[1], "{before:?} {after:?}");
    assert_eq!(portal.call("GET", "/feed.atom", &[], &[]).text.matches("<entry>").count(), 2);
}

#[test]
fn a_mistyped_validator_gets_no_silent_feed() {
    Setup::default().start().call("GET", "/feed.atom?validator=v9", &[], &[]).refused(404, "not_found");
}
