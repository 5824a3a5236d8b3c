//! The list of validators, filtered and sorted.

use std::collections::HashMap;

use serde::Deserialize;
use utoipa::IntoParams;

use super::{Page, Paging, ValidatorView};
use crate::rules::Error;
use crate::rules::records::validator::Bond;
use crate::store::Snapshot;
use crate::types::{Figure, Order, keywords};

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
    /// By default `id`. A validator whose sort value changes between two pages may be listed twice, or not at all.
    pub sort: Option<ValidatorSort>,
}

impl ValidatorSort {
    fn order(self) -> Order {
        let figure = match self {
            Self::Id => None,
            Self::Stake | Self::StakeDescending => Some(Figure::Stake),
            Self::Power | Self::PowerDescending => Some(Figure::Power),
            Self::Frozen | Self::FrozenDescending => Some(Figure::Frozen),
            Self::Score | Self::ScoreDescending => Some(Figure::Score),
            Self::Strikes | Self::StrikesDescending => Some(Figure::Strikes),
        };
        Order { figure, is_descending: self.as_str().starts_with('-') }
    }
}

impl ValidatorStanding {
    fn bond(self) -> Option<Bond> {
        match self {
            Self::Bonded => Some(Bond::Bonded),
            Self::Unbonding => Some(Bond::Unbonding),
            Self::Withdrawn => Some(Bond::Withdrawn),
            Self::Jailed => None,
        }
    }
}

/// Only the validators of the page are loaded.
pub(crate) async fn validators(
    snapshot: &mut Snapshot,
    filter: &Filter,
    paging: &Paging,
) -> Result<Page<ValidatorView>, Error> {
    let sort = filter.sort.unwrap_or(ValidatorSort::Id);
    if filter.status.is_none() && sort == ValidatorSort::Id {
        return super::validators(snapshot, paging).await;
    }
    let bond = filter.status.and_then(ValidatorStanding::bond);
    let only_jailed = filter.status == Some(ValidatorStanding::Jailed);
    let ranks = snapshot.ranks(sort.order(), bond, only_jailed, paging.after()?.as_ref(), paging.rows()?).await?;
    let Page { items: ids, next } = paging.page(ranks, ToString::to_string, |rank| rank.id)?;

    let epoch = snapshot.epoch();
    let committee = snapshot.committee(epoch).await?;
    let rows = snapshot.validators_among(&ids).await?;
    let mut rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id.clone(), row)).collect();
    let in_order = ids.iter().filter_map(|id| rows.remove(id));
    Ok(Page { items: in_order.map(|row| ValidatorView::new(row, &committee, epoch)).collect(), next })
}
