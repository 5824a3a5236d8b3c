//! The signals that the commands catch.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

/// Completes on Ctrl-C or SIGTERM. On Unix they are caught from this call on, not from the first poll.
#[cfg(unix)]
pub(super) fn shutdown() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(super) fn shutdown() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Left alone, a write past the limit on file size kills the process. After this, it fails as on a full disk.
pub(super) fn survive_file_size_limit() -> io::Result<()> {
    // The handler stays for the life of the process.
    #[cfg(unix)]
    drop(signal(rustix::process::Signal::XFSZ.as_raw().into())?);
    Ok(())
}
