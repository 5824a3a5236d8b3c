//! One POST for each event, signed as Standard Webhooks `v1`.

use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::CONTENT_TYPE;
use sha2::Sha256;

use super::remote::{Remote, unexpected};
use crate::rules::Failure;
use crate::rules::journal::Entry;
use crate::types::{Digest, InvalidValue, Timestamp};

const MIN_SECRET_BYTES: usize = 16;

/// An answer's body says nothing. A short one is read, since that lets the next event use the same connection.
const ANSWER_BYTES: usize = 16 << 10;
const ANSWER_TIMEOUT: Duration = Duration::from_millis(250);

pub(super) struct Webhook {
    remote: Remote,
    /// More than one while a secret is being replaced.
    keys: Vec<Hmac<Sha256>>,
}

impl Webhook {
    /// `secrets` are apart by white space.
    pub fn new(remote: Remote, secrets: &str) -> Result<Self, InvalidValue> {
        let keys = secrets.split_whitespace().map(key).collect::<Result<Vec<_>, _>>()?;
        if keys.is_empty() {
            return Err(bad_secret("is not set"));
        }
        Ok(Self { remote, keys })
    }

    /// `network` is the digest of the journal's first entry.
    pub async fn post(&self, network: Digest, entry: &Entry) -> Result<(), Failure> {
        // With the entry's own bytes in it, an id is not used again for another event after a restore from a backup.
        let id = format!("evt_{}_{:.32}", entry.seq, Digest::of_parts(&[&network.0, entry.leaf.as_bytes()]));
        // The receiver holds it against its own clock, so it is the real time in a sandbox too.
        let timestamp = (Timestamp::now().as_millis() / 1000).to_string();
        let sign = |key: &Hmac<Sha256>| {
            let mac = [&id, ".", &timestamp, ".", &entry.leaf].into_iter().fold(key.clone(), Mac::chain_update);
            format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes()))
        };
        let request = (self.remote.client.post(self.remote.url.clone()))
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-signature", self.keys.iter().map(sign).collect::<Vec<_>>().join(" "))
            .header("webhook-id", &id)
            .header("webhook-timestamp", &timestamp)
            .body(entry.leaf.clone());
        let response = self.remote.send(request).await?;
        if !response.status().is_success() {
            return Err(unexpected(&response));
        }
        let _ = tokio::time::timeout(ANSWER_TIMEOUT, self.remote.read(response, ANSWER_BYTES)).await;
        Ok(())
    }
}

fn key(secret: &str) -> Result<Hmac<Sha256>, InvalidValue> {
    let bytes = STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret));
    let bytes = bytes.map_err(|_| bad_secret("is not base64"))?;
    let key = Hmac::new_from_slice(&bytes).ok().filter(|_| bytes.len() >= MIN_SECRET_BYTES);
    key.ok_or_else(|| bad_secret(&format!("holds under {MIN_SECRET_BYTES} bytes")))
}

fn bad_secret(fault: &str) -> InvalidValue {
    InvalidValue(format!(
        "the secret that signs webhooks (SLASHGATE_WEBHOOK_SECRET) {fault}; make one with \
         `echo whsec_$(openssl rand -base64 32)`, and give it to the receiver too"
    ))
}
