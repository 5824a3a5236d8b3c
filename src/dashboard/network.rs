//! The network: its chain, who may act, its calendar, its pardons and its policy.

use askama::Template;

use super::chain::Tone as _;
use super::context::{PageContext, PageResult};
use super::policy::{self, Group};
use super::shell::Section;
use super::text::{Readable as _, label};
use crate::display::{Labels, counted, positions};
use crate::rules::records::network::Root;
use crate::rules::records::pardon::Pardoned;
use crate::types::Offence;
use crate::views::StatusView;
use crate::views::chain::ChainView;

/// How many of the latest pardons are shown.
const MAX_PARDONS: usize = 50;

#[derive(Template)]
#[template(path = "network.html")]
struct NetworkPage<'a> {
    labels: &'a Labels,
    status: &'a StatusView,
    chain: Option<&'a ChainView>,
    root: Option<&'a Root>,
    pace_ms: u64,
    policy: [Group; 4],
}

impl NetworkPage<'_> {
    fn pardons(&self) -> Vec<String> {
        self.status.pardons.iter().rev().take(MAX_PARDONS).map(Self::pardon).collect()
    }

    fn pardon(pardon: &Pardoned) -> String {
        let whom = match &pardon.validators {
            None => "Every validator".into(),
            Some(ids) if ids.len() <= 3 => Vec::from_iter(ids.iter().map(|id| id.as_str())).join(", "),
            Some(ids) => counted(ids.len() as u64, "validator"),
        };
        format!("{whom}, at {}", positions(pardon.from_position, pardon.to_position))
    }

    fn jail(&self, offence: &Offence) -> &'static str {
        match (self.status.policy.offences.get(offence).is_some_and(|terms| terms.jail), offence) {
            (false, _) => "No",
            (true, Offence::Downtime | Offence::ShareWithholding) => "Past a threshold",
            (true, _) if offence.is_safety() && self.status.policy.safety_jail_permanent => "For good",
            (true, _) => "Yes",
        }
    }
}

pub(super) async fn show(context: PageContext) -> PageResult {
    let page = NetworkPage {
        labels: &context.labels,
        status: &context.status,
        chain: context.chain.as_ref(),
        root: context.snapshot.network.root.as_ref(),
        pace_ms: context.snapshot.network.pace(),
        policy: policy::groups(&context.status.policy, &context.labels),
    };
    context.page(Section::Network, "Network", &page)
}
