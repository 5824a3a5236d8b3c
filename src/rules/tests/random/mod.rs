//! Random histories, run on the rules and on the naive model side by side.
//!
//! The seeds are fixed. For a longer run: `SLASHGATE_TEST_SEEDS=500 cargo test --lib rules::tests::random`.
//! A failure prints its seed and every step up to it.

pub(super) mod dice;
mod lockstep;
mod motions;
mod proofs;
mod scenes;
mod times;
mod verdicts;

use std::collections::BTreeSet;

use self::dice::{Dice, HONEST};
use self::lockstep::Lockstep;
use self::proofs::{Plot, Twist};
use self::scenes::SCENES;
use super::model::{Stage, millis};
use super::wire::*;
use crate::rules::records::action::ActionType;
use crate::rules::records::case::NotEnforced;
use crate::types::Offence;

const STEPS: u64 = 176;

const REFUSALS: &str = "wrong_chain, unknown_validator, sig_a_invalid, sig_b_invalid, same_tuple, \
    different_round_or_level, no_quorum, no_offence, too_early, saturated, not_authorized, not_found, action_expired, \
    invalid_action, not_frozen, not_a_reduction, not_jailed, jail_not_over, permanently_removed, stake_below_minimum, \
    not_bonded, not_withdrawable, case_open, id_in_use, key_in_use, operator_cap, overlap, out_of_order, \
    not_pending";

const SIGHTS: &str = "pending, alias, reopened, deadline moved, raised at the deadline, lowered at the deadline, \
    final at once, grace, capped, more than it has, above 2^64, above 2^63, rewarded, second strike, third strike, \
    tombstoned, served strike lifted, benched, dated ahead, base read again, shortened";

pub(super) fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SLASHGATE_TEST_SEEDS").map_or(usual, |count| count.parse().expect("a number of seeds"))
}

fn history(seed: u64) -> BTreeSet<String> {
    println!("seed {seed}");
    let mut dice = Dice::new(seed);
    let mut run = Lockstep::new(times::network(seed, &mut dice), dice);
    let (mut plots, mut exhibits, mut bodies) = (Vec::<Plot>::new(), Vec::new(), Vec::new());
    for step in 0..STEPS {
        if step % 12 == 0 {
            SCENES[(seed + step / 12) as usize % SCENES.len()](&mut run);
        }
        let (dice, model) = (&mut run.dice, &run.model);
        match dice.below(100) {
            0..32 => {
                let position = times::position(dice, model);
                let plot = match (dice.below(10), dice.any(plots.iter().rev().take(4))) {
                    (0, _) => {
                        let (accused, twist) = (dice.pick(&HONEST), dice.pick(&[Twist::Forged, Twist::Innocent]));
                        Plot { accused, twist, ..Plot::true_one(dice, position) }
                    }
                    (1, Some(same)) => *same,
                    (2..=4, Some(last)) => Plot { position: last.position + 1 + dice.below(3), ..*last },
                    _ => Plot::true_one(dice, position),
                };
                plots.push(plot);
                exhibits.push(plot.exhibit(dice, model));
                run.prove(exhibits.last().unwrap());
            }
            32..37 => {
                let is_expired = |hash| model.find(hash).is_some_and(|at| model.suits[at].rests_on_marks());
                let wants_expired = dice.one_in(2);
                let sent = exhibits.iter().filter(|exhibit| !wants_expired || is_expired(exhibit.claim.hash));
                dice.any(sent).into_iter().for_each(|exhibit| run.prove(exhibit));
            }
            37..79 => {
                bodies.push(motions::action(dice, model, step));
                run.act(bodies.last().unwrap());
            }
            79..83 => dice.any(bodies.iter().rev().take(10)).into_iter().for_each(|body| run.act(body)),
            83..98 => {
                let time = times::moment(dice, model);
                run.wait_until(time);
            }
            _ => {
                let gap = dice.pick(&[millis(model.policy.outage_seconds), 2 * DAY]);
                let time = dice.around(model.now + gap);
                run.resume_at(time);
            }
        }
    }
    run.finish()
}

#[test]
fn the_rules_agree_with_the_naive_model_and_keep_the_invariants() {
    let seen: BTreeSet<String> = seeds(12).flat_map(history).collect();
    let wanted = (motions::modelled().into_iter().map(ActionType::as_str))
        .chain(Offence::ALL.iter().map(|offence| offence.as_str()))
        .chain(NotEnforced::ALL.iter().filter(|reason| **reason != NotEnforced::NotInSet).map(|reason| reason.as_str()))
        .chain([REFUSALS, SIGHTS].into_iter().flat_map(|list| list.split(", ")));
    let missed: Vec<_> = wanted.filter(|outcome| !seen.contains(*outcome)).collect();
    assert!(missed.is_empty(), "no history reached {missed:?}");
}

/// What each validator has left once the incident of `seed`, reported in the order of `shuffle`, has settled.
fn stakes_after_incident(seed: u64, shuffle: u64) -> Vec<u128> {
    println!("seed {seed}, shuffle {shuffle}");
    let mut dice = Dice::new(seed);
    let mut settings = times::network(seed, &mut dice);
    // Saturation turns proofs away, and so ends the promise.
    settings["policy"]["saturation_cases"] = 64.into();
    let mut run = Lockstep::new(settings, Dice::new(shuffle));
    run.wait_until(at(HOUR).as_millis());

    let first = run.model.marks[0].0;
    let mut exhibits = Vec::new();
    for _ in 0..20 {
        let position = first + dice.below(4);
        exhibits.push(Plot::true_one(&mut dice, position).exhibit(&mut dice, &run.model));
    }
    while let Some(exhibit) = run.dice.take(&mut exhibits) {
        run.prove(&exhibit);
        let time = run.model.now + run.dice.within(HOUR);
        run.wait_until(time);
    }
    run.wait_until(at(2 * DAY).as_millis());
    assert!(run.model.suits.iter().any(|suit| suit.stage == Stage::Finalized));
    run.model.members.iter().map(|member| run.harness.validator(member.id.as_str()).stake.0).collect()
}

#[test]
fn the_reports_of_one_incident_settle_to_the_same_totals_in_any_order() {
    for seed in seeds(4) {
        let first = stakes_after_incident(seed, 0);
        (1..3).for_each(|shuffle| assert_eq!(stakes_after_incident(seed, shuffle), first, "seed {seed}"));
    }
}
