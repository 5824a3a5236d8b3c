//! A request body in memory, within the budget that all bodies share.

use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use memmap2::MmapMut;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::engine::Document;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};

/// The largest body of most routes, after decompression.
pub(crate) const MAX_BODY_BYTES: usize = 4 << 20;

/// The largest body of the routes that take many proofs or votes.
pub(crate) const MAX_BULK_BODY_BYTES: usize = 32 << 20;

/// The memory budget of all request bodies together.
pub(crate) const MEMORY_BYTES: usize = 72 << 20;

/// This much of each body is outside the budget, so that large uploads never block a single proof or approval.
pub(crate) const FREE_BYTES: usize = 16 << 10;

/// A larger body moves to an anonymous memory map. There it grows without being copied, and its memory goes back to
/// the system when it is dropped, which an allocator would not guarantee.
const HEAP_BYTES: usize = 1 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// A body whose bytes are charged to the budget as they arrive. A large `Content-Length` alone reserves nothing.
pub(crate) struct Buffer {
    backing: Backing,
    limit: usize,
    memory: Arc<Semaphore>,
    reserved: Option<OwnedSemaphorePermit>,
}

enum Backing {
    Heap(Vec<u8>),
    /// The map is as long as the size limit, but a page takes no memory until it is written.
    Mapped {
        pages: MmapMut,
        length: usize,
    },
}

impl AsRef<[u8]> for Backing {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped { pages, length } => &pages[..*length],
        }
    }
}

fn over_budget() -> Refusal {
    Code::Overloaded.because("too many large bodies are in memory, and nothing was stored; send it again shortly")
}

/// Reserves `bytes` of the budget until the permit is dropped.
pub(crate) fn reserve(memory: &Arc<Semaphore>, bytes: usize) -> Result<OwnedSemaphorePermit, Refusal> {
    memory.clone().try_acquire_many_owned(bytes.try_into().unwrap_or(u32::MAX)).map_err(|_| over_budget())
}

impl Buffer {
    pub fn new(limit: usize, memory: Arc<Semaphore>) -> Self {
        Self { backing: Backing::Heap(Vec::new()), limit, memory, reserved: None }
    }

    pub fn check_size(&self, size: usize) -> Result<(), Refusal> {
        if size > self.limit {
            let limit = self.limit >> 20;
            let bulk = MAX_BULK_BODY_BYTES >> 20;
            refuse!(
                TooLarge,
                "the body is over {limit} MiB, counted after decompression; split it (the bulk routes take {bulk} MiB)"
            );
        }
        Ok(())
    }

    pub fn push(&mut self, more: &[u8]) -> Result<(), Refusal> {
        let size = self.backing.as_ref().len() + more.len();
        self.check_size(size)?;
        if size > FREE_BYTES {
            let permit = reserve(&self.memory, more.len())?;
            match &mut self.reserved {
                Some(reserved) => reserved.merge(permit),
                None => self.reserved = Some(permit),
            }
        }
        match &mut self.backing {
            Backing::Heap(bytes) if size <= HEAP_BYTES => bytes.extend_from_slice(more),
            Backing::Heap(bytes) => {
                let mut pages = MmapMut::map_anon(self.limit).map_err(|_| over_budget())?;
                pages[..bytes.len()].copy_from_slice(bytes);
                pages[bytes.len()..size].copy_from_slice(more);
                self.backing = Backing::Mapped { pages, length: size };
            }
            Backing::Mapped { pages, length } => {
                pages[*length..size].copy_from_slice(more);
                *length = size;
            }
        }
        Ok(())
    }

    pub fn is_gzipped(&self) -> bool {
        self.backing.as_ref().starts_with(GZIP_MAGIC)
    }

    pub fn into_document(self) -> Result<Arc<Document>, Refusal> {
        let plain = if self.is_gzipped() { self.gunzip()? } else { self };
        Document::decode(Bytes::from_owner(plain.backing), plain.reserved)
    }

    fn gunzip(self) -> Result<Self, Refusal> {
        let mut decoder = MultiGzDecoder::new(self.backing.as_ref());
        let mut plain = Self::new(self.limit, self.memory.clone());
        let mut block = vec![0; 64 << 10];
        loop {
            match decoder.read(&mut block) {
                Ok(0) => return Ok(plain),
                Ok(length) => plain.push(&block[..length])?,
                Err(error) => refuse!(Malformed, "the gzip data is damaged ({error}); compress it again"),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_is_whole_and_charged_to_the_budget_on_the_heap_and_in_a_map() {
        for size in [0, FREE_BYTES, HEAP_BYTES, HEAP_BYTES + 1, 3 * HEAP_BYTES] {
            let text: String = ('a'..='w').cycle().take(size).collect();
            let memory = Arc::new(Semaphore::new(MEMORY_BYTES));
            let mut buffer = Buffer::new(3 * HEAP_BYTES, memory.clone());
            text.as_bytes().chunks(FREE_BYTES).for_each(|chunk| buffer.push(chunk).unwrap());
            let document = buffer.into_document().unwrap();
            assert!(document.text() == text, "{size} bytes");
            assert_eq!(MEMORY_BYTES - memory.available_permits(), size.saturating_sub(FREE_BYTES));
            drop(document);
            assert_eq!(memory.available_permits(), MEMORY_BYTES);
        }
    }
}
