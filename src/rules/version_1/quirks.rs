//! The differences of version 1 that a replay of its journal entries needs.

use serde::Serialize;
use serde_json::value::RawValue;

use crate::rules::policy::{Policy, Preset};
use crate::rules::records::action::Action;
use crate::rules::records::case::{Case, NotEnforced};
use crate::rules::records::version::RulesVersion;
use crate::rules::refusal::refuse;
use crate::rules::{Books, Failure, Refusal};
use crate::types::{Amount, Name};

/// A way in which version 1 differs from today's rules.
#[derive(Clone, Copy)]
pub(in crate::rules) enum Quirk {
    /// An offence at a position in a later epoch is dated by its receipt, like any other that lies ahead.
    DatesByReceipt,
    /// *B* is the stake at the offence time, with nothing added back for earlier penalties.
    AddsNothingBack,
    /// Only a safety case that was recorded as `expired` is judged again.
    RetriesOnlyExpired,
    /// One slot is one offence, whichever chain id its messages name. An offence that was stored this way never gets a
    /// second case under a later version.
    IgnoresChainId,
    /// `set_chain_id` may start at or below the first position.
    ForksAtAnyPosition,
    /// Under `safety_jail_permanent` too, an offence from before the last unjail jails nobody.
    UnjailClearsPermanentJail,
    /// A proof that takes no stake is `saturated` even if it would jail or add to *k*.
    SaturatesEveryFreeProof,
    /// A pardon excuses a whole report if it covers its last round, and else none of it.
    PardonsByLastRound,
    /// With no escrow, an observer's report is final at once.
    ReportsMayBeFinalAtOnce,
    /// A name earns on `reports_per_epoch` cases in an epoch, and only on those that freeze stake.
    CapsRewards,
    /// A key that is rotated out stays the control key.
    RotationKeepsControl,
    /// Each action collects its own approvals.
    NoPooling,
    /// A proof is stored with all its unsigned bytes, and becomes an alias whatever its size.
    KeepsUnsignedBytes,
    /// Cases do not note which policy they were accepted under.
    UnnumberedPolicies,
}

impl Books<'_> {
    /// Every quirk holds in version 1 and in no later one. The argument only documents which one the caller means.
    pub(in crate::rules) fn has_quirk(&self, _quirk: Quirk) -> bool {
        self.rules_version() == RulesVersion::FIRST
    }
}

/// [`Quirk::KeepsUnsignedBytes`], for those who read a journal's proofs.
pub(crate) fn keeps_unsigned_bytes(version: RulesVersion) -> bool {
    version == RulesVersion::FIRST
}

/// [`Quirk::RetriesOnlyExpired`]
pub(in crate::rules) fn may_be_retried(case: &Case) -> bool {
    case.offence.is_safety() && case.not_enforced() == Some(NotEnforced::Expired)
}

/// [`Quirk::CapsRewards`]: whether `name` earns on a case that freezes `amount`.
pub(in crate::rules) fn earns(books: &mut Books, name: &Name, amount: Amount) -> Result<bool, Failure> {
    let limit = books.policy().reports_per_epoch;
    Ok(amount > Amount::ZERO && (limit == 0 || books.reporter(name)?.rewarded.get(books.epoch()) < limit))
}

/// [`Quirk::CapsRewards`]: uses up one of the reporter's rewards of this epoch.
pub(in crate::rules) fn count_reward(books: &mut Books, name: Option<&Name>) -> Result<(), Failure> {
    let epoch = books.epoch();
    books.update_reporter(name, |reporter| reporter.rewarded.raise(epoch))
}

/// Refuses the actions and fields that came after version 1.
pub(in crate::rules) fn check_action(books: &Books, action: &Action) -> Result<(), Refusal> {
    let is_later = match action {
        Action::Revoke(_) | Action::Reply(_) | Action::Payout(_) | Action::SetStakes(_) | Action::TrustHeader(_) => {
            true
        }
        Action::Void(void) => void.partial,
        Action::Reduce(reduce) => reduce.partial,
        Action::Mark(mark) => mark.position_ms.is_some(),
        Action::SetPolicy(set) => ["auto_unjail", "trust_seconds"].iter().any(|name| set.policy.contains_key(*name)),
        _ => false,
    };
    if is_later && books.rules_version() == RulesVersion::FIRST {
        refuse!(InvalidAction, "version 1 of the rules has no such {}", action.kind());
    }
    Ok(())
}

/// Refuses a header, of which version 1 knows nothing.
pub(in crate::rules) fn check_header(books: &Books) -> Result<(), Refusal> {
    if books.rules_version() == RulesVersion::FIRST {
        refuse!(Malformed, "version 1 of the rules follows no chain");
    }
    Ok(())
}

/// The `data` of the genesis entry. In version 1 its policy lacks the settings that came later.
pub(in crate::rules) fn genesis_data(books: &Books, genesis_entry: &impl Serialize) -> Result<Box<RawValue>, Failure> {
    let mut json = serde_json::to_string(genesis_entry)?;
    if books.rules_version() == RulesVersion::FIRST {
        let Policy { auto_unjail, trust_seconds, .. } = Policy::preset(Preset::Graduated);
        // This text cannot occur inside a name, since JSON escapes the quotes within a string.
        json = json.replacen(&format!(r#","auto_unjail":{auto_unjail},"trust_seconds":{trust_seconds}"#), "", 1);
    }
    Ok(RawValue::from_string(json)?)
}
