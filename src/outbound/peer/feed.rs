//! Reading a peer's answers, within bounds of size and number, whatever it sends.

use std::fmt;
use std::ops::RangeInclusive;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Response, StatusCode};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::engine::offload;
use crate::outbound::remote::{Remote, unexpected};
use crate::rules::Failure;
use crate::rules::case::State;
use crate::rules::journal::{EventType, Input};
use crate::types::{Digest, Name, Seq, printable};

/// How many entries are asked for at once.
pub(super) const PAGE: u64 = 500;

/// A portal ends a page once it has passed 2 MiB, and a proof has at most 4 MiB.
const ANSWER_BYTES: usize = 16 << 20;
const PROBLEM_BYTES: usize = 16 << 10;

pub(super) struct Feed(pub Remote);

/// One entry of the peer's journal. While the peer still has it, the journal is the one that we have been reading.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Anchor {
    seq: Seq,
    digest: Digest,
}

/// Entries that follow one another with no gap.
pub(super) struct Page {
    first: Option<Anchor>,
    pub last: Option<Anchor>,
    /// The page speaks for the entries after this one.
    after: Seq,
    pub offers: Vec<Offer>,
    pub has_more: bool,
}

/// A proof that opened a case at the peer.
pub(super) struct Offer {
    pub seq: Seq,
    /// What the peer calls the case.
    pub hash: Digest,
    pub proof: Box<RawValue>,
    pub reporter: Option<Name>,
}

impl Feed {
    /// The entries after `anchor`, or None if the peer no longer has that one.
    pub async fn following(&self, anchor: Option<Anchor>) -> Result<Option<Page>, Failure> {
        let Some(anchor) = anchor else { return self.page(0, PAGE).await };
        let Some(mut page) = self.page(anchor.seq - 1, PAGE).await?.filter(|page| page.first == Some(anchor)) else {
            return Ok(None);
        };
        // A large entry fills a page by itself.
        if page.last == Some(anchor) && page.has_more {
            return self.page(anchor.seq, PAGE).await;
        }
        page.offers.retain(|offer| offer.seq > anchor.seq);
        Ok(Some(Page { after: anchor.seq, ..page }))
    }

    /// None if the peer's journal ends before `after`, as when it was restored from a backup.
    pub async fn page(&self, after: Seq, limit: u64) -> Result<Option<Page>, Failure> {
        #[derive(Deserialize)]
        struct Problem {
            code: String,
        }
        let response = self.get(&["events"], &[("after", after), ("limit", limit)]).await?;
        if response.status() == StatusCode::CONFLICT && after > 0 {
            let other = unexpected(&response);
            let problem = serde_json::from_slice::<Problem>(&self.0.read(response, PROBLEM_BYTES).await?);
            return if problem.is_ok_and(|problem| problem.code == "cursor_ahead") { Ok(None) } else { Err(other) };
        }
        self.parse(response, move |body| Page::parse(body, after)).await.map(Some)
    }

    pub async fn has_voided(&self, hash: Digest) -> Result<bool, Failure> {
        #[derive(Deserialize)]
        struct Case {
            state: String,
        }
        let response = self.get(&["evidence", &hash.to_string()], &[]).await?;
        // Only the portal's own word counts. A proxy's 404, or any other failure, could hide a void.
        let is_problem = response.headers().get(CONTENT_TYPE).is_some_and(|kind| kind == "application/problem+json");
        if response.status() == StatusCode::NOT_FOUND && is_problem {
            return Ok(false);
        }
        let case: Case = self.parse(response, |body| serde_json::from_slice(body)).await?;
        Ok(case.state == State::Voided.as_str())
    }

    async fn get(&self, path: &[&str], query: &[(&str, u64)]) -> Result<Response, Failure> {
        let mut url = self.0.url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        self.0.send(self.0.client.get(url).query(query)).await
    }

    async fn parse<T: Send + 'static>(
        &self,
        response: Response,
        parse: impl FnOnce(&[u8]) -> serde_json::Result<T> + Send + 'static,
    ) -> Result<T, Failure> {
        if response.status() != StatusCode::OK {
            return Err(unexpected(&response));
        }
        let body = self.0.read(response, ANSWER_BYTES).await?;
        let parsed = offload(body.len(), move || parse(&body)).await.map_err(Failure::new)?;
        parsed.map_err(|error| Failure::new(format!("its answer is not a portal's: {}", printable(&error.to_string()))))
    }
}

impl Page {
    /// The entries that it speaks for, if any.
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
        // The place moves by one for each entry that we have read, so no number from the peer can make it leap.
        for (expected, item) in (after + 1..).zip(&items) {
            let Numbered { seq } = serde_json::from_str(item.get())?;
            if seq != expected {
                return Err(de::Error::custom(format!("entry {seq} stands where entry {expected} belongs")));
            }
        }
        let anchor = |index: usize| {
            items.get(index).map(|item| Anchor { seq: after + 1 + index as u64, digest: Digest::of(item.get()) })
        };
        Ok(Self {
            first: anchor(0),
            last: anchor(items.len().saturating_sub(1)),
            after,
            offers: (after + 1..).zip(&items).filter_map(|(seq, item)| Offer::read(seq, item)).collect(),
            has_more: next.is_some() && !items.is_empty(),
        })
    }
}

impl Offer {
    /// None for any other entry, such as one of a type that only a later release knows.
    fn read(seq: Seq, entry: &RawValue) -> Option<Self> {
        #[derive(Deserialize)]
        struct Opening<'a> {
            #[serde(rename = "type")]
            kind: EventType,
            data: Named,
            #[serde(borrow)]
            input: Input<'a>,
        }
        #[derive(Deserialize)]
        struct Named {
            hash: Digest,
        }
        let Opening { kind, data, input } = serde_json::from_str(entry.get()).ok()?;
        let proof = input.proof.filter(|_| matches!(kind, EventType::CaseFrozen | EventType::CaseRecorded))?;
        Some(Self { seq, hash: data.hash, proof: proof.to_owned(), reporter: input.reporter })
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
