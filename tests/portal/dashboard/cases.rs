//! A case's page tells the truth in each state and format.

use slashgate::cometbft::{self, Ballot, BlockId, Time, VoteType};
use slashgate::native::{Content, Evidence, Statement};
use slashgate::{Digest, Offence, Position};

use super::*;

fn native(offence: Offence, statements: impl IntoIterator<Item = (&'static str, Content)>) -> Value {
    let sign = |(id, content): (&str, _)| Statement::sign(CHAIN, &id.parse().unwrap(), Position(5), content, &key(id));
    serde_json::from_str(&Evidence::new(offence, statements.into_iter().map(sign).collect()).unwrap().to_json())
        .unwrap()
}

fn vertex(batches: Vec<Digest>, anchor: &str) -> Content {
    Content::Vertex { parents: Vec::new(), batches, anchor: Digest::of(anchor) }
}

#[test]
fn a_frozen_case_has_its_verdict_its_difference_and_its_commands() {
    let portal = Setup::default().start();
    let hash = portal.slash(&reported_by("watch", double_vote("v0", 7)));
    let page = open_case(&portal, &hash);
    let rest = format!(r#"--reason "..." --key member.key --url {}"#, portal.url);
    page.says("v0 signed two conflicting votes in round 7. 1,000 of its stake is frozen, and will be slashed at");
    page.says(&format!("merkle_root differs {} {}", Digest::of("a"), Digest::of("b")));
    assert_eq!(page.text().matches("differs").count(), 1);
    page.says("Where it will go Burned 500 Treasury 300 Reporter 200");
    page.says(&format!("slashgate void {hash} {rest}"))
        .says(&format!("slashgate reduce {hash} --keep-bps 5000 {rest}"));

    portal.slash(&double_vote("v1", 7));
    open_case(&portal, &hash).says("1,000 of its stake is frozen, and as things stand 2,000 will be slashed");
}

#[test]
fn the_timeline_has_each_decision_with_its_reason() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 7));
    portal.govern("pause", json!({"until": at(2 * DAY), "reason": "time to look"})).executed();
    portal.govern("reduce", json!({"evidence": [hash], "keep_bps": 2500, "reason": "a failover"})).executed();
    open_case(&portal, &hash).says("--keep-bps 1250");
    portal.advance(2 * DAY);

    let page = open_case(&portal, &hash);
    page.says("Governance reduced the penalty to 25%. 250 of its stake was slashed at 2026-01-03 00:00:00 UTC");
    page.says("Deadline moved later by a pause").says("time to look").says("Reduced to 25%, which leaves 250 frozen");
    page.says(&format!("{:.20}…, {:.20}… a failover", public("g0"), public("g1"))).omits("slashgate void");
}

#[test]
fn a_voided_or_recorded_case_says_that_it_costs_nothing() {
    let portal = Setup::default().start();
    let voided = portal.slash(&double_vote("v0", 7));
    let pardon = json!({"validators": null, "from_position": 7, "to_position": 8, "reason": "a rollback"});
    portal.govern("pardon", pardon).executed();
    open_case(&portal, &voided).says("Governance voided the case").says("a rollback").omits("Where it");

    let recorded = submit_all(&portal, [double_vote("v1", 8)].into_iter());
    let page = open_case(&portal, &recorded[0]);
    page.says("recorded but not punished, because governance had pardoned that position").omits("How the amount");
}

#[test]
fn an_alias_leads_to_the_first_case_and_says_so() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 7));
    portal.post("/evidence", &proof(&vote("v0", 7, "a"), &vote("v0", 7, "c")));
    let alias = portal.case(&hash)["aliases"][0].as_str().unwrap().to_owned();
    open_case(&portal, &alias).says("shows the same offence").says(&format!("slashgate void {hash}"));
    open_case(&portal, &hash).says(&alias).omits("shows the same offence");
}

#[test]
fn a_report_rests_on_an_observers_word() {
    let portal = Setup::default().start();
    portal.advance(HOUR);
    let hash = report(&portal, "downtime", "v0", [1, 10], 3);
    let page = open_case(&portal, &hash);
    page.says("v0 was reported by an observer for being down at positions 1 to 10. 50 of its stake is frozen");
    page.says("rests on an observer's word").says("Leaves its reputation alone no jail, no ban");
    open(&portal, &format!("/ui/actions/{hash}")).says(&public("observer")).says("active_count 3");
    open_case(&portal, &report(&portal, "bad_batch", "v1", [4, 4], 2)).says("fewer than a quorum were active");
}

