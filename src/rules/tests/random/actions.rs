//! Random signed actions of every type. Most could run; some are a little wrong.

use serde_json::{Value, json};

use super::rng::{MEMBERS, OBSERVERS, OFFENDERS, SPARE_KEYS, SeededRng};
use super::times::{position, position_at};
use crate::crypto::PublicKey;
use crate::formats::fixtures::key;
use crate::rules::records::action::{Action, ActionType};
use crate::rules::tests::fixtures::*;
use crate::rules::tests::model::{Model, ModelValidator, Stage, millis};
use crate::types::{Digest, Timestamp};

/// The other types have tests of their own.
pub fn modelled() -> Vec<ActionType> {
    use ActionType::*;
    ActionType::ALL.iter().copied().filter(|kind| !matches!(kind, TrustHeader | SetStakes | Payout | Reply)).collect()
}

pub fn action(rng: &mut SeededRng, model: &Model, nonce: u64) -> Value {
    use ActionType::*;
    let often = [Void, Void, Void, Reduce, Reduce, Report, Report, Report, Report, Unjail, Unjail, Unjail, Deposit];
    let kind = if rng.one_in(2) { rng.pick(&often) } else { rng.pick(&modelled()) };
    let mut body = body(kind.as_str(), nonce, fields(kind, rng, model));
    if rng.one_in(15) {
        body["expires_at"] = json!(Timestamp::from_millis(model.now + rng.pick(&[0, 1, HOUR])));
    }
    body
}

fn fields(kind: ActionType, rng: &mut SeededRng, model: &Model) -> Value {
    let now = model.now;
    let here = position(rng, model);
    let is_jailed = |member: &ModelValidator| model.term(member).is_some();
    match kind {
        ActionType::Void => json!({"evidence": evidence(rng, model), "partial": rng.one_in(2), "reason": ""}),
        ActionType::Reduce => {
            json!({"evidence": evidence(rng, model), "keep_bps": rng.pick(&[0, 1, 3333, 5000, 9999, 10_000]), "reason": ""})
        }
        ActionType::Pardon => {
            let validators = (!rng.one_in(3)).then(|| [rng.anybody(), "v2"]);
            let from = here.saturating_sub(3);
            let to = here.saturating_add_signed(rng.pick(&[-4, 0, 9]));
            json!({"validators": validators, "from_position": from, "to_position": to, "reason": ""})
        }
        ActionType::Pause => {
            let ahead = rng.pick(&[0, HOUR, 2 * DAY, millis(model.policy.max_pause_seconds)]);
            json!({"until": Timestamp::from_millis(rng.around(now + ahead)), "reason": ""})
        }
        ActionType::SetPolicy => json!({"policy": policy(rng)}),
        ActionType::SetGovernance => {
            let members: Vec<_> = MEMBERS.into_iter().skip(rng.below(3) as usize).take(3).map(public).collect();
            json!({"threshold": 1 + rng.below(3), "members": members})
        }
        ActionType::SetObservers => json!({"observers": [public(rng.pick(&OBSERVERS))]}),
        ActionType::SetChainId => json!({"new_chain_id": format!("fork-{now}"), "from_position": here}),
        ActionType::DropMarks => json!({"from_position": rng.pick(&model.marks).0 + rng.below(2)}),
        ActionType::RotateKey => {
            json!({"validator_id": rng.anybody(), "key": public(rng.pick(&SPARE_KEYS)), "from_position": here})
        }
        ActionType::SetControlKey => json!({"validator_id": rng.anybody(), "key": public(rng.pick(&SPARE_KEYS))}),
        ActionType::Register => {
            let id = rng.pick(&["n0", "n1"]);
            let more =
                json!({"key": public(rng.pick(&[id, id, id, "v0"])), "operator": rng.pick(&["pool", id, id, id])});
            json!({"validator": merged(registration(id, rng.pick(&[1, 10_000, 60_001, 60_001])), more)})
        }
        ActionType::Deposit => {
            let amount = rng.pick(&[0, 7, 10_000, 25_000, 25_000, 10u128.pow(29) * 4]).to_string();
            json!({"validator_id": mostly(rng, model, is_jailed), "amount": amount})
        }
        ActionType::Mark => {
            // A mark of a high position at an early time makes recent offences look old.
            let time =
                if rng.one_in(2) { model.marks.last().unwrap().1 + rng.below(3) as i64 } else { rng.around(now) };
            let pace = rng.pick(&[None, None, Some(1000), Some(30_000)]);
            json!({"position": here, "time": Timestamp::from_millis(time), "position_ms": pace})
        }
        ActionType::Report => random_report(rng, model),
        ActionType::TrustHeader | ActionType::SetStakes | ActionType::Payout | ActionType::Reply => unreachable!(),
        ActionType::Revoke => json!({"action": rng.any(model.proposed().take(8)).unwrap_or(Digest::of("none"))}),
        ActionType::Unbond => own(rng.pick(&["v1", "v4", "v4", "v5"])),
        ActionType::Withdraw => own(&mostly(rng, model, |member| member.withdrawable_at.is_some())),
        ActionType::Unjail => own(&mostly(rng, model, is_jailed)),
    }
}

