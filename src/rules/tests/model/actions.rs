//! Signed actions. The model lists every code that a refusal may have. Other tests check which one comes first.

use std::rc::Rc;

use super::validators::ModelTerm;
use super::{Approval, Claim, Model, ModelValidator, Stage, millis};
use crate::crypto::PublicKey;
use crate::formats::Format;
use crate::rules::Code::{self, *};
use crate::rules::records::action::{Action, ActionBody};
use crate::types::{Amount, Digest, Offence};

fn refusal_codes<const N: usize>(checks: [(bool, Code); N]) -> Vec<Code> {
    checks.into_iter().filter_map(|(fails, code)| fails.then_some(code)).collect()
}

impl Model {
    /// Whether the action has now run, or else every code that it may be refused with.
    pub fn act(&mut self, body: &ActionBody, signers: &[PublicKey]) -> Result<bool, Vec<Code>> {
        let member = body.action.validator().and_then(|id| self.member(id));
        let (present, threshold) = match &body.action {
            Action::Register(_) | Action::Deposit(_) | Action::Mark(_) | Action::Report(_) => {
                (self.observers.clone(), 1)
            }
            Action::Unbond(_) | Action::Withdraw(_) | Action::Unjail(_) => {
                (Vec::from_iter(member.map(|member| member.control_key.clone())), 1)
            }
            Action::Revoke(_) => (self.governance.members.clone(), 1),
            _ => (self.governance.members.clone(), self.governance.threshold),
        };
        let (future, new_threshold) = match &body.action {
            Action::SetGovernance(new) => (new.members.clone(), new.threshold),
            _ => (Vec::new(), 0),
        };
        let has_approved = |key: &PublicKey| self.approvals.iter().any(|it| it.body.id == body.id && it.key == *key);
        let is_stranger = |key| !present.contains(key) && !future.contains(key);
        if self.executed.contains(&body.id) {
            let has_stranger = signers.iter().any(|key| is_stranger(key) && !has_approved(key));
            return if has_stranger { Err(vec![NotAuthorized]) } else { Ok(true) };
        }
        let counts = |key: &PublicKey| self.pool_of(body).any(|it| it.key == *key && !it.is_revoked);
        let has_signed = |key: &&PublicKey| (signers.contains(key) && !has_approved(key)) || counts(key);
        let [approvals, acceptances] = [&present, &future].map(|keys| keys.iter().filter(has_signed).count());
        let is_proposed =
            signers.iter().any(|key| present.contains(key)) || self.approvals.iter().any(|it| it.body.id == body.id);
        let mut refusals = refusal_codes([
            (body.expires_at.as_millis() <= self.now, ActionExpired),
            (!is_proposed || signers.iter().any(is_stranger), NotAuthorized),
        ]);
        refusals.extend(match (body.action.validator(), member) {
            (Some(_), None) if !matches!(body.action, Action::Register(_)) => vec![NotFound],
            (_, Some(member)) if !matches!(body.action, Action::Register(_)) => {
                self.validator_refusals(member, &body.action)
            }
            _ => self.network_refusals(&body.action),
        });
        if !refusals.is_empty() {
            return Err(refusals);
        }
        let new_approvals = signers.iter().filter(|key| !has_approved(key));
        let new_approvals: Vec<_> =
            new_approvals.map(|key| Approval { body: body.clone(), key: key.clone(), is_revoked: false }).collect();
        self.approvals.extend(new_approvals);
        let runs = approvals >= threshold && acceptances >= new_threshold;
        if runs {
            let pool: Vec<_> = self.pool_of(body).map(|it| it.body.id).collect();
            self.executed.extend(pool);
            self.run(body.id, &body.action, signers);
        }
        Ok(runs)
    }

    /// The approvals of a pending action, and of those that would do the same.
    fn pool_of<'a>(&'a self, body: &'a ActionBody) -> impl Iterator<Item = &'a Approval> {
        fn same<T: PartialEq>(a: &[T], b: &[T]) -> bool {
            a.iter().all(|it| b.contains(it)) && b.iter().all(|it| a.contains(it))
        }
        let agrees = move |other: &ActionBody| match (&body.action, &other.action) {
            (Action::Void(a), Action::Void(b)) => same(&a.evidence, &b.evidence) && a.partial == b.partial,
            (Action::Reduce(a), Action::Reduce(b)) => {
                same(&a.evidence, &b.evidence) && a.partial == b.partial && a.keep_bps == b.keep_bps
            }
            (Action::Pardon(a), Action::Pardon(b)) => {
                let [ours, theirs] = [a, b].map(|pardon| pardon.validators.as_deref().unwrap_or_default());
                same(ours, theirs) && (a.from_position, a.to_position) == (b.from_position, b.to_position)
            }
            _ => body.id == other.id,
        };
        self.pending().filter(move |it| agrees(&it.body))
    }

    fn pending(&self) -> impl Iterator<Item = &Approval> {
        self.approvals
            .iter()
            .filter(|it| it.body.expires_at.as_millis() > self.now && !self.executed.contains(&it.body.id))
    }

