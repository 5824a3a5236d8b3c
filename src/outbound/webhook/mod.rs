//! One POST for each event, signed as Standard Webhooks `v1`.

mod body;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::CONTENT_TYPE;
use sha2::Sha256;

use self::body::body;
use super::endpoint::Endpoint;
use super::public_url::PublicUrl;
use super::retry::Undelivered;
use crate::rules::Failure;
use crate::rules::records::journal::Entry;
use crate::types::{Digest, InvalidValue, Timestamp};
use crate::worker::Target;

const MIN_SECRET_BYTES: usize = 16;

pub(super) struct Webhook {
    endpoint: Endpoint,
    /// More than one while a secret is being replaced.
    keys: Vec<Hmac<Sha256>>,
    portal: PublicUrl,
}

impl Webhook {
    /// `secrets` are separated by white space.
    pub fn new(target: &Target, endpoint: Endpoint, secrets: &str, portal: PublicUrl) -> Result<Self, InvalidValue> {
        let keys: Result<Vec<_>, _> = secrets.split_whitespace().map(key).collect();
        match keys {
            Ok(keys) if !keys.is_empty() => Ok(Self { endpoint, keys, portal }),
            Ok(_) => Err(bad_secret(target, "is not set")),
            Err(fault) => Err(bad_secret(target, &fault)),
        }
    }

    /// `network` is the digest of the journal's first entry.
    pub async fn post(&self, network: Digest, entry: &Entry) -> Result<(), Undelivered> {
        let body = body(entry, &self.portal).map_err(Failure::from)?;
        // The id hashes the entry's bytes, because a restore from a backup can give one `seq` to another event.
        let id = format!("evt_{}_{:.32}", entry.seq, Digest::of_parts(&[&network.0, entry.leaf.as_bytes()]));
        // The receiver compares the timestamp with its own clock, so even a sandbox sends the real time.
        let timestamp = (Timestamp::now().as_millis() / 1000).to_string();
        let sign = |key: &Hmac<Sha256>| {
            let mac = [&id, ".", &timestamp, ".", &body].into_iter().fold(key.clone(), Mac::chain_update);
            format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes()))
        };
        let request = (self.endpoint.client.post(self.endpoint.url.clone()))
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-signature", self.keys.iter().map(sign).collect::<Vec<_>>().join(" "))
            .header("webhook-id", &id)
            .header("webhook-timestamp", &timestamp)
            .body(body);
        self.endpoint.deliver(request).await
    }
}

fn key(secret: &str) -> Result<Hmac<Sha256>, String> {
    let bytes = STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).map_err(|_| "is not base64")?;
    let key = Hmac::new_from_slice(&bytes).ok().filter(|_| bytes.len() >= MIN_SECRET_BYTES);
    key.ok_or_else(|| format!("holds under {MIN_SECRET_BYTES} bytes"))
}

fn bad_secret(target: &Target, fault: &str) -> InvalidValue {
    let number = target.label.trim_start_matches("webhook-");
    InvalidValue(format!(
        "the secret of {target} (SLASHGATE_WEBHOOK_SECRET_{number}, or else SLASHGATE_WEBHOOK_SECRET) {fault}; make \
         one with `echo whsec_$(openssl rand -base64 32)`, and give it to the receiver too"
    ))
}
