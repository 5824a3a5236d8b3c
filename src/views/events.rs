//! The journal as a list, and the headers that say how much of it an answer reflects.

use axum::http::HeaderName;
use serde_json::value::RawValue;

use super::{Page, Paging};
use crate::rules::records::journal::EventType;
use crate::rules::{Error, Failure};
use crate::store::Snapshot;
use crate::types::{Seq, ValidatorId};

/// The last journal entry that an answer reflects.
pub(crate) const AS_OF_SEQ: HeaderName = HeaderName::from_static("slashgate-seq");

/// The books' time that an answer reflects.
pub(crate) const AS_OF_TIME: HeaderName = HeaderName::from_static("slashgate-time");

/// The events after `after` that pass both filters, oldest first.
pub(crate) async fn events(
    snapshot: &mut Snapshot,
    after: Seq,
    validator: Option<&ValidatorId>,
    kind: Option<EventType>,
    limit: usize,
) -> Result<Page<Box<RawValue>>, Error> {
    let (entries, last) = snapshot.events(after, validator, kind, limit).await?;
    let (later, searched_to) = snapshot.events(last, validator, kind, 1).await?;
    let next = (!later.is_empty() || searched_to < snapshot.head.seq).then(|| Paging::cursor_at(last));
    let items = entries.into_iter().map(|entry| RawValue::from_string(entry.leaf)).collect::<Result<_, _>>();
    Ok(Page { items: items.map_err(Failure::from)?, next })
}
