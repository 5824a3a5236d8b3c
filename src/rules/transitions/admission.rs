//! From evidence to a case. Each offence gets one case, however many different proofs of it arrive.

use serde_json::value::RawValue;

use super::calendar::check_lead;
use super::evaluation::{self, CaseRequest};
use super::{escrow, settlement, time};
use crate::formats::VerifiedEvidence;
use crate::rules::records::case::{Case, CaseKey, MAX_ALIASES, Slash, State};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::journal::{CaseAliased, CaseOpened, EventType, Input};
use crate::rules::records::network::Network;
use crate::rules::refusal::refuse;
use crate::rules::version_1::{self, Quirk};
use crate::rules::{Books, Error, Failure, Refusal};
use crate::types::{Amount, Digest, Name, Offence, Seq};

/// A longer proof of a known offence is answered as a duplicate, and not stored.
const MAX_ALIAS_BYTES: usize = 16 << 10;

/// A proof that has been through its format's checks, under the keys that hold now.
pub(crate) struct Submission {
    pub hash: Digest,
    pub reporter: Option<Name>,
    pub checked: Result<VerifiedEvidence, Refusal>,
}

/// The case that a submission opened, or the first case of its offence.
#[derive(Clone, Debug)]
pub(crate) struct Admitted {
    pub case: Case,
    pub is_duplicate: bool,
}

/// What a request for a case leads to. It is decided before anything is written.
pub(in crate::rules) enum AdmissionPlan {
    /// The offence already has this case.
    Duplicate(Case),
    New(Case),
    /// The offence was only recorded before, and is now enforced as this case.
    Reopened(Case),
}

fn offence_key(network: &Network, evidence: &VerifiedEvidence) -> CaseKey {
    let slot = network.slot_on_chain(evidence.format(), evidence.position(), evidence.slot());
    CaseKey::offence(evidence.validator(), evidence.format(), evidence.offence(), evidence.position(), &slot)
}

fn may_be_retried(books: &Books, case: &Case) -> bool {
    if books.has_quirk(Quirk::RetriesOnlyExpired) { version_1::may_be_retried(case) } else { case.may_be_retried() }
}

/// Loads in a few queries what admitting these will ask for.
pub(crate) fn prefetch<'a>(
    books: &mut Books,
    submissions: impl IntoIterator<Item = &'a Submission>,
) -> Result<(), Failure> {
    let mut keys = Vec::new();
    let mut accused = Vec::new();
    let mut reporters = Vec::new();
    for submission in submissions {
        keys.push(CaseKey::Hash(submission.hash));
        if let Ok(evidence) = &submission.checked {
            keys.push(offence_key(books.network(), evidence));
            accused.push((evaluation::date_offence(books, evidence.position())?.1, evidence.validator().clone()));
            reporters.extend(submission.reporter.clone());
        }
    }
    books.prefetch_cases(&keys)?;
    books.prefetch_parties(accused, reporters)
}

/// Opens a case, or finds the one that its offence has already.
pub(crate) fn admit(books: &mut Books, submission: &Submission) -> Result<Admitted, Error> {
    let plan = plan_submission(books, submission)?;
    // Planning has passed on any refusal of the proof, unless its hash is stored. Such a duplicate journals nothing.
    let proof = submission.checked.as_ref().ok();
    let raw: Option<&RawValue> = proof.map(|it| serde_json::from_str(it.json())).transpose().map_err(Failure::from)?;
    let input = Input { proof: raw, reporter: submission.reporter.clone(), ..Input::default() };
    let key = proof.map(|evidence| offence_key(books.network(), evidence));
    let admitted = apply_plan(books, plan, submission.hash, key, Some(input))?;
    time::catch_up(books)?;
    Ok(admitted)
}

/// What [`admit`] would answer. Nothing is written.
pub(crate) fn dry_run(books: &mut Books, submission: &Submission) -> Result<Admitted, Error> {
    Ok(match plan_submission(books, submission)? {
        AdmissionPlan::Duplicate(case) => Admitted { case, is_duplicate: true },
        AdmissionPlan::New(mut case) | AdmissionPlan::Reopened(mut case) => {
            if let Some(frozen) = due_at_once(books, &case) {
                case.set_slash(settlement::as_if_settled(books, &case, frozen)?);
            }
            Admitted { case, is_duplicate: false }
        }
    })
}

