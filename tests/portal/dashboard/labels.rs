//! Names and units change what pages say, and nothing else.

use super::*;

fn with_labels(text: &str) -> Portal {
    let portal = Portal::stopped(Setup::default().flags(&["--labels", "labels.toml"]));
    std::fs::write(portal.folder.path().join("labels.toml"), text).unwrap();
    portal
}

#[test]
fn pages_use_the_labels_and_answers_do_not() {
    let mut portal = with_labels(&format!(
        "unit = {{ symbol = 'TOK', decimals = 3 }}\nvalidators = {{ v0 = 'Alder <b>', v3 = 'acacia' }}\n\
         reporters.addr1 = 'Watchtower'\n\
         members = {{ '{}' = 'North', '{}' = 'South' }}",
        public("g0"),
        public("g1"),
    ));
    portal.restart();
    let hash = portal.slash(&reported_by("addr1", double_vote("v0", 1)));
    propose(&portal, "void", json!({"evidence": [hash], "reason": "a fault"}));

    let page = open_case(&portal, &hash);
    page.says("Alder <b> (v0) signed two conflicting votes in round 1. 1 TOK of its stake is frozen");
    page.says("Watchtower (addr1)").says("Base Its stake at the offence 10 TOK").says("Burned 0.5 TOK").says("South");
    assert!(!page.0.contains("<b>"));
    open(&portal, "/").says("Equivocation by Alder <b> (v0): 1 TOK frozen").says("Yet to approve:").omits("North");
    open(&portal, "/ui/network").says(&format!("North {}", public("g0")));
    for (text, address) in [("alder", "/ui/validators/v0"), ("Watcht", "/ui/cases?reporter=addr1")] {
        assert_eq!(portal.call("GET", &format!("/ui/search?q={text}"), &[], &[]).header("location"), address);
    }

    assert_eq!(open(&portal, "/ui/validators?sort=name").links("/ui/validators/"), ["v3", "v0", "v1", "v2"]);
    assert_eq!(open(&portal, "/ui/validators?q=A&sort=score").links("/ui/validators/"), ["v0", "v3"]);

    assert_eq!(portal.get("/labels")["members"][public("g1")], "South");
    let validator = portal.get("/validators/v0");
    assert_eq!((&validator["name"], &validator["frozen"]), (&Value::Null, &json!("1000")));
}

#[test]
fn a_wrong_labels_file_stops_the_start() {
    let log = with_labels("[unit]\ndecimal = 6").try_restart().unwrap_err();
    assert!(log.contains("the labels file labels.toml") && log.contains("unknown field `decimal`"), "{log}");
}
