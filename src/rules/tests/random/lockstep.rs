//! The rules and the model, fed the same inputs.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::proofs::GeneratedProof;
use super::rng::{SeededRng, secret_of};
use super::{actions, checks};
use crate::crypto::PublicKey;
use crate::formats::fixtures::key;
use crate::rules::Refusal;
use crate::rules::records::action::ActionBody;
use crate::rules::refusal::split_refusal;
use crate::rules::tests::fixtures::{body, sign_with};
use crate::rules::tests::harness::Harness;
use crate::rules::tests::model::{Millis, Model, ModelCase, Stage};
use crate::rules::transitions::admission::{self, Admitted};
use crate::rules::transitions::{settlement, time};
use crate::types::Timestamp;

pub struct Lockstep {
    pub harness: Harness,
    pub model: Model,
    pub rng: SeededRng,
    /// The outcomes that have come up.
    pub seen: BTreeSet<String>,
}

impl Lockstep {
    pub fn new(settings: Value, rng: SeededRng) -> Self {
        let harness = Harness::with(settings);
        Self { model: Model::new(&harness.genesis), harness, rng, seen: BTreeSet::new() }
    }

    /// Takes one step on both sides and checks everything. Sometimes it first flushes or reopens the books.
    fn step(&mut self, take: impl FnOnce(&mut Self)) {
        match self.rng.below(40) {
            0 => self.harness.reopen(),
            1..=4 => self.harness.books().flush().unwrap(),
            _ => {}
        }
        let since = self.model.now;
        let cases = self.model.cases.clone();
        take(self);
        checks::compare(&mut self.harness, &self.model, since);
        checks::check_invariants(&mut self.harness, &self.model);
        self.seen.extend(checks::rare_outcomes(&cases, &self.model).into_iter().map(str::to_owned));
    }

    pub fn prove(&mut self, GeneratedProof { document, claim }: &GeneratedProof) {
        println!("{} of {} at {}: {}", claim.offence, claim.validator, claim.position, claim.hash);
        self.step(|Self { harness, model, seen, .. }| {
            let head = *harness.books().head();
            let submission = harness.submission(document);
            let dry_run = split_refusal(admission::dry_run(&mut harness.books(), &submission)).unwrap();
            assert_eq!(*harness.books().head(), head, "a dry run changed the books");
            let admitted = split_refusal(admission::admit(&mut harness.books(), &submission)).unwrap();
            assert_eq!(answer(&dry_run), answer(&admitted), "the dry run gave another answer");

            let outcome = admitted.map(|it| (it.case.hash, !it.is_duplicate)).map_err(|refusal| refusal.code);
            assert_eq!(outcome, model.submit(claim));
            if let Err(code) = outcome {
                assert_eq!(*harness.books().head(), head, "a refusal changed the books");
                seen.insert(code.to_string());
            }
        });
    }

    /// Sends a new action with every signature that it needs.
    pub fn execute(&mut self, kind: &str, fields: Value) {
        let nonce = self.rng.below(u64::MAX);
        self.send(&body(kind, nonce, fields), |_, _| ());
    }

    /// Sends an action. Sometimes only one signer signs it, or a stranger signs too.
    pub fn act(&mut self, body: &Value) {
        self.send(body, |rng, signers| match rng.below(30) {
            0 => signers.push(key("stranger").public()),
            1..=5 => *signers = vec![rng.pick(signers)],
            _ => {}
        });
    }

    pub fn send(&mut self, body: &Value, alter_signers: fn(&mut SeededRng, &mut Vec<PublicKey>)) {
        let parsed = ActionBody::parse(&body.to_string()).unwrap();
        let mut signers = actions::signers(&self.model, &parsed.action);
        alter_signers(&mut self.rng, &mut signers);
        println!("{body} with {} signatures", signers.len());
        self.step(|Self { harness, model, seen, .. }| {
            let state =
                |harness: &mut Harness| json!([*harness.books().head(), harness.books().action(parsed.id).unwrap()]);
            let before = state(harness);
            match (harness.send(&sign_with(body, signers.iter().map(secret_of))), model.act(&parsed, &signers)) {
                (Ok(record), Ok(has_run)) if record.executed.is_some() == has_run => {
                    seen.insert(if has_run { record.kind.to_string() } else { "pending".into() });
                }
                (Err(refusal), Err(refusal_codes)) if refusal_codes.contains(&refusal.code) => {
                    assert_eq!(state(harness), before, "a refusal changed the books");
                    seen.insert(refusal.code.to_string());
                }
                (real, expected) => panic!("the rules gave {real:?}, and the model {expected:?}"),
            }
        });
    }

    /// Lets time pass. A few of the cases that fall due are projected first.
    pub fn wait_until(&mut self, time: Millis) {
        println!("wait until {}", Timestamp::from_millis(time));
        self.step(|Self { harness, model, rng, .. }| {
            // The committee of an epoch that has not begun may yet change, and with it what the validator has left.
            let is_ahead = |case: &ModelCase| case.stage == Stage::Frozen && model.epoch_of(case) > model.epoch();
            let is_foreseeable = |case: &ModelCase| !model.cases_of(&case.validator).any(is_ahead);
            let is_due =
                |case: &&ModelCase| case.stage == Stage::Frozen && case.deadline <= time && is_foreseeable(case);
            let chosen = model.cases.iter().filter(is_due).filter(|_| rng.one_in(3));
            let project = |case: &ModelCase| {
                let real = harness.case(case.hashes[0]);
                (real.hash, settlement::project(&mut harness.books(), &real).unwrap())
            };
            let projections: Vec<_> = chosen.map(project).collect();
            time::advance(&mut harness.books(), Timestamp::from_millis(time)).unwrap();
            model.advance(time);
            for (hash, projected) in projections {
                assert_eq!(json!(projected), json!(harness.slash(hash)), "the projection of {hash}");
            }
        });
    }

    /// Comes back at `time`, having noted none in between.
    pub fn resume_at(&mut self, time: Millis) {
        println!("resume at {}", Timestamp::from_millis(time));
        self.step(|Self { harness, model, .. }| {
            time::resume(&mut harness.books(), Timestamp::from_millis(time)).unwrap();
            model.resume(time);
        });
    }

    /// Compares what is too slow to read after each step: old cases, and the histories.
    pub fn finish(mut self) -> BTreeSet<String> {
        self.harness.reopen();
        checks::compare(&mut self.harness, &self.model, self.model.marks[0].1);
        for member in &self.model.members {
            let rows = self.harness.history(member.id.as_str()).into_iter().map(|row| (row.reason, row.delta.into()));
            assert_eq!(rows.collect::<Vec<_>>(), member.history, "the history of {}", member.id);
        }
        self.seen
    }
}

/// All of an answer but the case's steps and aliases, which only writing adds.
fn answer(outcome: &Result<Admitted, Refusal>) -> Result<Value, Refusal> {
    let Admitted { mut case, is_duplicate } = outcome.clone()?;
    case.steps.clear();
    case.aliases.clear();
    Ok(json!([case, is_duplicate]))
}
