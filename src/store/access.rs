//! What a process opens a database for.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// Creates and migrates the database as needed. On SQLite, keeps other writing processes out.
    Write,
    /// Like [`Self::Write`], for one long transaction that may stand idle while it waits for its input.
    Import,
    /// Changes nothing, and may run beside a portal. Only the journal, the head and the notes are sure to be readable,
    /// since the database may be of any earlier format version.
    Read,
}