fn due_at_once<'a>(books: &Books, case: &'a Case) -> Option<&'a Slash> {
    case.frozen_slash().filter(|slash| slash.finalizes_at <= books.now() && !slash.awaits_header)
}

/// Checks a submitted proof against the books, and plans its case.
fn plan_submission(books: &mut Books, submission: &Submission) -> Result<AdmissionPlan, Error> {
    // A stored hash is a duplicate even if the proof no longer verifies: its keys may have been rotated since.
    if let Some(case) = books.case(CaseKey::Hash(submission.hash))?.filter(|case| !may_be_retried(books, case)) {
        return Ok(AdmissionPlan::Duplicate(case));
    }
    let evidence = submission.checked.as_ref().map_err(Refusal::clone)?;
    if evidence.offence() == Offence::BadAnchor {
        check_quorum(books, evidence)?;
    }
    check_lead(books, evidence.position())?;
    let request = CaseRequest {
        hash: evidence.hash(),
        format: evidence.format(),
        offence: evidence.offence(),
        validator_id: evidence.validator().clone(),
        position: evidence.position(),
        key: Some(offence_key(books.network(), evidence)),
        reporter: submission.reporter.clone(),
        report: None,
    };
    let plan = plan_case(books, &request)?;
    if let AdmissionPlan::New(case) | AdmissionPlan::Reopened(case) = &plan {
        check_saturation(books, case)?;
    }
    Ok(plan)
}

fn check_quorum(books: &mut Books, evidence: &VerifiedEvidence) -> Result<(), Error> {
    let (_, epoch) = evaluation::date_offence(books, evidence.position())?;
    let epoch = epoch.min(books.epoch());
    let committee = books.committee(epoch)?;
    let members = evidence.witnesses().iter().filter(|id| committee.has(id)).count();
    let quorum = committee.quorum();
    if members < quorum as usize {
        refuse!(
            NoQuorum,
            "statements: {members} other members of epoch {epoch}'s committee name the other anchor; add vertices \
             until {quorum} do (GET /epochs/{epoch} lists the members)"
        );
    }
    Ok(())
}

/// Limits the cases that take no stake, since a validator could sign any number of free proofs against itself.
fn check_saturation(books: &mut Books, case: &Case) -> Result<(), Error> {
    if case.slash().is_some_and(|slash| slash.amount > Amount::ZERO) {
        return Ok(());
    }
    let id = &case.validator_id;
    let arrivals = books.validator(id)?.arrivals.get(books.epoch());
    if arrivals >= books.policy().saturation_cases && !has_other_effect(books, case)? {
        let next_epoch = books.network().boundary_after(books.now());
        refuse!(
            Saturated,
            "{arrivals} cases of {id} have arrived in this epoch, and this one would take no stake; send it again \
             from {next_epoch}"
        );
    }
    Ok(())
}

/// Whether a case would start a jailing, make one permanent, or add its validator to *k*.
fn has_other_effect(books: &mut Books, case: &Case) -> Result<bool, Failure> {
    let Some(slash) = case.slash().filter(|_| !books.has_quirk(Quirk::SaturatesEveryFreeProof)) else {
        return Ok(false);
    };
    let id = &case.validator_id;
    let term = books.validator(id)?.jail.term();
    let jails = slash.sentence.is_some_and(|it| term.is_none() || (it.permanent && term != Some(JailTerm::Permanent)));
    Ok(jails || (books.committee(case.epoch)?.has(id) && !books.tally(case.epoch, id)?.has_safety_case()))
}

