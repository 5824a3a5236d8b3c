//! Command lines for the reader to copy. They hold only hashes, ids, numbers, times and a checked URL, so they cannot
//! inject anything into a shell.

use std::fmt::Display;

use askama::Template;
use axum::http::HeaderMap;

use crate::api::origin;
use crate::types::{Bps, Digest, Position, Timestamp, ValidatorId};
use crate::views::incident::IncidentKey;

/// Stands in for the portal's URL when that is not known.
const PLACEHOLDER: &str = "URL";

const AS_MEMBER: &str = r#"--reason "..." --key member.key"#;

/// A subject with more characters is truncated on the screen, but copied whole.
const LONGEST_SHOWN: usize = 140;

/// One command line, with its Copy button.
#[derive(Template)]
#[template(path = "parts/command.html")]
pub(super) struct Command {
    verb: &'static str,
    /// What it acts on, which may be a long list.
    subject: String,
    flags: String,
}

/// The cases that a void or a reduction is to change.
pub(super) enum CaseSelector {
    Listed(Vec<Digest>),
    Incident(IncidentKey),
}

impl CaseSelector {
    fn arguments(&self) -> String {
        match self {
            Self::Listed(hashes) => words(hashes),
            Self::Incident(key) => format!("--incident {key}"),
        }
    }
}

pub(super) struct Commands {
    /// The portal's address as one word of a shell.
    url: String,
}

impl Commands {
    pub fn for_request(headers: &HeaderMap) -> Self {
        let url = match origin(headers) {
            // A shell would take the brackets of an IPv6 address for a pattern.
            Some(url) if url.contains(['[', ']']) => format!("\"{url}\""),
            Some(url) => url,
            None => PLACEHOLDER.into(),
        };
        Self { url }
    }

    fn command(&self, verb: &'static str, subject: impl Display, flags: &str) -> Command {
        Command { verb, subject: subject.to_string(), flags: format!("{flags} --url {}", self.url).trim_start().into() }
    }

    pub fn void(&self, cases: &CaseSelector) -> Command {
        self.command("void", cases.arguments(), AS_MEMBER)
    }

    pub fn reduce(&self, cases: &CaseSelector, Bps(keep): Bps) -> Command {
        self.command("reduce", cases.arguments(), &format!("--keep-bps {keep} {AS_MEMBER}"))
    }

    pub fn pardon(&self, validators: &[&ValidatorId], from: Position, to: Position) -> Command {
        self.command("pardon", words(validators), &format!("--from-position {from} --to-position {to} {AS_MEMBER}"))
    }

    pub fn pause(&self, until: Timestamp) -> Command {
        self.command("pause", format!("--until {until}"), AS_MEMBER)
    }

    pub fn approve(&self, action: Digest) -> Command {
        self.command("approve", action, "--key member.key")
    }

    pub fn revoke(&self, action: Digest) -> Command {
        self.command("revoke", action, "--key member.key")
    }

    pub fn reply(&self, case: Digest) -> Command {
        self.command("reply", case, r#"--text "..." --key control.key"#)
    }

    pub fn submit(&self) -> Command {
        self.command("submit", "proof.json", "")
    }
}

fn words(items: &[impl Display]) -> String {
    Vec::from_iter(items.iter().map(ToString::to_string)).join(" ")
}
