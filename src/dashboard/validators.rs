//! The list of validators. They are few enough to search and sort in memory, by values that no column holds.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Arc;

use askama::Template;
use serde::{Deserialize, Serialize};

use super::chain::UptimeStrip;
use super::page::{Answer, Asked, Link, PAGE_ROWS, Section, Visit, href};
use super::text::{Readable as _, counted, label};
use crate::api::InQuery;
use crate::labels::Labels;
use crate::rules::Failure;
use crate::rules::validator::Bond;
use crate::types::{Epoch, Name, ValidatorId, keywords};
use crate::views::ValidatorView;
use crate::views::chain::{self, UptimeView};

/// Empty on a portal that follows no chain.
type Uptimes = BTreeMap<ValidatorId, UptimeView>;

/// A word for how a validator stands, with its class in the style sheet.
pub(super) struct Badge {
    pub label: String,
    pub tone: &'static str,
}

pub(super) fn badges(validator: &ValidatorView, epoch: Epoch) -> Vec<Badge> {
    let jail = validator.jail.as_ref();
    let badges = [
        (jail.is_some_and(|jail| jail.permanent), "Jailed for good".into(), "bad"),
        (jail.is_some_and(|jail| !jail.permanent), "Jailed".into(), "bad"),
        (validator.ban_until_epoch.is_some_and(|until| epoch < until), "Banned".into(), "warn"),
        (validator.in_committee, "In committee".into(), "good"),
        (validator.status != Bond::Bonded || !validator.in_committee, label(validator.status.as_str()), "plain"),
    ];
    badges.into_iter().filter(|(holds, ..)| *holds).map(|(_, label, tone)| Badge { label, tone }).collect()
}

/// The validators with `text` in their id, name, operator or one of their keys, in either case. By id.
pub(super) async fn matching(visit: &mut Visit, text: &str) -> Result<Vec<ValidatorView>, Failure> {
    // Any few hex digits are somewhere in most keys.
    const SHORTEST_KEY_PART: usize = 12;
    let text = text.to_lowercase();
    let epoch = visit.status.epoch;
    let validators = visit.snapshot.validators(None, usize::MAX).await?;
    let committee = visit.snapshot.committee(epoch).await?;
    let matches = |validator: &ValidatorView| {
        let names = validator.name.iter().chain(&validator.operator).map(Name::as_str).chain([validator.id.as_str()]);
        let mut keys = validator.keys.iter().map(|it| &it.key).chain(&validator.control_key);
        names.map(str::to_lowercase).any(|name| name.contains(&text))
            || (text.len() >= SHORTEST_KEY_PART && keys.any(|key| key.to_string().contains(&text)))
    };
    let views = validators.into_iter().map(|each| ValidatorView::new(each, &committee, epoch));
    Ok(views.map(|view| with_name(visit, view)).filter(matches).collect())
}

/// The validator under the name that pages give it, with the operator that a node names if the registry has none.
pub(super) fn with_name(visit: &Visit, view: ValidatorView) -> ValidatorView {
    let operator = view.operator.clone().or_else(|| visit.chain_names.get(&view.id)?.operator.clone());
    ValidatorView { name: visit.validator_name(&view.id, view.name.clone()), operator, ..view }
}

keywords! {
    #[derive(Default)]
    enum Sort {
        #[default]
        Stake = "stake",
        Frozen = "frozen",
        Score = "score",
        Strikes = "strikes",
        Missed = "missed",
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
            Self::Missed => "Most missed blocks",
            Self::Name => "Name",
        }
    }

    fn compare(self, a: &ValidatorView, b: &ValidatorView, uptimes: &Uptimes) -> Ordering {
        let missed = |it: &ValidatorView| uptimes.get(&it.id).map(|uptime| uptime.missed);
        let name = |it: &ValidatorView| it.name.as_ref().map_or(it.id.as_str(), Name::as_str).to_lowercase();
        match self {
            Self::Stake => (b.power, b.stake).cmp(&(a.power, a.stake)),
            Self::Frozen => b.frozen.cmp(&a.frozen),
            Self::Score => a.score.cmp(&b.score),
            Self::Strikes => b.strikes.cmp(&a.strikes),
            Self::Missed => missed(b).cmp(&missed(a)),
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
#[template(path = "parts/validator_table.html")]
pub(super) struct ValidatorTable {
    labels: Arc<Labels>,
    pub validators: Vec<ValidatorView>,
    uptimes: Uptimes,
    epoch: Epoch,
}

impl ValidatorTable {
    pub async fn load(visit: &mut Visit, validators: Vec<ValidatorView>) -> Result<Self, Failure> {
        let uptimes = chain::uptimes(&mut visit.snapshot).await?;
        Ok(Self { labels: visit.labels.clone(), validators, uptimes, epoch: visit.status.epoch })
    }

    fn strip(&self, validator: &ValidatorView) -> Option<UptimeStrip> {
        self.uptimes.get(&validator.id).map(|uptime| UptimeStrip { uptime: uptime.clone() })
    }

    /// Only a network whose stake moves gives its validators a power.
    fn has_power(&self) -> bool {
        self.validators.iter().any(|validator| validator.power.is_some())
    }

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
    table: ValidatorTable,
    page: usize,
    pages: usize,
    previous: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Query>>) -> Answer {
    let InQuery(query) = query?;
    let validators = matching(&mut visit, query.q.trim()).await?;
    let found = validators.len();
    let mut table = ValidatorTable::load(&mut visit, validators).await?;
    table.validators.sort_by(|a, b| query.sort.compare(a, b, &table.uptimes));
    let pages = found.div_ceil(PAGE_ROWS).max(1);
    let page = query.page.map_or(1, NonZeroUsize::get).min(pages);
    let at = |sort, page| href("/ui/validators", &Query { q: query.q.clone(), sort, page: NonZeroUsize::new(page) });
    let choice = |&sort: &Sort| Link { href: at(sort, 1), label: sort.label(), is_current: sort == query.sort };
    table.validators = table.validators.into_iter().skip((page - 1) * PAGE_ROWS).take(PAGE_ROWS).collect();
    let list = Validators {
        sorts: Sort::ALL.iter().filter(|sort| **sort != Sort::Missed || visit.chain.is_some()).map(choice).collect(),
        found: counted(found as u64, "validator"),
        table,
        page,
        pages,
        previous: (page > 1).then(|| at(query.sort, page - 1)),
        next: (page < pages).then(|| at(query.sort, page + 1)),
        query,
    };
    visit.page(Section::Validators, "Validators", &list)
}
