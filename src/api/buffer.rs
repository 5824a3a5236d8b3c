//! A body in memory, within the budget that all bodies share.

use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use memmap2::MmapMut;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::body::BULK;
use crate::engine::Document;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};

/// What all bodies together may hold in memory.
pub(super) const MEMORY_BYTES: usize = 72 << 20;

/// So much of each body is free, so that large uploads never keep out a proof or an approval.
pub(super) const FREE_BYTES: usize = 16 << 10;

/// A larger body gets pages of its own. It then grows without being copied, and its memory goes back to the system
/// when it is dropped, where an allocator would keep it.
const HEAP_BYTES: usize = 1 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Bytes that are paid for as they come, so that announcing a large body and sending none takes nothing from others.
pub(super) struct Buffer {
    place: Place,
    limit: usize,
    memory: Arc<Semaphore>,
    paid: Option<OwnedSemaphorePermit>,
}

enum Place {
    Heap(Vec<u8>),
    /// As long as the limit. A page takes no memory until it is written.
    Pages {
        pages: MmapMut,
        length: usize,
    },
}

impl AsRef<[u8]> for Place {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Pages { pages, length } => &pages[..*length],
        }
    }
}

fn no_room() -> Refusal {
    Code::Overloaded.because("too many large bodies are in memory, and nothing was stored; send it again shortly")
}

/// Takes so many bytes of the budget, until the permit is dropped.
pub(super) fn pay(memory: &Arc<Semaphore>, bytes: usize) -> Result<OwnedSemaphorePermit, Refusal> {
    memory.clone().try_acquire_many_owned(bytes.try_into().unwrap_or(u32::MAX)).map_err(|_| no_room())
}

impl Buffer {
    pub fn new(limit: usize, memory: Arc<Semaphore>) -> Self {
        Self { place: Place::Heap(Vec::new()), limit, memory, paid: None }
    }

    pub fn check_size(&self, size: usize) -> Result<(), Refusal> {
        if size > self.limit {
            let (limit, bulk) = (self.limit >> 20, BULK >> 20);
            refuse!(
                TooLarge,
                "the body is over {limit} MiB, counted after decompression; split it (the bulk routes take {bulk} MiB)"
            );
        }
        Ok(())
    }

    pub fn push(&mut self, more: &[u8]) -> Result<(), Refusal> {
        let size = self.place.as_ref().len() + more.len();
        self.check_size(size)?;
        if size > FREE_BYTES {
            let permit = pay(&self.memory, more.len())?;
            match &mut self.paid {
                Some(paid) => paid.merge(permit),
                None => self.paid = Some(permit),
            }
        }
        match &mut self.place {
            Place::Heap(bytes) if size <= HEAP_BYTES => bytes.extend_from_slice(more),
            Place::Heap(bytes) => {
                let mut pages = MmapMut::map_anon(self.limit).map_err(|_| no_room())?;
                pages[..bytes.len()].copy_from_slice(bytes);
                pages[bytes.len()..size].copy_from_slice(more);
                self.place = Place::Pages { pages, length: size };
            }
            Place::Pages { pages, length } => {
                pages[*length..size].copy_from_slice(more);
                *length = size;
            }
        }
        Ok(())
    }

    pub fn is_gzipped(&self) -> bool {
        self.place.as_ref().starts_with(GZIP_MAGIC)
    }

    pub fn into_document(self) -> Result<Arc<Document>, Refusal> {
        let plain = if self.is_gzipped() { self.gunzip()? } else { self };
        Document::decode(Bytes::from_owner(plain.place), plain.paid)
    }

    fn gunzip(self) -> Result<Self, Refusal> {
        let (mut packed, mut plain) =
            (MultiGzDecoder::new(self.place.as_ref()), Self::new(self.limit, self.memory.clone()));
        let mut block = vec![0; 64 << 10];
        loop {
            match packed.read(&mut block) {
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
    fn a_body_is_whole_and_paid_for_wherever_it_is_held() {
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