#[test]
fn a_cometbft_case_names_its_step_and_shows_a_vote_for_nil() {
    let portal = Setup::default().start();
    let hash = Digest([0xab; 32]);
    let timestamp = Time::from_unix(0, 0).unwrap();
    let [a, b] = [None, Some(BlockId { hash, parts_total: 1, parts_hash: hash })].map(|block_id| {
        let ballot = Ballot { vote_type: VoteType::Precommit, height: 9, round: 2, block_id, timestamp };
        ballot.sign(CHAIN, &key("v0"), 0).unwrap()
    });
    let proof = serde_json::from_str(&cometbft::Evidence::new(a, b, 4, 1, timestamp).to_json()).unwrap();
    let page = open_case(&portal, &portal.slash(&proof));
    page.says("v0 signed two conflicting precommits at height 9, round 2.").says("block_id.hash differs nil ABABAB");
}

#[test]
fn native_offences_show_one_two_or_many_statements() {
    let portal = Setup::default().start();
    let roots = ["a", "b"].map(|root| ("v0", Content::StateRoot { root: Digest::of(root) }));
    let page = open_case(&portal, &portal.slash(&native(Offence::BadStateRoot, roots)));
    page.says("v0 signed two different state roots for position 5.").says("root differs");

    let twice = [("v1", vertex(vec![Digest::of("a"); 2], "a"))];
    let page = open_case(&portal, &portal.slash(&native(Offence::InvalidVertex, twice)));
    page.says("repeats a parent or a batch").says("Field Signed message").omits("differs");

    let anchors = [("v2", "a"), ("v0", "b"), ("v1", "b"), ("v3", "b")].map(|(id, to)| (id, vertex(Vec::new(), to)));
    let page = open_case(&portal, &portal.slash(&native(Offence::BadAnchor, anchors)));
    page.says("The accused A witness").says("signer differs v2").says("The download has 2 more signed messages.");
}

#[test]
fn a_huge_proof_makes_a_small_page_that_still_shows_the_difference() {
    let portal = Setup::default().start();
    let shared: Vec<_> = (0..2000u32).map(|index| Digest::of(index.to_be_bytes())).collect();
    let vertices = ["x", "y"].map(|last| ("v0", vertex([&shared[..], &[Digest::of(last)]].concat(), "a")));
    let hash = portal.slash(&native(Offence::Equivocation, vertices));

    let page = open_case(&portal, &hash);
    page.says("two conflicting vertices").says(&Digest::of("x").to_string()).says(&Digest::of("y").to_string());
    assert!(page.0.len() < 20_000, "{} bytes", page.0.len());
    open(&portal, "/").says("Equivocation by v0: 1,000 frozen");
}

#[test]
fn the_downloaded_proof_opens_the_same_case_on_another_portal() {
    let portal = Setup::default().start();
    let other = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 7));
    let file = portal.call("GET", &format!("/ui/cases/{hash}/proof"), &[], &[]);
    assert_eq!(file.header("content-disposition"), format!("attachment; filename=\"{hash}.json\""));
    assert_eq!(other.slash(&file.body), hash);
}

#[test]
fn a_case_shows_its_replies_and_how_to_add_one() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 7));
    open_case(&portal, &hash).says(&format!(r#"slashgate reply {hash} --text "...""#)).omits("The validator's reply");
    for text in ["A standby came up <b>by itself</b>.", "Its logs are public.", "It is off now."] {
        portal.act(&["v0"], "reply", json!({"evidence": hash, "text": text})).executed();
        open_case(&portal, &hash).section("replies").says(text);
    }
    open_case(&portal, &hash).says("takes no more").omits("slashgate reply");
    open(&portal, "/ui/incidents/equivocation/0").says("1 case at position 7 Replied");
    open(&portal, "/").says("v0 replied to a case");
}

#[test]
fn a_permanent_jail_says_so_whether_the_policy_or_the_last_strike_makes_it() {
    for policy in [json!({"preset": "tombstone"}), json!({"permanent_strike": 1})] {
        let portal = Setup::default().settings(json!({"policy": policy})).start();
        let hash = portal.slash(&double_vote("v0", 7));
        open_case(&portal, &hash).says("jailed for good, unless governance voids the case");
        open(&portal, "/ui/validators/v0").says("Jailed for good");
        portal.govern("void", json!({"evidence": [hash], "reason": "a fault"})).executed();
        open_case(&portal, &hash).omits("for good");
    }
    let portal = Setup::default().start();
    open_case(&portal, &portal.slash(&double_vote("v0", 7))).omits("for good");
}
