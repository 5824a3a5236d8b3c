//! A database written in format version 2, with what it answered then. Every release must open it whole.
//!
//! The dumps and the answers never change. They hold what that version added: a followed chain's headers, powers,
//! uptime and packed votes, a case that waits for a header, a reply, a payout, and approvals that are pooled or
//! revoked.

use std::net::TcpListener;

use slashgate::cometbft::{Ballot, VoteType};

use crate::support::*;

/// It follows a node that never answers, since only a portal that follows gives uptimes.
fn old_portal() -> (Portal, TcpListener) {
    let node = TcpListener::bind("127.0.0.1:0").unwrap();
    let setup = Setup { network: toml::from_str(include_str!("network.toml")).unwrap(), ..Setup::default() };
    let setup = setup.flags(&["--follow", &format!("http://{}", node.local_addr().unwrap())]);
    (Portal::restored(setup, include_str!("sqlite.sql"), include_str!("postgres.sql")), node)
}

#[test]
fn it_gives_every_answer_that_it_gave() {
    let (portal, _node) = old_portal();
    assert_eq!(portal.assert_answers(include_str!("answers.json")), 12);
}

#[test]
fn it_goes_on_from_where_it_stood_and_passes_an_audit() {
    let (portal, _node) = old_portal();
    let pending = portal.walk("/actions?state=pending");
    let approve = |member| portal.post("/actions", &signed(&pending[1]["body"], &[member]));
    assert_eq!(approve("g0").status, 202, "that approval was revoked");
    approve("g1").executed();

    let timestamp = at(0).parse().unwrap();
    let nil = Ballot { vote_type: VoteType::Precommit, height: 2, round: 0, block_id: None, timestamp };
    let found = portal.post("/votes", &nil.sign(CHAIN, &key("v3"), 0).unwrap().to_json().parse().unwrap());
    assert_eq!(found.body["evidence"].as_array().unwrap().len(), 1);

    portal.advance(3 * DAY);
    let frozen = portal.walk("/evidence?state=slashed_frozen");
    assert_eq!(frozen.iter().map(|case| &case["slash"]["awaits_header"]).collect::<Vec<_>>(), [true]);
    portal.assert_passes_audit();
}
