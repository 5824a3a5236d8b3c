//! The list of validators, filtered and sorted. They are few enough to do both in memory.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;
use utoipa::IntoParams;

use super::{Page, Paging, ValidatorView};
use crate::rules::Error;
use crate::rules::validator::Bond;
use crate::store::Snapshot;
use crate::types::{InvalidValue, ValidatorId, keywords};

keywords! {
    /// What validators are sorted by: least first, or with a minus sign greatest first.
    pub(crate) enum ValidatorSort {
        Id = "id",
        Stake = "stake",
        StakeDescending = "-stake",
        Power = "power",
        PowerDescending = "-power",
        Frozen = "frozen",
        FrozenDescending = "-frozen",
        Score = "score",
        ScoreDescending = "-score",
        Strikes = "strikes",
        StrikesDescending = "-strikes",
    }
}

keywords! {
    /// A validator's `status`, or `jailed` for those with a `jail`.
    pub(crate) enum ValidatorStanding {
        Bonded = "bonded",
        Unbonding = "unbonding",
        Withdrawn = "withdrawn",
        Jailed = "jailed",
    }
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Filter {
    pub status: Option<ValidatorStanding>,
    /// By default `id`. A validator whose figure changes during a walk may be seen twice, or not at all.
    pub sort: Option<ValidatorSort>,
}

/// A validator's place in the sorted list, and so a cursor.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u128, ValidatorId);

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.0, self.1)
    }
}

impl FromStr for Rank {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let read = |(figure, id): (&str, &str)| Some(Self(figure.parse().ok()?, id.parse().ok()?));
        text.split_once('/').and_then(read).ok_or_else(|| InvalidValue::expected("a cursor", text))
    }
}

impl ValidatorSort {
    fn rank(self, validator: &ValidatorView) -> Rank {
        let figure = match self {
            Self::Id => 0,
            Self::Stake | Self::StakeDescending => validator.stake.0,
            Self::Power | Self::PowerDescending => validator.power.unwrap_or(validator.stake + validator.frozen).0,
            Self::Frozen | Self::FrozenDescending => validator.frozen.0,
            Self::Score | Self::ScoreDescending => validator.score.into(),
            Self::Strikes | Self::StrikesDescending => validator.strikes as u128,
        };
        Rank(if self.as_str().starts_with('-') { u128::MAX - figure } else { figure }, validator.id.clone())
    }
}

impl ValidatorStanding {
    fn includes(self, validator: &ValidatorView) -> bool {
        match self {
            Self::Bonded => validator.status == Bond::Bonded,
            Self::Unbonding => validator.status == Bond::Unbonding,
            Self::Withdrawn => validator.status == Bond::Withdrawn,
            Self::Jailed => validator.jail.is_some(),
        }
    }
}

pub(crate) async fn validators(
    snapshot: &mut Snapshot,
    filter: &Filter,
    paging: &Paging,
) -> Result<Page<ValidatorView>, Error> {
    let sort = filter.sort.unwrap_or(ValidatorSort::Id);
    if filter.status.is_none() && sort == ValidatorSort::Id {
        return super::validators(snapshot, paging).await;
    }
    let after: Option<Rank> = paging.place()?;
    let mut all = Vec::new();
    let mut walk = Paging::largest();
    loop {
        let page = super::validators(snapshot, &walk).await?;
        all.extend(page.items);
        walk.cursor = page.next;
        if walk.cursor.is_none() {
            break;
        }
    }
    all.retain(|each| filter.status.is_none_or(|status| status.includes(each)) && Some(sort.rank(each)) > after);
    all.sort_by_cached_key(|each| sort.rank(each));
    Ok(paging.page(all, |each| sort.rank(each), |each| each)?)
}
