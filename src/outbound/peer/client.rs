//! Requests to a peer. The size of each answer and the number of its items are limited, whatever the peer sends.

use std::fmt;
use std::ops::RangeInclusive;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Response, StatusCode};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::engine::offload;
use crate::outbound::endpoint::{Endpoint, unexpected_status};
use crate::rules::records::case::State;
use crate::rules::records::journal::{EventType, Input};
use crate::rules::{Code, Failure};
use crate::types::{Digest, Name, Seq, printable};

/// How many entries are asked for at once.
pub(super) const PAGE: u64 = 500;

/// A portal ends a page once it has passed 2 MiB, and a proof has at most 4 MiB.
const ANSWER_BYTES: usize = 16 << 20;
const PROBLEM_BYTES: usize = 16 << 10;

pub(super) struct PeerClient {
    pub endpoint: Endpoint,
}

/// Identifies an entry of the peer's journal. If the peer no longer has this entry, its journal has been replaced.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct EntryId {
    seq: Seq,
    digest: Digest,
}

/// Entries that follow one another with no gap.
pub(super) struct Page {
    first: Option<EntryId>,
    pub last: Option<EntryId>,
    /// The page covers the entries after this one.
    after: Seq,
    pub proofs: Vec<PeerProof>,
    pub has_more: bool,
}

/// A proof that opened a case at the peer.
pub(super) struct PeerProof {
    pub seq: Seq,
    /// The case's hash at the peer.
    pub hash: Digest,
    pub json: Box<RawValue>,
    pub reporter: Option<Name>,
}

impl PeerClient {
    /// The entries after `cursor`, or None if the peer no longer has that entry.
    pub async fn page_after(&self, cursor: Option<EntryId>) -> Result<Option<Page>, Failure> {
        let Some(cursor) = cursor else { return self.page(0, PAGE).await };
        let Some(mut page) = self.page(cursor.seq - 1, PAGE).await?.filter(|page| page.first == Some(cursor)) else {
            return Ok(None);
        };
        // A large entry fills a page by itself.
        if page.last == Some(cursor) && page.has_more {
            return self.page(cursor.seq, PAGE).await;
        }
        page.proofs.retain(|proof| proof.seq > cursor.seq);
        Ok(Some(Page { after: cursor.seq, ..page }))
    }

    /// None if the peer's journal ends before `after`, as when it was restored from a backup.
    pub async fn page(&self, after: Seq, limit: u64) -> Result<Option<Page>, Failure> {
        #[derive(Deserialize)]
        struct ProblemCode {
            code: String,
        }
        let response = self.get(&["events"], &[("after", after), ("limit", limit)]).await?;
        if response.status() == StatusCode::CONFLICT && after > 0 {
            let other = unexpected_status(&response);
            let problem = serde_json::from_slice::<ProblemCode>(&self.endpoint.read(response, PROBLEM_BYTES).await?);
            let is_ahead = problem.is_ok_and(|problem| problem.code == Code::CursorAhead.as_str());
            return if is_ahead { Ok(None) } else { Err(other) };
        }
        self.parse(response, move |body| Page::parse(body, after)).await.map(Some)
    }

    pub async fn has_voided(&self, hash: Digest) -> Result<bool, Failure> {
        #[derive(Deserialize)]
        struct Case {
            state: String,
        }
        let response = self.get(&["evidence", &hash.to_string()], &[]).await?;
        // Only a 404 from the portal itself means "no such case". A proxy's 404, like any failure, could hide a void.
        let is_problem = response.headers().get(CONTENT_TYPE).is_some_and(|kind| kind == "application/problem+json");
        if response.status() == StatusCode::NOT_FOUND && is_problem {
            return Ok(false);
        }
        let case: Case = self.parse(response, |body| serde_json::from_slice(body)).await?;
        Ok(case.state == State::Voided.as_str())
    }

    async fn get(&self, path: &[&str], query: &[(&str, u64)]) -> Result<Response, Failure> {
        let mut url = self.endpoint.url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        self.endpoint.send(self.endpoint.client.get(url).query(query)).await
    }

    async fn parse<T: Send + 'static>(
        &self,
        response: Response,
        parse: impl FnOnce(&[u8]) -> serde_json::Result<T> + Send + 'static,
    ) -> Result<T, Failure> {
        if response.status() != StatusCode::OK {
            return Err(unexpected_status(&response));
        }
        let body = self.endpoint.read(response, ANSWER_BYTES).await?;
        let parsed = offload(body.len(), move || parse(&body)).await.map_err(Failure::new)?;
        parsed.map_err(|error| Failure::new(format!("its answer is not a portal's: {}", printable(&error.to_string()))))
    }
}

impl Page {
    /// The entries that the page covers, if any.
    pub fn span(&self) -> Option<RangeInclusive<Seq>> {
        self.last.map(|last| self.after + 1..=last.seq).filter(|span| !span.is_empty())
    }

    fn parse(body: &[u8], after: Seq) -> serde_json::Result<Self> {
        #[derive(Deserialize)]
        struct List<'a> {
            #[serde(borrow, deserialize_with = "at_most_a_page")]
            items: Vec<&'a RawValue>,
            next: Option<de::IgnoredAny>,
        }
        #[derive(Deserialize)]
        struct Numbered {
            seq: Seq,
        }
        let List { items, next } = serde_json::from_slice(body)?;
        // Entries must be numbered consecutively, so that a false `seq` cannot make the cursor skip any.
        for (expected, item) in (after + 1..).zip(&items) {
            let Numbered { seq } = serde_json::from_str(item.get())?;
            if seq != expected {
                return Err(de::Error::custom(format!("entry {seq} stands where entry {expected} belongs")));
            }
        }
        let entry_at = |index: usize| {
            items.get(index).map(|item| EntryId { seq: after + 1 + index as u64, digest: Digest::of(item.get()) })
        };
        Ok(Self {
            first: entry_at(0),
            last: entry_at(items.len().saturating_sub(1)),
            after,
            proofs: (after + 1..).zip(&items).filter_map(|(seq, item)| PeerProof::read(seq, item)).collect(),
            has_more: next.is_some() && !items.is_empty(),
        })
    }
}

impl PeerProof {
    /// None for an entry that opens no case with a proof. That includes types that only a later release knows.
    fn read(seq: Seq, entry: &RawValue) -> Option<Self> {
        #[derive(Deserialize)]
        struct CaseEntry<'a> {
            #[serde(rename = "type")]
            kind: EventType,
            data: CaseData,
            #[serde(borrow)]
            input: Input<'a>,
        }
        #[derive(Deserialize)]
        struct CaseData {
            hash: Digest,
        }
        let CaseEntry { kind, data, input } = serde_json::from_str(entry.get()).ok()?;
        let proof = input.proof.filter(|_| matches!(kind, EventType::CaseFrozen | EventType::CaseRecorded))?;
        Some(Self { seq, hash: data.hash, json: proof.to_owned(), reporter: input.reporter })
    }
}

/// A list of millions of tiny items would take many times its size in memory.
fn at_most_a_page<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<&'de RawValue>, D::Error> {
    struct Items;

    impl<'de> Visitor<'de> for Items {
        type Value = Vec<&'de RawValue>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "a list of at most {PAGE} events")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
            let mut items = Vec::new();
            while let Some(item) = list.next_element()? {
                if items.len() as u64 == PAGE {
                    return Err(de::Error::invalid_length(items.len() + 1, &self));
                }
                items.push(item);
            }
            Ok(items)
        }
    }

    input.deserialize_seq(Items)
}