    /// The ids of the actions that have an approval, newest first.
    pub fn proposed(&self) -> impl Iterator<Item = Digest> {
        self.approvals.iter().rev().map(|it| it.body.id)
    }

    fn is_taken(&self, key: &PublicKey) -> bool {
        self.members.iter().flat_map(|member| &member.keys).any(|(_, used)| used == key)
    }

    fn case_refusals(&self, hashes: &[Digest], keep_bps: u32, partial: bool) -> Vec<Code> {
        let validator_refusals = |hash: &Digest| match self.find(*hash).map(|index| &self.cases[index]) {
            Some(case) if case.stage == Stage::Frozen => refusal_codes([(keep_bps >= case.keep_bps, NotAReduction)]),
            Some(_) => refusal_codes([(!partial || self.named(hashes).is_empty(), NotFrozen)]),
            None => vec![NotFound],
        };
        hashes.iter().flat_map(validator_refusals).chain(hashes.is_empty().then_some(InvalidAction)).collect()
    }

    fn network_refusals(&self, action: &Action) -> Vec<Code> {
        match action {
            Action::Void(void) => self.case_refusals(&void.evidence, 0, void.partial),
            Action::Reduce(reduce) if reduce.keep_bps.0 == 0 => vec![InvalidAction],
            Action::Reduce(reduce) => self.case_refusals(&reduce.evidence, reduce.keep_bps.0, reduce.partial),
            Action::Revoke(revoke) => refusal_codes([
                (!self.proposed().any(|id| id == revoke.action), NotFound),
                (!self.pending().any(|it| it.body.id == revoke.action), NotPending),
            ]),
            Action::Pardon(pardon) => refusal_codes([
                (pardon.from_position > pardon.to_position, InvalidAction),
                (pardon.validators.iter().flatten().any(|id| self.member(id).is_none()), NotFound),
            ]),
            Action::Pause(pause) => {
                let ahead = pause.until.as_millis() - self.now;
                refusal_codes([(ahead <= 0 || ahead > millis(self.policy.max_pause_seconds), InvalidAction)])
            }
            Action::SetPolicy(set) => refusal_codes([(
                set.policy.contains_key("epoch_seconds") || self.policy.with(&set.policy).is_err(),
                InvalidAction,
            )]),
            Action::SetGovernance(new) => {
                refusal_codes([(!(1..=new.members.len()).contains(&new.threshold), InvalidAction)])
            }
            Action::SetChainId(fork) => refusal_codes([(
                fork.from_position.0 <= self.chain_ids.last().unwrap().0.max(self.marks[0].0),
                OutOfOrder,
            )]),
            Action::Mark(mark) => {
                let time = mark.time.as_millis();
                let last = self.marks.last().unwrap();
                refusal_codes([
                    (time > self.now, InvalidAction),
                    (mark.position.0 <= last.0 || time <= last.1, OutOfOrder),
                ])
            }
            Action::Register(register) => {
                let entry = &register.validator;
                let runs = |it: &&ModelValidator| {
                    it.withdrawal.is_none() && it.operator.is_some() && it.operator == entry.operator
                };
                refusal_codes([
                    (self.deposited() + entry.stake.0 > Amount::MAX.0, InvalidAction),
                    (self.member(&entry.id).is_some(), IdInUse),
                    (self.is_taken(&entry.key), KeyInUse),
                    (entry.stake < self.policy.min_stake, StakeBelowMinimum),
                    (
                        self.members.iter().filter(runs).count() >= self.policy.validators_per_operator as usize,
                        OperatorCap,
                    ),
                ])
            }
            _ => Vec::new(),
        }
    }

    fn validator_refusals(&self, member: &ModelValidator, action: &Action) -> Vec<Code> {
        let has_left = member.withdrawable_at.is_some();
        match action {
            Action::RotateKey(rotate) => refusal_codes([
                (self.is_taken(&rotate.key), KeyInUse),
                (rotate.from_position.0 <= member.keys.last().unwrap().0, OutOfOrder),
            ]),
            Action::Deposit(deposit) => refusal_codes([
                (deposit.amount.0 == 0 || self.deposited() + deposit.amount.0 > Amount::MAX.0, InvalidAction),
                (has_left, NotBonded),
            ]),
            Action::Report(report) => {
                let from = report.from_position.0;
                let to = report.to_position.0;
                let is_one_vertex = report.offence == Offence::InvalidVertex && from == to;
                let is_past = from <= to && self.time_of(to) <= self.now;
                let mut live =
                    self.cases_of(&member.id).filter(|case| case.is_live() && case.offence == report.offence);
                refusal_codes([
                    (report.offence.is_safety() && !is_one_vertex, InvalidAction),
                    (!is_past || self.epoch_at(self.time_of(from)) != self.epoch_at(self.time_of(to)), InvalidAction),
                    (!is_one_vertex && live.any(|case| case.from <= to && from <= case.position), Overlap),
                ])
            }
            Action::Unbond(_) => refusal_codes([(has_left, NotBonded)]),
            Action::Withdraw(_) => refusal_codes([
                (member.withdrawal.is_some() || member.withdrawable_at.is_none_or(|at| self.now < at), NotWithdrawable),
                (self.cases_of(&member.id).any(|case| case.stage == Stage::Frozen), CaseOpen),
            ]),
            Action::Unjail(_) => refusal_codes([
                (self.term(member).is_none(), NotJailed),
                (self.term(member) == Some(ModelTerm::Permanent), PermanentlyRemoved),
                (matches!(self.term(member), Some(ModelTerm::Until(end)) if self.now < end), JailNotOver),
                (self.stake(member) < self.policy.min_stake.0 + self.policy.unjail_fee.0, StakeBelowMinimum),
            ]),
            _ => Vec::new(),
        }
    }

