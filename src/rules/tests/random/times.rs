//! Networks, moments and positions, chosen to lie on the edges of the rules.

use serde_json::{Value, json};

use super::rng::SeededRng;
use crate::rules::tests::fixtures::*;
use crate::rules::tests::model::{Millis, Model, ModelTerm, Stage, millis};

/// The settings of a network. Seeds take the presets in turn, `graduated` most often.
pub fn network(seed: u64, rng: &mut SeededRng) -> Value {
    let preset = ["graduated", "flat", "graduated", "tombstone"][seed as usize % 4];
    let (stakes, min_stake) = rng.pick(&[
        ([10_000, 10_000, 12_345, 40_000], 10_000),
        ([50_000, 50_000, 77_777, 1_000_003], 10_000),
        ([3, 19, 101, 997], 2),
        ([10u128.pow(29), 10u128.pow(29) - 1, 1 << 64, 99_991], 10_000),
    ]);
    let register = |id| {
        let control_key = public(if id == "secp" { "k0" } else { id });
        let more = json!({"reputation": rng.pick(&[10_000, 9_973, 7]), "operator": "pool", "control_key": control_key});
        merged(registration(id, rng.pick(&stakes)), more)
    };
    let validators = ["v0", "v1", "v2", "v3", "v4", "v5", "secp"].map(register);
    json!({
        "validators": validators,
        "first_position": rng.pick(&[0, 1000, (1u64 << 63) - 500]),
        "position_ms": rng.pick(&[1, 1000, 30_000]),
        "policy": {
            "preset": preset, "min_stake": min_stake, "committee_size": rng.pick(&[4, 128, 128]),
            "saturation_cases": rng.pick(&[3, 64]), "reports_per_epoch": rng.pick(&[0, 2, 5]),
        },
    })
}

/// The last position at or before `time`, or else the first of all.
pub fn position_at(model: &Model, time: Millis) -> u64 {
    let (mut low, mut high) = (model.marks[0].0, u64::MAX - 1);
    while low < high {
        let middle = low.midpoint(high + 1);
        (low, high) = if model.time_of(middle) <= time { (middle, high) } else { (low, middle - 1) };
    }
    low
}

/// Mostly a recent position, or one near an earlier case.
pub fn position(rng: &mut SeededRng, model: &Model) -> u64 {
    let now = model.now;
    let policy = &model.policy;
    let changes = model.members.iter().flat_map(|member| member.deposits.iter().chain(&member.unjails));
    let time = match rng.below(16) {
        0 => now - millis(policy.freshness_seconds),
        1 => now + millis(policy.lead_seconds),
        2 => rng.any(changes).map_or(now, |change| change.0),
        3 => model.start_of(model.epoch()),
        4 => now - rng.within(30 * DAY),
        5..=8 => rng.any(model.cases.iter().rev().take(6)).map_or(now, |case| case.offence_time),
        _ => now,
    };
    position_at(model, time).saturating_add_signed(rng.pick(&[-9, -5, -2, -1, 0, 0, 1]))
}

/// A moment to let time pass until.
pub fn moment(rng: &mut SeededRng, model: &Model) -> Millis {
    let deadlines = model.cases.iter().filter(|case| case.stage == Stage::Frozen).map(|case| case.deadline);
    let terms = model.members.iter().filter_map(|member| match model.term(member)? {
        ModelTerm::Until(end) => Some(end),
        ModelTerm::Permanent => None,
    });
    let exits = model.members.iter().filter_map(|member| member.withdrawable_at);
    let ahead = |time: &Millis| *time >= model.now;
    let edge = match rng.below(20) {
        0..=2 => Some(model.start_of(model.epoch() + 1)),
        3..=6 => rng.any(deadlines),
        7..=9 => rng.any(terms.filter(ahead)),
        10 => rng.any(exits.filter(ahead)),
        11 => Some(model.now + rng.within(25 * DAY)),
        _ => None,
    };
    let time = edge.unwrap_or_else(|| model.now + rng.within(HOUR));
    rng.around(time).max(model.now)
}
