//! From evidence to a case: one for each offence, however often and in whatever shape its proof arrives.

use serde_json::value::RawValue;

use super::calendar::check_lead;
use super::case::{Case, CaseKey, Frozen, MAX_ALIASES, State};
use super::journal::{CaseAliased, CaseOpened, EventType, Input};
use super::refusal::refuse;
use super::{Books, Error, Failure, Refusal, escrow, verdict};
use crate::formats::VerifiedEvidence;
use crate::types::{Amount, Digest, Format, Name, Offence, Position, Seq, ValidatorId};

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

/// What is laid against a validator, by a proof or by an observer's report.
#[derive(Clone)]
pub(super) struct Charge {
    pub hash: Digest,
    pub format: Format,
    pub offence: Offence,
    pub validator_id: ValidatorId,
    pub position: Position,
    /// None for a liveness report, which is told from others by its range.
    pub key: Option<CaseKey>,
    pub reporter: Option<Name>,
    pub report: Option<Report>,
}

#[derive(Clone, Copy)]
pub(super) struct Report {
    /// The journal entry that holds the signed action.
    pub entry: Seq,
    pub from: Position,
    pub active: u32,
    /// The rounds in a row that it covers, together with the live reports next to it.
    pub run: u64,
}

/// What a charge comes to, before anything is written.
pub(super) enum Ruling {
    /// Its offence has this case already.
    Known(Case),
    New(Case),
    /// Its offence was recorded as expired, and now opens as this case.
    Retried(Case),
}

fn offence_key(evidence: &VerifiedEvidence) -> CaseKey {
    CaseKey::offence(evidence.validator(), evidence.format(), evidence.offence(), evidence.position(), evidence.slot())
}

/// Loads in a few queries what admitting these will ask for.
pub(crate) fn prefetch<'a>(
    books: &mut Books,
    submissions: impl IntoIterator<Item = &'a Submission>,
) -> Result<(), Failure> {
    let (mut keys, mut accused, mut reporters) = (Vec::new(), Vec::new(), Vec::new());
    for submission in submissions {
        keys.push(CaseKey::Hash(submission.hash));
        if let Ok(evidence) = &submission.checked {
            keys.push(offence_key(evidence));
            accused.push((verdict::date(books, evidence.position())?.1, evidence.validator().clone()));
            reporters.extend(submission.reporter.clone());
        }
    }
    books.prefetch_cases(&keys)?;
    books.prefetch_parties(accused, reporters)
}

/// Opens a case, or finds the one that its offence has already.
pub(crate) fn admit(books: &mut Books, submission: &Submission) -> Result<Admitted, Error> {
    let ruling = consider(books, submission)?;
    let proof = submission.checked.as_ref().ok();
    let raw: Option<&RawValue> = proof.map(|it| serde_json::from_str(it.json())).transpose().map_err(Failure::from)?;
    let input = Input { proof: raw, reporter: submission.reporter.clone(), action: None };
    Ok(enter(books, ruling, submission.hash, proof.map(offence_key), Some(input))?)
}

/// What [`admit`] would answer. Nothing is written.
pub(crate) fn rehearse(books: &mut Books, submission: &Submission) -> Result<Admitted, Error> {
    Ok(match consider(books, submission)? {
        Ruling::Known(case) => Admitted { case, is_duplicate: true },
        Ruling::New(case) | Ruling::Retried(case) => {
            let case = match Frozen::of(case.clone()) {
                Some(frozen) if frozen.slash.finalizes_at <= books.now() => escrow::as_if_settled(books, frozen)?,
                _ => case,
            };
            Admitted { case, is_duplicate: false }
        }
    })
}

fn consider(books: &mut Books, submission: &Submission) -> Result<Ruling, Error> {
    // A stored hash is a duplicate whatever the checks made of it: its keys may have been rotated since.
    if let Some(case) = books.case(CaseKey::Hash(submission.hash))?.filter(|case| !case.may_be_retried()) {
        return Ok(Ruling::Known(case));
    }
    let evidence = submission.checked.as_ref().map_err(Refusal::clone)?;
    if evidence.offence() == Offence::BadAnchor {
        check_quorum(books, evidence)?;
    }
    check_lead(books, evidence.position())?;
    let charge = Charge {
        hash: evidence.hash(),
        format: evidence.format(),
        offence: evidence.offence(),
        validator_id: evidence.validator().clone(),
        position: evidence.position(),
        key: Some(offence_key(evidence)),
        reporter: submission.reporter.clone(),
        report: None,
    };
    let ruling = rule_on(books, &charge)?;
    if let Ruling::New(case) | Ruling::Retried(case) = &ruling {
        check_saturation(books, case)?;
    }
    Ok(ruling)
}