    /// The frozen cases that these hashes name, each once, in order of acceptance.
    fn named(&self, hashes: &[Digest]) -> Vec<usize> {
        (0..self.cases.len())
            .filter(|index| self.cases[*index].stage == Stage::Frozen)
            .filter(|index| hashes.iter().any(|hash| self.find(*hash) == Some(*index)))
            .collect()
    }

    fn run(&mut self, id: Digest, action: &Action, signers: &[PublicKey]) {
        let now = self.now;
        let policy = self.policy.clone();
        match action {
            Action::Void(void) => self.named(&void.evidence).into_iter().for_each(|index| self.void(index)),
            Action::Reduce(reduce) => {
                self.named(&reduce.evidence).into_iter().for_each(|index| self.reduce(index, reduce.keep_bps.0));
            }
            Action::Pardon(pardon) => {
                self.pardons.push((pardon.validators.clone(), pardon.from_position.0, pardon.to_position.0));
                for index in 0..self.cases.len() {
                    if self.cases[index].stage == Stage::Frozen {
                        self.apply_pardons(index);
                    }
                }
            }
            Action::Pause(pause) => {
                self.pauses.push(pause.until.as_millis());
                let frozen = self.cases.iter_mut().filter(|case| case.stage == Stage::Frozen);
                frozen.for_each(|case| case.deadline = case.deadline.max(pause.until.as_millis()));
            }
            Action::SetPolicy(set) => {
                self.policy = Rc::new(policy.with(&set.policy).unwrap());
                self.policy_changes += 1;
            }
            Action::SetGovernance(new) => self.governance = new.clone(),
            Action::SetObservers(set) => self.observers = set.observers.clone(),
            Action::SetChainId(fork) => self.chain_ids.push((fork.from_position.0, fork.new_chain_id.to_string())),
            Action::DropMarks(drop) => {
                let first = self.marks[0];
                self.marks.retain(|mark| *mark == first || mark.0 < drop.from_position.0);
                self.paces.retain(|pace| pace.0 == first.0 || pace.0 < drop.from_position.0);
            }
            Action::RotateKey(rotate) => {
                let member = self.member_mut(&rotate.validator_id);
                if member.control_key == member.keys.last().unwrap().1 {
                    member.control_key = rotate.key.clone();
                }
                member.keys.push((rotate.from_position.0, rotate.key.clone()));
            }
            Action::Revoke(revoke) => {
                let target = self.pending().find(|it| it.body.id == revoke.action).unwrap().body.clone();
                let pool: Vec<_> = self.pool_of(&target).map(|it| it.body.id).collect();
                let revoked = self.approvals.iter_mut().filter(|it| pool.contains(&it.body.id));
                revoked.for_each(|it| it.is_revoked |= signers.contains(&it.key));
            }
            Action::SetControlKey(set) => self.member_mut(&set.validator_id).control_key = set.key.clone(),
            Action::Register(register) => self.register(&register.validator, Some(now)),
            Action::Deposit(deposit) => self.member_mut(&deposit.validator_id).deposits.push((now, deposit.amount.0)),
            Action::Mark(mark) => {
                self.marks.push((mark.position.0, mark.time.as_millis()));
                self.paces.extend(mark.position_ms.map(|pace| (mark.position.0, pace)));
            }
            Action::Report(report) => {
                let claim = Claim {
                    hash: id,
                    validator: report.validator_id.clone(),
                    format: if report.offence.is_safety() { Format::Native } else { Format::Report },
                    offence: report.offence,
                    slot: "vertex".into(),
                    from: report.from_position.0,
                    position: report.to_position.0,
                    reporter: None,
                    chain_id: None,
                    signers: Vec::new(),
                    innocent_code: None,
                    active_count: report.active_count as usize,
                };
                self.judge(&claim, false).unwrap();
            }
            Action::TrustHeader(_) | Action::SetStakes(_) | Action::Payout(_) | Action::Reply(_) => {
                unreachable!("the model has no {}", action.kind())
            }
            Action::Unbond(own) => {
                self.member_mut(&own.validator_id).withdrawable_at = Some(now + millis(policy.unbonding_seconds));
            }
            Action::Withdraw(own) => {
                let stake = self.stake(self.member(&own.validator_id).unwrap());
                self.member_mut(&own.validator_id).withdrawal = Some((now, stake));
            }
            Action::Unjail(own) => {
                let member = self.member_mut(&own.validator_id);
                member.unjails.push((now, policy.unjail_fee.0));
                member.jailings.iter_mut().for_each(|jailing| jailing.is_served = true);
            }
        }
    }
}
