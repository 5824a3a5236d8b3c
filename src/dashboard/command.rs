//! Commands for a member of governance to copy. They hold only hashes, numbers and a checked address.

use axum::http::HeaderMap;
use axum::http::header::HOST;

use crate::types::{Bps, Digest};

/// Stands where the address would, for the reader to replace.
const PLACEHOLDER: &str = "URL";

pub(super) struct Commands {
    /// The portal's address as one word of a shell.
    url: String,
}

impl Commands {
    pub fn for_request(headers: &HeaderMap) -> Self {
        let is_https = headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
        let scheme = if is_https { "https" } else { "http" };
        let host = headers.get(HOST).and_then(|host| host.to_str().ok()).filter(|host| !host.is_empty());
        let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_:".contains(c);
        let url = match host {
            Some(host) if host.chars().all(is_plain) => format!("{scheme}://{host}"),
            // A shell would take the brackets of an IPv6 address for a pattern.
            Some(host) if host.chars().all(|c| is_plain(c) || "[]".contains(c)) => format!("\"{scheme}://{host}\""),
            _ => PLACEHOLDER.into(),
        };
        Self { url }
    }

    pub fn void(&self, case: Digest) -> String {
        format!(r#"slashgate void {case} --reason "..." --key member.key --url {}"#, self.url)
    }

    pub fn reduce(&self, case: Digest, Bps(keep): Bps) -> String {
        format!(r#"slashgate reduce {case} --keep-bps {keep} --reason "..." --key member.key --url {}"#, self.url)
    }

    pub fn approve(&self, action: Digest) -> String {
        format!("slashgate approve {action} --key member.key --url {}", self.url)
    }

    pub fn submit(&self) -> String {
        format!("slashgate submit proof.json --url {}", self.url)
    }
}
