//! What clients write stays text, and what goes wrong is a page.

use super::*;

const MARKUP: &str = "\"><img src=x>'";

#[test]
fn names_reasons_and_signed_fields_stay_text() {
    let name = format!("{MARKUP}\u{202e}");
    let validator = json!({"id": "v0", "key": public("v0"), "stake": 10_000, "name": name, "operator": name});
    let portal = Setup::default().settings(json!({"validators": [validator]})).start();
    let vote = |root| {
        let mut vote = with(vote("v0", 1, root), json!({MARKUP: name}));
        vote.as_object_mut().unwrap().remove("signature");
        with(vote.clone(), json!({"signature": const_hex::encode(key("v0").sign(vote.to_string().as_bytes()))}))
    };
    // A new reporter's name may have no invisible character.
    let hash = portal.slash(&reported_by(MARKUP, proof(&vote("a"), &vote("b"))));
    portal.govern("reduce", json!({"evidence": [hash], "keep_bps": 5000, "reason": name})).executed();
    let action = propose(&portal, "void", json!({"evidence": [hash], "reason": name}));

    let case = format!("/ui/cases/{hash}");
    let action = format!("/ui/actions/{action}");
    let lists = [
        "/",
        "/ui/queue",
        "/ui/cases",
        "/ui/validators",
        "/ui/reporters",
        "/ui/actions",
        "/ui/incidents/equivocation/0",
    ];
    for path in lists.into_iter().chain([&case, &action, "/ui/validators/v0", "/ui/search?q=%22%3E%3Cimg"]) {
        let page = open(&portal, path);
        page.says(&if path == "/ui/reporters" { MARKUP.into() } else { format!("{MARKUP}\u{fffd}") });
        assert!(!page.0.contains("<img src=x") && !page.0.contains('\u{202e}'), "{path}");
    }
}

#[test]
fn a_command_holds_only_a_plain_address() {
    let portal = Setup::default().start();
    let address = |headers: &[(&str, &str)]| {
        let text = Page(portal.call("GET", "/", headers, &[]).text).text();
        text.split_once("--url ").unwrap().1.split_once(" Copy").unwrap().0.to_owned()
    };
    assert_eq!(address(&[("host", "portal.example"), ("x-forwarded-proto", "https")]), "https://portal.example");
    assert_eq!(address(&[("host", "[::1]:8080"), ("x-forwarded-proto", "a;b")]), "\"http://[::1]:8080\"");
    for host in ["a;b", "a$(b)", "a`b`", "a b", "a'b", "[a\"b]", "a|b", "a&b", "a!b", "a\\"] {
        assert_eq!(address(&[("host", host)]), "URL", "{host}");
    }
}

#[test]
fn every_error_is_a_page_under_the_policy() {
    let portal = Setup::default().start();
    let unknown = "0".repeat(64);
    let errors = [
        ("GET", "/ui/nothing/here".into(), 404, "No page is at this address"),
        ("GET", format!("/ui/cases/{unknown}"), 404, "No case has the hash"),
        ("GET", format!("/ui/cases/{unknown}/proof"), 404, "No case has the hash"),
        ("GET", format!("/ui/actions/{unknown}"), 404, "No action has the id"),
        ("GET", "/ui/validators/v9".into(), 404, "No validator has the id v9"),
        ("GET", "/ui/cases/%3Cb%3E".into(), 400, "expected a hash of 64 hex digits, found \"<b>\""),
        ("GET", "/ui/cases?state=lost".into(), 400, "expected one of slashed_frozen"),
        ("GET", "/ui/queue?cursor=x".into(), 400, "it is not from this list"),
        ("GET", "/ui/incidents/rudeness/0".into(), 400, "equivocation"),
        ("GET", "/ui/validators?page=0".into(), 400, "page"),
        ("POST", "/".into(), 405, "The dashboard only reads"),
    ];
    for (method, path, status, words) in errors {
        let answer = portal.call(method, &path, &[], &[]);
        assert_eq!((answer.status, answer.header("content-type")), (status, "text/html; charset=utf-8"), "{path}");
        let policy = answer.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{path}: {policy}");
        Page(answer.text).says(words);
    }
}