fn check_quorum(books: &mut Books, evidence: &VerifiedEvidence) -> Result<(), Error> {
    let (_, epoch) = verdict::date(books, evidence.position())?;
    let committee = books.committee(epoch)?;
    let (members, quorum) = (evidence.witnesses().iter().filter(|id| committee.has(id)).count(), committee.quorum());
    if members < quorum as usize {
        refuse!(
            NoQuorum,
            "statements: {members} other members of epoch {epoch}'s committee name the other anchor; add vertices \
             until {quorum} do (GET /epochs/{epoch} lists the members)"
        );
    }
    Ok(())
}

/// A validator can sign proofs against itself without end, so those that cost it nothing come to an end.
fn check_saturation(books: &mut Books, case: &Case) -> Result<(), Error> {
    if case.slash().is_some_and(|slash| slash.amount > Amount::ZERO) {
        return Ok(());
    }
    let (id, arrivals) = (&case.validator_id, books.validator(&case.validator_id)?.arrivals.get(books.epoch()));
    if arrivals >= books.policy().saturation_cases {
        let next_epoch = books.network().boundary_after(books.now());
        refuse!(
            Saturated,
            "{arrivals} cases of {id} have arrived in this epoch, and this one would take no stake; send it again \
             from {next_epoch}"
        );
    }
    Ok(())
}

pub(super) fn rule_on(books: &mut Books, charge: &Charge) -> Result<Ruling, Failure> {
    let known = charge.key.map(|key| books.case(key)).transpose()?.flatten();
    let validator = books.validator(&charge.validator_id)?;
    let Some(first) = known else {
        return Ok(Ruling::New(verdict::judge(books, charge, &validator)?));
    };
    if first.may_be_retried() {
        let anew = verdict::judge(books, &Charge { reporter: first.reporter.clone(), ..charge.clone() }, &validator)?;
        if anew.state() == State::Frozen {
            let Case { epoch, offence_time, received_at, outcome, .. } = anew;
            return Ok(Ruling::Retried(Case { epoch, offence_time, received_at, outcome, ..first }));
        }
    }
    Ok(Ruling::Known(first))
}

/// Writes a ruling on the charge with this `hash` and offence `key`.
pub(super) fn enter(
    books: &mut Books,
    ruling: Ruling,
    hash: Digest,
    key: Option<CaseKey>,
    input: Option<Input>,
) -> Result<Admitted, Failure> {
    let case = match ruling {
        Ruling::Known(mut case) => {
            if add_alias(books, &mut case, hash) {
                let data = CaseAliased { hash: case.hash, validator_id: case.validator_id.clone(), alias: hash };
                books.journal(EventType::CaseAliased, Some(&case.validator_id), &data, input)?;
                books.put_case(case.clone());
            }
            return Ok(Admitted { case, is_duplicate: true });
        }
        Ruling::Retried(mut case) => {
            add_alias(books, &mut case, hash);
            case
        }
        Ruling::New(case) => {
            [Some(CaseKey::Hash(hash)), key].into_iter().flatten().for_each(|key| books.put_case_key(key, &case));
            books.credit(&case, |reporter| reporter.cases += 1)?;
            case
        }
    };
    Ok(Admitted { case: open(books, case, input)?, is_duplicate: false })
}

fn add_alias(books: &mut Books, case: &mut Case, hash: Digest) -> bool {
    let is_new = hash != case.hash && !case.aliases.contains(&hash) && case.aliases.len() < MAX_ALIASES;
    if is_new {
        case.aliases.push(hash);
        books.put_case_key(CaseKey::Hash(hash), case);
    }
    is_new
}

fn open(books: &mut Books, mut case: Case, input: Option<Input>) -> Result<Case, Failure> {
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
    case.steps.push(books.journal(kind, Some(&case.validator_id), &data, input)?);

    let mut validator = books.validator(&case.validator_id)?;
    validator.arrivals.raise(books.epoch());
    if let Some(frozen) = Frozen::of(case.clone()) {
        return escrow::freeze(books, validator, frozen);
    }
    books.put_validator(validator);
    books.put_case(case.clone());
    Ok(case)
}
