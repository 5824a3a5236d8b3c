//! The demo network's first forty hours. They are sent through the API, so every case is an ordinary one.

use std::ops::RangeInclusive;

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::network::{DemoNetwork, ROUND_SECONDS};
use crate::cli::client::common_fields::CommonFields;
use crate::cli::client::portal::PortalClient;
use crate::crypto::SecretKey;
use crate::formats::Format;
use crate::formats::SampleSigner;
use crate::rules::records::action::ActionType;
use crate::types::{Digest, Offence, Position};
use crate::views::{ActionView, StatusView, Verdict};

pub(super) const REPORTER: &str = "watch-1";
const LAST_HOUR: u64 = 40;

/// The validators that run the faulty client. Each signs twice in two rounds.
const IN_INCIDENT: RangeInclusive<usize> = 15..=34;
const REPLY: &str = "We upgraded to client 2.4.0 at 06:00. After a restart it lost its last vote and signed the round \
    again. All twenty of us run that release, and we have gone back to 2.3.9.";

/// Nobody else offends in the last epoch, so no correlation adds to this validator's 10%.
pub(super) fn accused(network: &DemoNetwork) -> &SampleSigner {
    network.validator(1)
}

/// The proof that is left for the user to post.
pub(super) fn fresh_proof(network: &DemoNetwork) -> anyhow::Result<String> {
    let reporter = Some(REPORTER.parse()?);
    Ok(accused(network).proof(Format::Colibri, Offence::Equivocation, just_before(LAST_HOUR), &[], reporter)? + "\n")
}

/// Sends the whole history. Returns the id of the action that is left waiting for its second approval.
pub(super) async fn send(network: &DemoNetwork, portal: &PortalClient) -> anyhow::Result<Digest> {
    use ActionType::{Reduce, Unbond, Unjail, Void};
    use Format::{Colibri, CometBft, Native};
    use Offence::*;

    let mut sender = HistorySender { network, portal, hour: 0 };
    let quorum = &network.admin_keys.members[..2];
    sender.at(1).await?.prove(2, Colibri, Equivocation, "night-watch").await?;
    sender.at(7).await?.prove(3, CometBft, Equivocation, "relayer-7").await?;
    sender.at(8).await?.prove(4, Native, BadStateRoot, "night-watch").await?;
    sender.at(10).await?.report(5, Downtime, 11).await?;

    let drill = sender.at(13).await?.prove(6, Native, Equivocation, "relayer-7").await?;
    let void = json!({"evidence": [drill], "reason": "A failover drill that was announced beforehand."});
    sender.at(14).await?.act(Void, void, quorum).await?;

    // So few were active that the fault was the network's, and the case is only recorded.
    sender.at(20).await?.report(8, Downtime, 4).await?;
    let bug = sender.at(25).await?.prove(7, Native, InvalidVertex, "archive-node").await?;
    sender.at(26).await?.act_for_itself(2, Unjail).await?;
    let reduce = json!({"evidence": [bug], "keep_bps": 5000, "reason": "A client bug, patched within the hour."});
    sender.at(27).await?.act(Reduce, reduce, quorum).await?;

    sender.at(29).await?.prove(9, Native, BadDecryptionShare, "archive-node").await?;
    sender.at(31).await?.act_for_itself(14, Unbond).await?;
    sender.at(32).await?.incident().await?;
    sender.at(34).await?.prove(10, Native, BadAnchor, "night-watch").await?;
    let restored = sender.at(37).await?.prove(11, CometBft, Equivocation, "relayer-7").await?;
    let void = json!({"evidence": [restored], "reason": "It restored a backup on the network's own advice."});
    sender.at(LAST_HOUR).await?.act(Void, void, &quorum[..1]).await
}

/// The round ten minutes before `hour`.
fn just_before(hour: u64) -> Position {
    Position((hour * 3600 - 600) / ROUND_SECONDS)
}

struct HistorySender<'a> {
    network: &'a DemoNetwork,
    portal: &'a PortalClient,
    hour: u64,
}

impl HistorySender<'_> {
    async fn at(&mut self, hour: u64) -> anyhow::Result<&Self> {
        let advance = json!({"advance_seconds": (hour - self.hour) * 3600});
        self.portal.post::<IgnoredAny>(&["sandbox", "clock"], &[], &advance.to_string()).await?;
        self.hour = hour;
        Ok(self)
    }

    async fn prove(
        &self,
        validator: usize,
        format: Format,
        offence: Offence,
        reporter: &str,
    ) -> anyhow::Result<Digest> {
        let signer = self.network.validator(validator);
        let proof = signer.proof(format, offence, just_before(self.hour), &self.network.validators, None)?;
        self.submit(&proof, reporter).await
    }

    /// Forty double votes of the last hour and a half from one client bug, and a reply to the first.
    async fn incident(&self) -> anyhow::Result<()> {
        let mut cases = Vec::new();
        for (order, validator) in (0..).zip(IN_INCIDENT) {
            let reporter = if order % 3 == 0 { "relayer-7" } else { "night-watch" };
            let first = just_before(self.hour).0 - 160 + 6 * order;
            for position in [first, first + 9 + order] {
                let signer = self.network.validator(validator);
                let proof = signer.proof(Format::CometBft, Offence::Equivocation, Position(position), &[], None)?;
                cases.push(self.submit(&proof, reporter).await?);
            }
        }
        let key = &self.network.validator(*IN_INCIDENT.start()).key;
        self.act(ActionType::Reply, json!({"evidence": cases[0], "text": REPLY}), std::slice::from_ref(key)).await?;
        Ok(())
    }

    async fn submit(&self, proof: &str, reporter: &str) -> anyhow::Result<Digest> {
        Ok(self.portal.post::<Verdict>(&["evidence"], &[("reporter", reporter)], proof).await?.evidence.hash)
    }

    async fn report(&self, validator: usize, offence: Offence, active_count: u32) -> anyhow::Result<Digest> {
        let id = &self.network.validator(validator).id;
        let last = just_before(self.hour).0;
        let fields = json!({
            "offence": offence, "validator_id": id, "from_position": last - 39, "to_position": last,
            "active_count": active_count,
        });
        self.act(ActionType::Report, fields, std::slice::from_ref(&self.network.admin_keys.observer)).await
    }

    async fn act_for_itself(&self, validator: usize, kind: ActionType) -> anyhow::Result<Digest> {
        let SampleSigner { id, key, .. } = self.network.validator(validator);
        self.act(kind, json!({"validator_id": id}), std::slice::from_ref(key)).await
    }

    async fn act(&self, kind: ActionType, fields: Value, keys: &[SecretKey]) -> anyhow::Result<Digest> {
        let StatusView { chain_id, sandbox, now, .. } = self.portal.get(&["status"], &[]).await?;
        let action = CommonFields::new(chain_id, sandbox, now).sign(kind, fields, keys)?;
        Ok(self.portal.post::<ActionView>(&["actions"], &[], action.to_raw()?.get()).await?.id)
    }
}
