//! The list of validators.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Arc;

use askama::Template;
use serde::{Deserialize, Serialize};

use super::chain::UptimeStrip;
use super::context::{Extracted, PageContext, PageResult};
use super::query::{PAGE_ROWS, href};
use super::shell::{Link, Section};
use super::text::{Readable as _, label};
use crate::api::InQuery;
use crate::display::{Labels, counted};
use crate::rules::Failure;
use crate::rules::records::validator::{Bond, Validator};
use crate::store::overview::{ValidatorFilter, ValidatorOrder};
use crate::types::{Epoch, Name, ValidatorId, keywords};
use crate::views::ValidatorView;
use crate::views::chain::{self, UptimeView};

/// Empty on a portal that follows no chain.
type Uptimes = BTreeMap<ValidatorId, UptimeView>;

/// A word for a validator's status, with its CSS class.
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

/// A search for `text` in the id, name, label, operator and keys of validators, ignoring case.
fn search_for(context: &PageContext, text: &str) -> ValidatorFilter {
    let text = text.to_lowercase().replace(char::is_control, "\u{fffd}");
    let from_nodes = context.chain_names.iter();
    let from_nodes = from_nodes.flat_map(|(id, it)| it.moniker.iter().chain(&it.operator).map(move |name| (id, name)));
    let matches = |(_, name): &(&ValidatorId, &Name)| !text.is_empty() && name.as_str().to_lowercase().contains(&text);
    let also = context.labels.validators.iter().chain(from_nodes).filter(matches).map(|(id, _)| id.clone()).collect();
    ValidatorFilter { text, also }
}

/// At most `limit` validators that match `text`. One that has it as its id comes first.
pub(super) async fn matching(
    context: &mut PageContext,
    text: &str,
    limit: usize,
) -> Result<Vec<ValidatorView>, Failure> {
    let search = search_for(context, text);
    let by_name = ValidatorOrder::Name(BTreeMap::new());
    let mut records = context.snapshot.matching_validators(&search, &by_name, 0..limit).await?;
    if let Ok(id) = text.parse::<ValidatorId>() {
        records.retain(|record| record.id != id);
        records.splice(..0, context.snapshot.validator(&id).await?);
        records.truncate(limit);
    }
    views_of(context, records).await
}

async fn views_of(context: &mut PageContext, records: Vec<Validator>) -> Result<Vec<ValidatorView>, Failure> {
    let epoch = context.status.epoch;
    let committee = context.snapshot.committee(epoch).await?;
    Ok(records.into_iter().map(|record| with_name(context, ValidatorView::new(record, &committee, epoch))).collect())
}

/// The validator under the name that pages give it, with the operator that a node names if the registry has none.
pub(super) fn with_name(context: &PageContext, view: ValidatorView) -> ValidatorView {
    let operator = view.operator.clone().or_else(|| context.chain_names.get(&view.id)?.operator.clone());
    ValidatorView { name: context.validator_name(&view.id, view.name.clone()), operator, ..view }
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

    async fn order(self, context: &mut PageContext) -> Result<ValidatorOrder, Failure> {
        Ok(match self {
            Self::Stake => ValidatorOrder::MostPower,
            Self::Frozen => ValidatorOrder::MostFrozen,
            Self::Score => ValidatorOrder::LowestScore,
            Self::Strikes => ValidatorOrder::MostStrikes,
            Self::Missed => {
                // This reuses the order by name, with sort keys that come before any real name and put the most misses
                // first.
                let rank = |(id, uptime): (ValidatorId, UptimeView)| (id, format!("\u{1}{}", u64::MAX - uptime.missed));
                ValidatorOrder::Name(chain::uptimes(&mut context.snapshot).await?.into_iter().map(rank).collect())
            }
            Self::Name => {
                let named_by_nodes: Vec<_> = context.chain_names.keys().cloned().collect();
                let names = context.validator_names(named_by_nodes.iter().collect()).await?;
                let shown = names.iter().chain(&context.labels.validators);
                ValidatorOrder::Name(shown.map(|(id, name)| (id.clone(), name.as_str().to_lowercase())).collect())
            }
        })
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
    pub async fn load(context: &mut PageContext, validators: Vec<ValidatorView>) -> Result<Self, Failure> {
        let uptimes =
            if validators.is_empty() { Uptimes::new() } else { chain::uptimes(&mut context.snapshot).await? };
        Ok(Self { labels: context.labels.clone(), validators, uptimes, epoch: context.status.epoch })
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
struct ValidatorsPage {
    query: Query,
    sorts: Vec<Link>,
    found: String,
    table: ValidatorTable,
    page: usize,
    pages: usize,
    previous: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut context: PageContext, query: Extracted<InQuery<Query>>) -> PageResult {
    let InQuery(query) = query?;
    let search = search_for(&context, query.q.trim());
    let found = context.snapshot.count_matching_validators(&search).await?;
    let pages = found.div_ceil(PAGE_ROWS).max(1);
    let page = query.page.map_or(1, NonZeroUsize::get).min(pages);
    let link = |sort, page| href("/ui/validators", &Query { q: query.q.clone(), sort, page: NonZeroUsize::new(page) });
    let choice = |&sort: &Sort| Link { href: link(sort, 1), label: sort.label(), is_current: sort == query.sort };
    let order = query.sort.order(&mut context).await?;
    let records =
        context.snapshot.matching_validators(&search, &order, (page - 1) * PAGE_ROWS..page * PAGE_ROWS).await?;
    let validators = views_of(&mut context, records).await?;
    let list = ValidatorsPage {
        sorts: Sort::ALL.iter().filter(|sort| **sort != Sort::Missed || context.chain.is_some()).map(choice).collect(),
        found: counted(found as u64, "validator"),
        table: ValidatorTable::load(&mut context, validators).await?,
        page,
        pages,
        previous: (page > 1).then(|| link(query.sort, page - 1)),
        next: (page < pages).then(|| link(query.sort, page + 1)),
        query,
    };
    context.page(Section::Validators, "Validators", &list)
}
