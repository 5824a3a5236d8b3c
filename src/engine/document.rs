//! A request's text.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use bytestring::ByteString;
use tokio::sync::OwnedSemaphorePermit;

use crate::formats::decode_text;
use crate::rules::Refusal;

/// The text, with its share of the memory that request bodies may take.
pub(crate) struct Document {
    text: ByteString,
    _memory: Option<OwnedSemaphorePermit>,
}

impl Document {
    pub fn decode(bytes: Bytes, memory: Option<OwnedSemaphorePermit>) -> Result<Arc<Self>, Refusal> {
        let text = match decode_text(&bytes)? {
            Cow::Owned(text) => text.into(),
            // UTF-8 already, perhaps behind a byte-order mark: keep the buffer, which may be large.
            Cow::Borrowed(text) => bytes.slice_ref(text.as_bytes()).try_into().unwrap_or_default(),
        };
        Ok(Arc::new(Self { text, _memory: memory }))
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}
