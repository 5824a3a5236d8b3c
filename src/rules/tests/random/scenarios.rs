//! Scripted sequences that random steps would seldom produce. Each starts from whatever state it finds, so its steps
//! may be refused.

use serde_json::json;

use super::lockstep::Lockstep;
use super::proofs::{Defect, ProofSpec};
use super::rng::SeededRng;
use super::times::position_at;
use crate::rules::tests::fixtures::*;
use crate::rules::tests::model::{Millis, ModelTerm};
use crate::types::{Digest, Offence, Timestamp};

pub const SCENARIOS: [fn(&mut Lockstep); 14] = [
    late_exit,
    lifted_strike,
    redrawn_marks,
    newcomer,
    scattered_reports,
    offence_between_deposits,
    idle_policy_change,
    void_between_deadlines,
    overtaking_deadline,
    reopened_case,
    drained_stake,
    separate_proposals,
    pardoned_rounds,
    paying_ahead,
];

impl Lockstep {
    fn wait(&mut self, span: Millis) {
        self.wait_until(self.model.now + span);
    }

    fn here(&self) -> u64 {
        position_at(&self.model, self.model.now)
    }

    fn accuse(&mut self, accused: &'static str, offence: Offence, position: u64) -> Digest {
        let spec = ProofSpec { accused, position, offence_and_kind: (offence, "vertex"), defect: Defect::None };
        let generated = spec.generate(&mut self.rng, &self.model);
        self.prove(&generated);
        generated.claim.hash
    }

    fn offend(&mut self, accused: &'static str) -> Digest {
        self.accuse(accused, Offence::Equivocation, self.here())
    }
}

fn late_exit(run: &mut Lockstep) {
    run.execute("unbond", own("v5"));
    let Some(free_at) = run.model.member(&"v5".parse().unwrap()).unwrap().withdrawable_at else { return };
    run.wait_until((free_at - HOUR).max(run.model.now));
    run.offend("v5");
    run.wait(HOUR);
    run.execute("withdraw", own("v5"));
}

fn lifted_strike(run: &mut Lockstep) {
    let id = run.rng.pick(&["v3", "v4", "secp"]);
    run.execute("pause", json!({"until": Timestamp::from_millis(run.model.now + 7 * DAY), "reason": ""}));
    let first = run.offend(id);
    run.execute("deposit", json!({"validator_id": id, "amount": 30_000}));
    let Some(ModelTerm::Until(end)) = run.model.term(run.model.member(&id.parse().unwrap()).unwrap()) else { return };
    run.wait_until(end.max(run.model.now));
    run.execute("unjail", own(id));
    run.wait(HOUR);
    run.offend(id);
    run.execute("void", json!({"evidence": [first], "reason": ""}));
}

fn redrawn_marks(run: &mut Lockstep) {
    run.wait(HOUR);
    let here = run.here();
    for (id, delay) in [("v2", HOUR / 2), ("v3", 0)] {
        run.execute("drop_marks", json!({"from_position": here}));
        run.execute("mark", json!({"position": here, "time": Timestamp::from_millis(run.model.now - delay)}));
        run.accuse(id, Offence::InvalidVertex, here - 1);
    }
}

fn newcomer(run: &mut Lockstep) {
    let id = run.rng.pick(&["n0", "n1"]);
    run.execute("register", json!({"validator": registration(id, 60_001)}));
    for _ in 0..2 {
        run.wait(EPOCH);
        run.offend(id);
    }
}

fn scattered_reports(run: &mut Lockstep) {
    run.wait(HOUR);
    let start = run.here().saturating_sub(110);
    let mut ranges = vec![(0, 29), (30, 69), (70, run.rng.pick(&[98, 99, 99]))];
    while let Some((from, to)) = run.rng.take(&mut ranges) {
        run.execute("report", report("share_withholding", "v0", start + from, start + to));
        run.execute("report", report("downtime", "v1", start + from, start + to));
    }
}

fn offence_between_deposits(run: &mut Lockstep) {
    let start = run.model.now;
    for _ in 0..2 {
        run.execute("deposit", json!({"validator_id": "v3", "amount": 5000}));
        run.wait(60 * SECOND);
    }
    run.accuse("v3", Offence::InvalidVertex, position_at(&run.model, start + 59 * SECOND));
}