fn mostly(rng: &mut SeededRng, model: &Model, fits: impl Fn(&ModelValidator) -> bool) -> String {
    let fitting = rng.any(model.members.iter().filter(|member| fits(member))).filter(|_| !rng.one_in(8));
    fitting.map_or_else(|| rng.anybody().into(), |member| member.id.to_string())
}

/// Up to three hashes or aliases, mostly of frozen cases.
fn evidence(rng: &mut SeededRng, model: &Model) -> Value {
    let one = |_| {
        let is_any = rng.one_in(10);
        let case = rng.any(model.cases.iter().filter(|case| is_any || case.stage == Stage::Frozen))?;
        Some(json!(rng.pick(&case.hashes)))
    };
    (0..1 + model.cases.len() % 3).filter_map(one).collect()
}

fn policy(rng: &mut SeededRng) -> Value {
    rng.pick(&[
        json!({"preset": "graduated"}),
        json!({"preset": "flat"}),
        json!({"preset": "tombstone"}),
        json!({"escrow_seconds": 0}),
        json!({"escrow_seconds": 10_800, "jail_seconds": 3600, "lead_seconds": 60, "unjail_fee": 1}),
        json!({"freshness_seconds": 600, "unbonding_seconds": 90_000}),
        json!({"committee_size": 3, "min_stake": 20_000}),
        json!({"correlation_max_bps": 25_000, "grace_bps": 3333, "safety_maximum_bps": 10_000, "ban_epochs": 1}),
        json!({"offences": {"equivocation": {"rate_bps": 9000, "maximum_bps": 10_000}}, "safety_maximum_bps": 9999}),
        json!({"offences": {"downtime": {"band": "minor", "proceeds": "shared"}, "bad_anchor": {"band": "fraud"}}}),
        json!({"treasury_bps": 1, "reporter_bps": 9999, "withholding_jail_rounds": 3, "permanent_strike": 4}),
        json!({"unbonding_seconds": 60}),
    ])
}

fn random_report(rng: &mut SeededRng, model: &Model) -> Value {
    let length = rng.pick(&[0, 9, 39, 59, 99, 299]);
    let last_report = model.cases.iter().rfind(|case| !case.offence.is_safety());
    let fields = match last_report.filter(|_| rng.one_in(2)) {
        Some(last) => {
            let gap = rng.pick(&[0, 1, 1, 1, 2]);
            let from = if rng.one_in(2) { last.position + gap } else { last.from.saturating_sub(gap + length) };
            report(last.offence.as_str(), last.validator.as_str(), from, from + length)
        }
        None => {
            let offence = rng.pick(&["downtime", "share_withholding", "dkg_failure", "bad_batch", "invalid_vertex"]);
            let to = position_at(model, model.now - rng.pick(&[0, 0, HOUR / 9, EPOCH, 2 * EPOCH]));
            match offence {
                // A report alone proves this safety offence, so honest validators are never reported for it.
                "invalid_vertex" => report(offence, rng.pick(&OFFENDERS), to, to),
                _ => report(offence, rng.anybody(), to.saturating_sub(length), to),
            }
        }
    };
    merged(fields, json!({"active_count": model.quorum(model.epoch()) - usize::from(rng.one_in(10))}))
}

/// Every key that may sign the action.
pub fn signers(model: &Model, action: &Action) -> Vec<PublicKey> {
    match action {
        Action::Register(_) | Action::Deposit(_) | Action::Mark(_) | Action::Report(_) => model.observers.clone(),
        Action::Unbond(own) | Action::Withdraw(own) | Action::Unjail(own) => {
            let member = model.member(&own.validator_id);
            vec![member.map_or_else(|| key("stranger").public(), |member| member.control_key.clone())]
        }
        Action::SetGovernance(new) => [&model.governance.members[..], &new.members].concat(),
        _ => model.governance.members.clone(),
    }
}
