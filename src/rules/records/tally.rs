//! Running sums over a validator's cases, which save the rules from scanning them.
//!
//! A sum does not depend on the order in which its cases were added, and a frozen case can be subtracted again.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};
use serde_tuple::Serialize_tuple;

use super::case::{Slash, State};
use super::committee::Committee;
use crate::types::{Amount, Bps, Epoch, Offence, Seq, Timestamp, ValidatorId};

/// Whether a case is being added to the counts or taken from them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    In,
    Out,
}

impl Direction {
    pub fn apply<T: Copy + Add<Output = T> + Sub<Output = T>>(self, sum: &mut T, part: T) {
        *sum = if self == Self::In { *sum + part } else { *sum - part };
    }

    pub fn reversed(self) -> Self {
        if self == Self::In { Self::Out } else { Self::In }
    }
}

/// Which of the two assessments is being made, and so which cases count.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// The live cases count.
    Acceptance,
    /// The finalized cases count.
    Deadline,
}

/// The live cases of one validator: those dated in one epoch, or its safety cases of all epochs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Tally {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    frozen: BTreeMap<Offence, Totals>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    finalized: BTreeMap<Offence, Totals>,
    /// What its safety cases took, by the time at which they did.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    takings: BTreeMap<Timestamp, Amount>,
}

pub(crate) type TallyKey = (Epoch, ValidatorId);

/// Cases of one offence and one state. It is stored as a JSON array, so a new field goes last.
#[derive(Clone, Debug, Default, Serialize_tuple, Deserialize)]
pub(crate) struct Totals {
    /// Cases, reports or rounds.
    units: u128,
    pub assessed: Amount,
    /// The sum of [`Slash::charged`].
    charged: Amount,
    /// How many cases have each *B*. For finalized cases only the largest *B* is kept.
    bases: BTreeMap<Amount, u64>,
    /// How many cases were accepted at each rate, oldest policy first.
    rates: Vec<(Rate, u64)>,
}

/// What an offence cost under one policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize_tuple, Deserialize)]
pub(crate) struct Rate {
    /// The journal entry that set the policy. It comes first, so that rates sort by age.
    pub policy_seq: Seq,
    pub rate: Bps,
    pub maximum: Bps,
}

impl Tally {
    /// Counts a frozen case in or out, or a finalized one in.
    pub fn count(&mut self, offence: Offence, slash: &Slash, direction: Direction) {
        let is_final = slash.state == State::Finalized;
        let by_offence = if is_final { &mut self.finalized } else { &mut self.frozen };
        let totals = by_offence.entry(offence).or_default();
        totals.count(slash, direction);
        while is_final && totals.bases.len() > 1 {
            totals.bases.pop_first();
        }
        by_offence.retain(|_, totals| !totals.rates.is_empty());
        if is_final && offence.is_safety() && slash.amount > Amount::ZERO {
            *self.takings.entry(slash.finalizes_at).or_default() += slash.amount;
        }
    }

    pub fn counted_at(&self, stage: Stage) -> CountedCases<'_> {
        CountedCases { finalized: &self.finalized, frozen: (stage == Stage::Acceptance).then_some(&self.frozen) }
    }

    pub fn has_safety_case(&self) -> bool {
        self.frozen.keys().chain(self.finalized.keys()).any(|offence| offence.is_safety())
    }

    /// What its safety cases had taken by the end of the millisecond `time`.
    pub fn taken_by(&self, time: Timestamp) -> Amount {
        self.takings.range(..=time).map(|(_, amount)| *amount).sum()
    }
}

impl Totals {
    fn count(&mut self, slash: &Slash, direction: Direction) {
        let terms = &slash.terms;
        direction.apply(&mut self.units, terms.units.into());
        direction.apply(&mut self.assessed, slash.assessment.assessed);
        direction.apply(&mut self.charged, slash.charged());

        let with_base = self.bases.entry(terms.base).or_default();
        direction.apply(with_base, 1);
        if *with_base == 0 {
            self.bases.remove(&terms.base);
        }
        let rate = Rate { policy_seq: terms.policy_seq, rate: terms.rate, maximum: terms.maximum };
        let index = self.rates.binary_search_by_key(&rate, |(known, _)| *known).unwrap_or_else(|index| {
            self.rates.insert(index, (rate, 0));
            index
        });
        direction.apply(&mut self.rates[index].1, 1);
        self.rates.retain(|(_, cases)| *cases > 0);
    }
}