/// Decides whether the request opens a case, reopens one or is a duplicate. Nothing is written.
pub(in crate::rules) fn plan_case(books: &mut Books, request: &CaseRequest) -> Result<AdmissionPlan, Failure> {
    let known = request.key.map(|key| books.case(key)).transpose()?.flatten();
    let validator = books.validator(&request.validator_id)?;
    let Some(first) = known else {
        return Ok(AdmissionPlan::New(evaluation::evaluate(books, request, &validator)?));
    };
    if may_be_retried(books, &first) {
        let evaluated = evaluation::evaluate(
            books,
            &CaseRequest { reporter: first.reporter.clone(), ..request.clone() },
            &validator,
        )?;
        if evaluated.state() == State::Frozen {
            let Case { epoch, offence_time, received_at, outcome, .. } = evaluated;
            return Ok(AdmissionPlan::Reopened(Case { epoch, offence_time, received_at, outcome, ..first }));
        }
    }
    Ok(AdmissionPlan::Duplicate(first))
}

/// Carries out the plan for the request with this `hash` and offence `key`.
pub(in crate::rules) fn apply_plan(
    books: &mut Books,
    plan: AdmissionPlan,
    hash: Digest,
    key: Option<CaseKey>,
    input: Option<Input>,
) -> Result<Admitted, Failure> {
    let proof_bytes = input.as_ref().and_then(|input| input.proof).map_or(0, |proof| proof.get().len());
    let is_short = proof_bytes <= MAX_ALIAS_BYTES || books.has_quirk(Quirk::KeepsUnsignedBytes);
    let is_new_alias = |case: &Case| {
        is_short && hash != case.hash && !case.aliases.contains(&hash) && case.aliases.len() < MAX_ALIASES
    };
    let case = match plan {
        AdmissionPlan::Duplicate(case) if is_new_alias(&case) => {
            let data = CaseAliased { hash: case.hash, validator_id: case.validator_id.clone(), alias: hash };
            books.journal(EventType::CaseAliased, Some(&case.validator_id), &data, input)?;
            books.put_case_key(CaseKey::Hash(hash), &case);
            return Ok(Admitted {
                case: books.update_case(&case, |case| case.aliases.push(hash))?,
                is_duplicate: true,
            });
        }
        AdmissionPlan::Duplicate(case) => return Ok(Admitted { case, is_duplicate: true }),
        AdmissionPlan::Reopened(mut case) => {
            if is_new_alias(&case) {
                case.aliases.push(hash);
                books.put_case_key(CaseKey::Hash(hash), &case);
            }
            case.steps.push(journal_opening(books, &case, input)?);
            books.update_case(&case, |stored| stored.clone_from(&case))?
        }
        AdmissionPlan::New(mut case) => {
            [Some(CaseKey::Hash(hash)), key].into_iter().flatten().for_each(|key| books.put_case_key(key, &case));
            books.update_reporter(case.reporter.as_ref(), |reporter| reporter.cases += 1)?;
            case.steps.push(journal_opening(books, &case, input)?);
            books.insert_case(case.clone())?;
            case
        }
    };
    Ok(Admitted { case: take_effect(books, case)?, is_duplicate: false })
}

fn journal_opening(books: &mut Books, case: &Case, input: Option<Input>) -> Result<Seq, Failure> {
    let data = CaseOpened {
        hash: case.hash,
        validator_id: case.validator_id.clone(),
        offence: case.offence,
        position: case.position,
        epoch: case.epoch,
        reporter: case.reporter.clone(),
        not_enforced: case.not_enforced(),
        amount: case.slash().map(|slash| slash.amount),
        finalizes_at: case.slash().map(|slash| slash.finalizes_at),
    };
    let kind = if case.is_live() { EventType::CaseFrozen } else { EventType::CaseRecorded };
    books.journal(kind, Some(&case.validator_id), &data, input)
}

/// Applies a case that has just been stored to its validator. With no escrow, the case is finalized at once.
fn take_effect(books: &mut Books, case: Case) -> Result<Case, Failure> {
    let epoch = books.epoch();
    books.update_validator(&case.validator_id, |validator| validator.arrivals.raise(epoch))?;
    if let Some(slash) = case.slash() {
        escrow::apply_jail_and_score(books, &case, slash)?;
    }
    let Some(frozen) = due_at_once(books, &case) else { return Ok(case) };
    let finalized = settlement::finalize(books, &case, frozen)?;
    escrow::recount_score(books, &case.validator_id)?;
    Ok(finalized)
}
