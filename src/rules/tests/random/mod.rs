//! Random histories, run on the rules and on the naive model side by side.
//!
//! The seeds are fixed. For a longer run: `SLASHGATE_TEST_SEEDS=500 cargo test --lib rules::tests::random`.
//! A failure prints its seed and every step up to it.

mod actions;
mod checks;
mod lockstep;
mod proofs;
pub(super) mod rng;
mod scenarios;
mod times;

use std::collections::BTreeSet;

use self::lockstep::Lockstep;
use self::proofs::{Defect, ProofSpec};
use self::rng::{HONEST, SeededRng};
use self::scenarios::SCENARIOS;
use super::fixtures::*;
use super::model::{Stage, millis};
use crate::rules::records::action::ActionType;
use crate::rules::records::case::NotEnforced;
use crate::types::Offence;

const STEPS: u64 = 176;

const REFUSALS: &str = "wrong_chain, unknown_validator, sig_a_invalid, sig_b_invalid, same_tuple, \
    different_round_or_level, no_quorum, no_offence, too_early, saturated, not_authorized, not_found, action_expired, \
    invalid_action, not_frozen, not_a_reduction, not_jailed, jail_not_over, permanently_removed, stake_below_minimum, \
    not_bonded, not_withdrawable, case_open, id_in_use, key_in_use, operator_cap, overlap, out_of_order, \
    not_pending";

const RARE_OUTCOMES: &str = "pending, alias, reopened, deadline moved, raised at the deadline, \
    lowered at the deadline, final at once, grace, capped, more than it has, above 2^64, above 2^63, rewarded, \
    second strike, third strike, tombstoned, served strike lifted, failed dkg, dated ahead, base read again, \
    shortened";

pub(super) fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SLASHGATE_TEST_SEEDS").map_or(usual, |count| count.parse().expect("a number of seeds"))
}

fn history(seed: u64) -> BTreeSet<String> {
    println!("seed {seed}");
    let mut rng = SeededRng::new(seed);
    let mut run = Lockstep::new(times::network(seed, &mut rng), rng);
    let mut specs = Vec::<ProofSpec>::new();
    let mut generated_proofs = Vec::new();
    let mut bodies = Vec::new();
    for step in 0..STEPS {
        if step % 12 == 0 {
            SCENARIOS[(seed + step / 12) as usize % SCENARIOS.len()](&mut run);
        }
        let rng = &mut run.rng;
        let model = &run.model;
        match rng.below(100) {
            0..32 => {
                let position = times::position(rng, model);
                let spec = match (rng.below(10), rng.any(specs.iter().rev().take(4))) {
                    (0, _) => {
                        let accused = rng.pick(&HONEST);
                        let defect = rng.pick(&[Defect::Forged, Defect::Innocent]);
                        ProofSpec { accused, defect, ..ProofSpec::valid(rng, position) }
                    }
                    (1, Some(same)) => *same,
                    (2..=4, Some(last)) => ProofSpec { position: last.position + 1 + rng.below(3), ..*last },
                    _ => ProofSpec::valid(rng, position),
                };
                specs.push(spec);
                generated_proofs.push(spec.generate(rng, model));
                run.prove(generated_proofs.last().unwrap());
            }
            32..37 => {
                let is_expired = |hash| model.find(hash).is_some_and(|at| model.cases[at].rests_on_marks());
                let wants_expired = rng.one_in(2);
                let sent =
                    generated_proofs.iter().filter(|generated| !wants_expired || is_expired(generated.claim.hash));
                rng.any(sent).into_iter().for_each(|generated| run.prove(generated));
            }
            37..79 => {
                bodies.push(actions::action(rng, model, step));
                run.act(bodies.last().unwrap());
            }
            79..83 => rng.any(bodies.iter().rev().take(10)).into_iter().for_each(|body| run.act(body)),
            83..98 => {
                let time = times::moment(rng, model);
                run.wait_until(time);
            }
            _ => {
                let gap = rng.pick(&[millis(model.policy.outage_seconds), 2 * DAY]);
                let time = rng.around(model.now + gap);
                run.resume_at(time);
            }
        }
    }
    run.finish()
}

#[test]
fn the_rules_agree_with_the_naive_model_and_keep_the_invariants() {
    let seen: BTreeSet<String> = seeds(12).flat_map(history).collect();
    let wanted = (actions::modelled().into_iter().map(ActionType::as_str))
        .chain(Offence::ALL.iter().map(|offence| offence.as_str()))
        .chain(NotEnforced::ALL.iter().filter(|reason| **reason != NotEnforced::NotInSet).map(|reason| reason.as_str()))
        .chain([REFUSALS, RARE_OUTCOMES].into_iter().flat_map(|list| list.split(", ")));
    let missed: Vec<_> = wanted.filter(|outcome| !seen.contains(*outcome)).collect();
    assert!(missed.is_empty(), "no history reached {missed:?}");
}

/// What each validator has left once the incident of `seed`, reported in the order of `shuffle`, has settled.
fn stakes_after_incident(seed: u64, shuffle: u64) -> Vec<u128> {
    println!("seed {seed}, shuffle {shuffle}");
    let mut rng = SeededRng::new(seed);
    let mut settings = times::network(seed, &mut rng);
    // Saturation turns proofs away, and so ends the promise.
    settings["policy"]["saturation_cases"] = 64.into();
    let mut run = Lockstep::new(settings, SeededRng::new(shuffle));
    run.wait_until(at(HOUR).as_millis());

    let first = run.model.marks[0].0;
    let mut generated_proofs = Vec::new();
    for _ in 0..20 {
        let position = first + rng.below(4);
        generated_proofs.push(ProofSpec::valid(&mut rng, position).generate(&mut rng, &run.model));
    }
    while let Some(generated) = run.rng.take(&mut generated_proofs) {
        run.prove(&generated);
        let time = run.model.now + run.rng.within(HOUR);
        run.wait_until(time);
    }
    run.wait_until(at(2 * DAY).as_millis());
    assert!(run.model.cases.iter().any(|case| case.stage == Stage::Finalized));
    run.model.members.iter().map(|member| run.harness.validator(member.id.as_str()).stake.0).collect()
}

#[test]
fn the_reports_of_one_incident_settle_to_the_same_totals_in_any_order() {
    for seed in seeds(4) {
        let first = stakes_after_incident(seed, 0);
        (1..3).for_each(|shuffle| assert_eq!(stakes_after_incident(seed, shuffle), first, "seed {seed}"));
    }
}