/// The cases of a tally that count at one [`Stage`].
#[derive(Clone, Copy)]
pub(crate) struct CountedCases<'a> {
    finalized: &'a BTreeMap<Offence, Totals>,
    frozen: Option<&'a BTreeMap<Offence, Totals>>,
}

impl<'a> CountedCases<'a> {
    /// The totals of the offences that `counts` picks.
    pub fn totals(self, counts: impl Fn(Offence) -> bool) -> impl Iterator<Item = &'a Totals> {
        let all = self.finalized.iter().chain(self.frozen.into_iter().flatten());
        all.filter(move |(offence, _)| counts(**offence)).map(|(_, totals)| totals)
    }

    pub fn units(self, offence: Offence) -> u64 {
        let units: u128 = self.totals(|other| other == offence).map(|totals| totals.units).sum();
        units.try_into().unwrap_or(u64::MAX)
    }

    pub fn safety_cases(self) -> u64 {
        self.totals(Offence::is_safety).map(|totals| totals.units as u64).sum()
    }

    pub fn charged(self, counts: impl Fn(Offence) -> bool) -> Amount {
        self.totals(counts).map(|totals| totals.charged).sum()
    }

    pub fn largest_base(self, counts: impl Fn(Offence) -> bool) -> Amount {
        self.totals(counts).filter_map(|totals| totals.bases.keys().next_back().copied()).max().unwrap_or_default()
    }

    /// Each rate of an offence, with how many cases were accepted under its policy or an earlier one.
    pub fn rates(self, offence: Offence) -> Vec<(Rate, u64)> {
        let totals = self.totals(|other| other == offence);
        let mut rates: Vec<_> = totals.flat_map(|totals| totals.rates.iter().copied()).collect();
        rates.sort_unstable();
        let mut so_far = 0;
        for (_, cases) in &mut rates {
            so_far += *cases;
            *cases = so_far;
        }
        rates
    }
}

/// The validators that have a live safety case dated in one epoch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Offenders {
    all: u32,
    /// How many of them are in that epoch's committee, leaving out the `early` ones.
    members: u32,
    /// Those that were counted before the epoch began, when its committee was not known.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    early: BTreeSet<ValidatorId>,
}

/// How many validators besides the accused have a live safety case in an epoch.
#[derive(Clone, Copy)]
pub(crate) struct OtherOffenders {
    /// *k*: those that are in the epoch's committee.
    pub members: u32,
    pub all: u32,
}

impl Offenders {
    /// `committee` is None while the epoch has not begun.
    pub fn count(&mut self, id: &ValidatorId, committee: Option<&Committee>, direction: Direction) {
        direction.apply(&mut self.all, 1);
        if direction == Direction::Out && self.early.remove(id) {
            return;
        }
        match committee {
            Some(committee) => direction.apply(&mut self.members, committee.has(id).into()),
            None => drop(self.early.insert(id.clone())),
        }
    }

    /// `own` is the validator to leave out, if it is among them.
    pub fn without(&self, own: Option<&ValidatorId>, committee: &Committee) -> OtherOffenders {
        let members = self.members + self.early.iter().filter(|id| committee.has(id)).count() as u32;
        OtherOffenders {
            members: members.saturating_sub(own.is_some_and(|id| committee.has(id)).into()),
            all: self.all - u32::from(own.is_some()),
        }
    }
}

/// A counter for one epoch, which starts again from 0 when a later epoch raises it.
#[derive(Clone, Copy, Debug, Default, Serialize_tuple, Deserialize)]
pub(crate) struct EpochCount {
    epoch: Epoch,
    count: u32,
}

impl EpochCount {
    pub fn get(self, epoch: Epoch) -> u32 {
        if self.epoch == epoch { self.count } else { 0 }
    }

    pub fn raise(&mut self, epoch: Epoch) {
        if epoch >= self.epoch {
            *self = Self { epoch, count: self.get(epoch).saturating_add(1) };
        }
    }

    pub fn lower(&mut self, epoch: Epoch) {
        if epoch == self.epoch {
            self.count = self.count.saturating_sub(1);
        }
    }
}

/// The other cases that an assessment depends on.
pub(crate) struct OtherCases<'a> {
    /// The validator's cases dated in the same epoch.
    pub in_epoch: CountedCases<'a>,
    /// Its safety cases of all epochs.
    pub ever: CountedCases<'a>,
    pub others: OtherOffenders,
}