fn idle_policy_change(run: &mut Lockstep) {
    run.wait(2 * DAY);
    let size = run.rng.pick(&[1, 2, 128]);
    run.execute("set_policy", json!({"policy": {"committee_size": size}}));
    run.wait(EPOCH);
}

fn void_between_deadlines(run: &mut Lockstep) {
    run.wait(HOUR);
    let here = run.here().saturating_sub(2);
    run.accuse("v4", Offence::BadAnchor, here);
    run.accuse("v4", Offence::BadAnchor, here + 1);
    run.wait(HOUR);
    let other_offenders = ["v2", "v3"].map(|id| run.accuse(id, Offence::Equivocation, here));
    run.accuse("v4", Offence::BadAnchor, here + 2);
    run.wait(DAY - HOUR);
    run.execute("void", json!({"evidence": other_offenders, "reason": ""}));
    run.wait(HOUR);
}

fn overtaking_deadline(run: &mut Lockstep) {
    let id = run.rng.pick(&["v4", "v5", "secp"]);
    for escrow_seconds in [86_400, 7200, 60] {
        run.execute("set_policy", json!({"policy": {"escrow_seconds": escrow_seconds}}));
        run.wait(30 * SECOND);
        let hash = run.offend(id);
        let keep_bps = 1 + run.rng.below(5000);
        run.execute("reduce", json!({"evidence": [hash], "keep_bps": keep_bps, "reason": ""}));
    }
    run.wait(HOUR);
    run.wait(HOUR);
    run.execute("set_policy", json!({"policy": {"escrow_seconds": 86_400}}));
}

fn reopened_case(run: &mut Lockstep) {
    let position = run.here() + 1;
    run.wait(22 * DAY);
    run.accuse("v2", Offence::Equivocation, position);
    run.offend("v2");
    run.execute("mark", json!({"position": position, "time": Timestamp::from_millis(run.model.now - HOUR)}));
    run.accuse("v2", Offence::Equivocation, position);
}

fn drained_stake(run: &mut Lockstep) {
    let harsh = json!({"invalid_vertex": {"rate_bps": 4500, "maximum_bps": 5000}});
    run.execute("set_policy", json!({"policy": {"offences": harsh}}));
    for _ in 0..3 {
        run.wait(EPOCH);
        run.accuse("secp", Offence::InvalidVertex, run.here());
    }
}

fn separate_proposals(run: &mut Lockstep) {
    let hashes = [run.offend("v3"), run.offend("v4")];
    for _ in 0..4 {
        let evidence = if run.rng.one_in(2) { hashes } else { [hashes[1], hashes[0]] };
        let mut void = body("void", run.rng.below(u64::MAX), json!({"evidence": evidence, "reason": ""}));
        void["expires_at"] = json!(Timestamp::from_millis(run.model.now + run.rng.pick(&[SECOND, DAY])));
        let alone = |rng: &mut SeededRng, signers: &mut Vec<_>| *signers = vec![rng.pick(signers)];
        run.send(&void, alone);
        if run.rng.one_in(2) {
            let revoke = json!({"action": run.model.proposed().next().unwrap_or(hashes[0])});
            let nonce = run.rng.below(u64::MAX);
            run.send(&body("revoke", nonce, revoke), alone);
            run.send(&void, alone);
        }
        run.wait(SECOND);
    }
}

fn pardoned_rounds(run: &mut Lockstep) {
    run.wait(HOUR);
    let start = run.here().saturating_sub(60);
    for offence in ["downtime", "share_withholding", "bad_batch"] {
        run.execute("report", report(offence, "v1", start, start + 40));
    }
    for from in [start + 30, start + 5] {
        run.execute(
            "pardon",
            json!({"validators": ["v1"], "from_position": from, "to_position": from + 15, "reason": ""}),
        );
    }
    run.execute("report", report("downtime", "v1", start + 41, start + 60));
}

fn paying_ahead(run: &mut Lockstep) {
    for ahead in [HOUR / 2, EPOCH] {
        run.accuse("v3", Offence::Equivocation, position_at(&run.model, run.model.now + ahead));
    }
    run.execute("deposit", json!({"validator_id": "v3", "amount": 70_000}));
    run.wait(DAY + EPOCH);
}
