//! Which headers of a followed chain are journalled, and what the books make of them.

use serde_json::json;

use super::fixtures::*;
use super::harness::{Harness, assert_refusal};
use crate::formats::fixtures::CHAIN;
use crate::rules::chain::{self, HeaderInput};
use crate::rules::records::case::State;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::calendar::time_of;
use crate::rules::{Code, Refusal};
use crate::simulation::{self, Chain, Plan};
use crate::types::Position;

struct Followed {
    harness: Harness,
    chain: Chain,
    /// The last height that was offered.
    height: u64,
}

impl Followed {
    /// Books with no validators of their own, a day after the start of a chain of four, whose root is journalled.
    fn new(position_ms: i64) -> Self {
        let chain = Chain::new(CHAIN, &["a", "b", "c", "d"].map(|name| (name, 10_000)), at(0));
        let mut harness = Harness::with(json!({
            "formats": ["cometbft"], "first_position": 1, "position_ms": position_ms, "validators": [],
            "trusted_hash": chain.tip().light.header.hash(), "policy": {"min_stake": 1, "grace_bps": 10_000},
        }));
        harness.go_to(DAY);
        let mut followed = Self { harness, chain, height: 1 };
        followed.journal_root(1).unwrap();
        followed
    }

    fn journal_root(&mut self, height: u64) -> Result<(), Refusal> {
        let root = &self.chain.block(height).light;
        self.height = height;
        split_refusal(chain::journal_root(&mut self.harness.books(), &root.header, &root.validators)).unwrap()
    }

    fn offer_next(&mut self) -> Result<(), Refusal> {
        let [previous, block] = [self.height, self.height + 1].map(|height| &self.chain.block(height).light);
        split_refusal(chain::offer(&mut self.harness.books(), previous, block)).unwrap()?;
        self.height += 1;
        Ok(())
    }

    /// Offers every new block, and gives the heights after which the journal had grown, each with its entries' count.
    fn follow(&mut self) -> Vec<(u64, u64)> {
        let mut journalled = Vec::new();
        while self.height < self.chain.height() {
            let before = self.harness.books().head().seq;
            self.offer_next().unwrap();
            let entries = self.harness.books().head().seq - before;
            journalled.extend((entries > 0).then_some((self.height, entries)));
        }
        journalled
    }

    fn power(&mut self, name: &str) -> u128 {
        self.harness.validator(&simulation::address(name)).power.unwrap().0
    }
}

#[test]
fn a_header_is_journalled_for_a_new_member_a_move_of_one_percent_or_an_hour() {
    let mut followed = Followed::new(6000);
    followed.chain.mine(Plan::default().power("a", 10_099));
    followed.chain.mine(Plan::default().power("a", 10_100));
    followed.chain.mine(Plan::default().power("secp", 1));
    followed.chain.mine_many(601, Plan::default());
    assert_eq!(followed.follow(), [(4, 1), (5, 1), (605, 1)]);
    assert_eq!([followed.power("a"), followed.power("secp")], [10_100, 1]);
}

#[test]
fn a_set_that_is_replaced_whole_takes_the_header_before_it_along() {
    let mut followed = Followed::new(6000);
    followed.chain.mine_many(3, Plan::default());
    followed
        .chain
        .mine(["a", "b", "c", "d"].into_iter().fold(Plan::default(), |plan, name| plan.power(name, 0)).power("e", 5));
    followed.chain.mine(Plan::default());
    assert_eq!(followed.follow(), [(6, 2)]);
}

#[test]
fn a_wrong_pace_costs_one_entry_and_a_halt_stretches_no_other_height() {
    let mut followed = Followed::new(HOUR);
    followed.chain.mine_many(20, Plan::default());
    followed.chain.mine(Plan::default().after(5 * HOUR as u64));
    followed.chain.mine_many(5, Plan::default());
    assert_eq!(followed.follow(), [(2, 1), (22, 2)]);
    let dates = [20, 27].map(|height| time_of(&mut followed.harness.books(), Position(height)).unwrap());
    assert_eq!(dates, [at(114 * SECOND), at(5 * HOUR + 150 * SECOND)]);
}

#[test]
fn a_case_waits_for_its_header_and_then_settles_on_the_true_power() {
    let mut followed = Followed::new(6000);
    followed.chain.mine(Plan::default().power("a", 50_000));
    let height = followed.chain.mine_many(2, Plan::default());
    let hash = followed.harness.open(&followed.chain.duplicate_vote("a", height)).hash;
    followed.harness.go_to(3 * DAY);
    assert_eq!((followed.harness.case(hash).state(), followed.harness.amount(hash)), (State::Frozen, 1000));
    assert_eq!(followed.follow(), [(3, 1), (4, 2)]);
    assert_eq!((followed.harness.case(hash).state(), followed.harness.amount(hash)), (State::Finalized, 5000));
}

#[test]
fn a_header_is_refused_before_its_time_after_trust_has_run_out_or_with_other_powers() {
    let mut followed = Followed::new(6000);
    followed.chain.mine(Plan::default().after(2 * DAY as u64));
    assert_refusal(&followed.offer_next().unwrap_err(), Code::TooEarly, "has not come");

    followed.harness.go_to(7 * DAY);
    let block = &followed.chain.tip().light;
    let mut inflated = block.validators.members()[0].clone();
    inflated.power *= 2;
    let commit = Some(block.compact_commit().unwrap());
    let forged = HeaderInput { header: block.header.clone(), validators: vec![inflated], commit };
    let refusal = split_refusal(chain::apply(&mut followed.harness.books(), &forged)).unwrap().unwrap_err();
    assert_refusal(&refusal, Code::BadSignature, "does not verify");

    followed.harness.go_to(7 * DAY + 1);
    assert_refusal(&followed.offer_next().unwrap_err(), Code::OutOfOrder, "trust_header");
}

#[test]
fn a_root_undoes_the_figures_from_its_height_on_and_an_observer_has_no_say() {
    let mut followed = Followed::new(6000);
    let mut true_chain = followed.chain.clone();
    true_chain.mine_many(3, Plan::default().transaction("true"));
    followed.chain.mine_many(3, Plan::default().power("intruder", 1_000_000).power("a", 0));
    followed.follow();
    assert_eq!([followed.power("intruder"), followed.power("a")], [1_000_000, 0]);

    let hash = true_chain.block(2).light.header.hash();
    followed.harness.refuses("trust_header", json!({"height": 0, "hash": hash}), Code::OutOfOrder, "starts at 1");
    followed.harness.run("trust_header", json!({"height": 2, "hash": hash}));
    assert_refusal(&followed.journal_root(2).unwrap_err(), Code::BadSignature, "not the root");
    followed.chain = true_chain;
    followed.journal_root(2).unwrap();
    assert_eq!([followed.power("intruder"), followed.power("a")], [0, 10_000]);
    assert_eq!(followed.harness.books().network().last_mark.position, Position(2));
    followed.harness.refuses("mark", json!({"position": 9, "time": at(HOUR)}), Code::ChainGoverned, "headers");
}
