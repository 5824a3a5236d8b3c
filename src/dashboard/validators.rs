//! The list of validators. They are few enough to search and sort in memory, by values that no column holds.

use std::cmp::Ordering;
use std::num::NonZeroUsize;

use askama::Template;
use serde::{Deserialize, Serialize};

use super::page::{Answer, Asked, Link, PAGE_ROWS, Section, Visit, href};
use super::text::{Readable as _, counted, label};
use crate::api::InQuery;
use crate::rules::Failure;
use crate::rules::validator::Bond;
use crate::store::Snapshot;
use crate::types::{Epoch, Name, keywords};
use crate::views::ValidatorView;

/// A word for how a validator stands, with its class in the style sheet.
pub(super) struct Badge {
    pub label: String,
    pub tone: &'static str,
}

pub(super) fn badges(validator: &ValidatorView, epoch: Epoch) -> Vec<Badge> {
    let jail = validator.jail.as_ref();
    let badges = [
        (jail.is_some_and(|jail| jail.permanent), "Removed for good".into(), "bad"),
        (jail.is_some_and(|jail| !jail.permanent), "Jailed".into(), "bad"),
        (validator.ban_until_epoch.is_some_and(|until| epoch < until), "Banned".into(), "warn"),
        (validator.in_committee, "In committee".into(), "good"),
        (validator.status != Bond::Bonded || !validator.in_committee, label(validator.status.as_str()), "plain"),
    ];
    badges.into_iter().filter(|(holds, ..)| *holds).map(|(_, label, tone)| Badge { label, tone }).collect()
}

/// The validators with `text` in their id, name, operator or one of their keys, in either case. By id.
pub(super) async fn matching(snapshot: &mut Snapshot, text: &str) -> Result<Vec<ValidatorView>, Failure> {
    // Any few hex digits are somewhere in most keys.
    const SHORTEST_KEY_PART: usize = 12;
    let (text, epoch) = (text.to_lowercase(), snapshot.epoch());
    let (validators, committee) = (snapshot.validators(None, usize::MAX).await?, snapshot.committee(epoch).await?);
    let matches = |validator: &ValidatorView| {
        let names = validator.name.iter().chain(&validator.operator).map(Name::as_str).chain([validator.id.as_str()]);
        let mut keys = validator.keys.iter().map(|it| &it.key).chain(&validator.control_key);
        names.map(str::to_lowercase).any(|name| name.contains(&text))
            || (text.len() >= SHORTEST_KEY_PART && keys.any(|key| key.to_string().contains(&text)))
    };
    Ok(validators.into_iter().map(|each| ValidatorView::new(each, &committee, epoch)).filter(matches).collect())
}

keywords! {
    #[derive(Default)]
    enum Sort {
        #[default]
        Stake = "stake",
        Frozen = "frozen",
        Score = "score",
        Strikes = "strikes",
        Name = "name",
    }
}

impl Sort {
    fn label(self) -> &'static str {
        match self {
            Self::Stake => "Most stake",
            Self::Frozen => "Most frozen",
            Self::Score => "Lowest reputation",
            Self::Strikes => "Most strikes",
            Self::Name => "Name",
        }
    }

    fn compare(self, a: &ValidatorView, b: &ValidatorView) -> Ordering {
        let name = |it: &ValidatorView| it.name.as_ref().map_or(it.id.as_str(), Name::as_str).to_lowercase();
        match self {
            Self::Stake => b.stake.cmp(&a.stake),
            Self::Frozen => b.frozen.cmp(&a.frozen),
            Self::Score => a.score.cmp(&b.score),
            Self::Strikes => b.strikes.cmp(&a.strikes),
            Self::Name => name(a).cmp(&name(b)),
        }
    }
}

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Query {
    #[serde(skip_serializing_if = "String::is_empty")]
    q: String,
    sort: Sort,
    page: Option<NonZeroUsize>,
}

/// A table of validators.
#[derive(Template)]
#[template(path = "parts/roster.html")]
pub(super) struct Roster {
    pub validators: Vec<ValidatorView>,
    pub epoch: Epoch,
}

impl Roster {
    fn badges(&self, validator: &ValidatorView) -> Vec<Badge> {
        badges(validator, self.epoch)
    }
}

#[derive(Template)]
#[template(path = "validators.html")]
struct Validators {
    query: Query,
    sorts: Vec<Link>,
    found: String,
    roster: Roster,
    page: usize,
    pages: usize,
    previous: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Query>>) -> Answer {
    let InQuery(query) = query?;
    let mut validators = matching(&mut visit.snapshot, query.q.trim()).await?;
    validators.sort_by(|a, b| query.sort.compare(a, b));
    let pages = validators.len().div_ceil(PAGE_ROWS).max(1);
    let page = query.page.map_or(1, NonZeroUsize::get).min(pages);
    let at = |sort, page| href("/ui/validators", &Query { q: query.q.clone(), sort, page: NonZeroUsize::new(page) });
    let choice = |&sort: &Sort| Link { href: at(sort, 1), label: sort.label(), is_current: sort == query.sort };
    let list = Validators {
        sorts: Sort::ALL.iter().map(choice).collect(),
        found: counted(validators.len() as u64, "validator"),
        roster: Roster {
            validators: validators.into_iter().skip((page - 1) * PAGE_ROWS).take(PAGE_ROWS).collect(),
            epoch: visit.status.epoch,
        },
        page,
        pages,
        previous: (page > 1).then(|| at(query.sort, page - 1)),
        next: (page < pages).then(|| at(query.sort, page + 1)),
        query,
    };
    visit.page(Section::Validators, "Validators", &list)
}
