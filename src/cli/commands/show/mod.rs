//! `slashgate show`

mod print;

use anyhow::bail;
use serde_json::json;

use crate::cli::client::case_table::print_cases;
use crate::cli::client::describe;
use crate::cli::client::incident::frozen_cases;
use crate::cli::client::lookup::{self, HashOrPrefix, Lookup};
use crate::cli::client::names::Names;
use crate::cli::client::portal::{PortalClient, PortalFlag};
use crate::cli::client::preview::Preview;
use crate::cli::local::output::Output;
use crate::rules::Code;
use crate::rules::records::action::{ActionBody, ActionState};
use crate::types::{Digest, Name, ValidatorId, excerpt};
use crate::views::chain::UptimeView;
use crate::views::incident::{IncidentKey, IncidentView};
use crate::views::{ActionView, CaseView, StatusView};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A case or an action by its hash or the start of it, a validator or a reporter by its id or name, or an incident
    /// like equivocation/12 [default: the network]
    what: Option<Name>,
    /// Show the followed chain and its nodes
    #[arg(long, conflicts_with = "what")]
    chain: bool,
    /// Show how many of its last blocks the validator has signed
    #[arg(long, requires = "what")]
    uptime: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let viewer = Viewer { portal: args.portal.connect()?, output: args.output };
    match &args.what {
        None if args.chain => viewer.chain().await,
        None => viewer.network().await,
        Some(validator) if args.uptime => {
            viewer.uptime(&Lookup(Some(&viewer.portal)).validator(validator).await?).await
        }
        Some(what) => viewer.anything(what).await,
    }
}

struct Viewer {
    portal: PortalClient,
    output: Output,
}

impl Viewer {
    /// Tries `what` as a full hash, an incident, a validator, a reporter and the start of a hash, in that order.
    async fn anything(&self, what: &Name) -> anyhow::Result<()> {
        let hash = what.as_str().parse();
        if let Ok(HashOrPrefix::Full(hash)) = hash
            && self.by_hash(hash).await?
        {
            return Ok(());
        }
        if let Ok(id) = what.as_str().parse()
            && self.incident(id).await?
        {
            return Ok(());
        }
        if let Some(id) = lookup::find_validator(&self.portal, what).await? {
            return self.validator(&id).await;
        }
        if let Some(name) = lookup::find_reporter(&self.portal, what).await? {
            let found = self.portal.get(&["reporters", name.as_str()], &[]).await?;
            let names = Names::of_labels(&self.portal).await?;
            return self.output.show(&found, |found| print::reporter(found, &names));
        }
        if let Ok(HashOrPrefix::Prefix(prefix)) = &hash {
            let matches = Lookup(Some(&self.portal)).matches(prefix).await?;
            let hash = lookup::only_match("case or action", prefix, &[matches.cases, matches.actions].concat())?;
            if self.by_hash(hash).await? {
                return Ok(());
            }
        }
        if what.as_str() == "chain" {
            return self.chain().await;
        }
        let portal = self.portal.link(&[]);
        let what = excerpt(what.as_str());
        bail!(
            Code::NotFound
                .because(format!("{what} is no case, action, open incident, validator or reporter at {portal}"))
        )
    }

    async fn network(&self) -> anyhow::Result<()> {
        let status: StatusView = self.portal.get(&["status"], &[]).await?;
        let chain = self.portal.find(&["chain"]).await?;
        let names = Names::of_labels(&self.portal).await?;
        self.output.show(&status, |status| print::network(status, chain.as_ref(), &names))
    }

    async fn chain(&self) -> anyhow::Result<()> {
        self.output.show(&self.portal.get(&["chain"], &[]).await?, print::chain)
    }

    async fn uptime(&self, id: &ValidatorId) -> anyhow::Result<()> {
        let uptime: UptimeView = self.portal.get(&["validators", id.as_str(), "uptime"], &[]).await?;
        self.output.show(&uptime, |uptime| print::uptime(id, uptime))
    }

    async fn validator(&self, id: &ValidatorId) -> anyhow::Result<()> {
        let found = self.portal.get(&["validators", id.as_str()], &[]).await?;
        let uptime = self.portal.find(&["validators", id.as_str(), "uptime"]).await?;
        let names = Names::fetch(&self.portal).await?;
        self.output.show(&found, |found| print::validator(found, uptime.as_ref(), &names))
    }

    /// False if no case or action has this hash.
    async fn by_hash(&self, hash: Digest) -> anyhow::Result<bool> {
        if let Some(case) = self.portal.find::<CaseView>(&["evidence", &hash.to_string()]).await? {
            let names = Names::fetch(&self.portal).await?;
            self.output.show(&case, |case| print::case(case, &self.portal, &names))?;
            return Ok(true);
        }
        let Some(action) = self.portal.find::<ActionView>(&["actions", &hash.to_string()]).await? else {
            return Ok(false);
        };
        let fields = describe::body(action.body.get())?;
        let body = ActionBody::parse(action.body.get())?;
        let preview = match action.state {
            ActionState::Pending => Some(Preview::fetch(&self.portal, &body).await?),
            ActionState::Executed | ActionState::Expired => None,
        };
        let names = Names::fetch(&self.portal).await?;
        self.output.show(&action, |action| print::action(action, &fields, preview.as_ref(), &names))?;
        Ok(true)
    }

    /// False if none of its cases is frozen.
    async fn incident(&self, id: IncidentKey) -> anyhow::Result<bool> {
        let incidents: Vec<IncidentView> = self.portal.get_all(&["incidents"], &[]).await?;
        let Some(incident) = incidents.iter().find(|incident| incident.key() == id) else { return Ok(false) };
        let cases = frozen_cases(&self.portal, id).await?;
        let actions = self.portal.get_all(&["actions"], &[("state", ActionState::Pending.as_str())]).await?;
        let StatusView { now, .. } = self.portal.get(&["status"], &[]).await?;
        let names = Names::fetch(&self.portal).await?;
        self.output.show(&json!({"incident": incident, "cases": cases}), |_| {
            print::incident(incident, &cases, &self.portal, &names, now);
            print_cases(&cases, &actions, &names, now);
        })?;
        Ok(true)
    }
}
