//! The signals that the commands catch.

use std::io;
use std::time::Duration;

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

/// How long the process may take over its shutdown. Draining requests takes up to 25 s of it.
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(29);

/// Completes on Ctrl-C or SIGTERM, and ends the process if it still runs after the deadline.
///
/// On Unix they are caught from this call on, not from the first poll.
#[cfg(unix)]
pub(crate) fn shutdown() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        exit_after_deadline();
    })
}

#[cfg(not(unix))]
pub(crate) fn shutdown() -> io::Result<impl Future<Output = ()>> {
    Ok(async {
        drop(tokio::signal::ctrl_c().await);
        exit_after_deadline();
    })
}

/// A write to a disk that hangs cannot be cancelled. Ending in the middle of one loses nothing that was acknowledged.
fn exit_after_deadline() {
    std::thread::spawn(|| {
        std::thread::sleep(SHUTDOWN_DEADLINE);
        tracing::error!("the shutdown has not finished after {} s; ending now", SHUTDOWN_DEADLINE.as_secs());
        std::process::exit(3);
    });
}

/// Ignores SIGXFSZ, so that a write past the limit on file size fails as on a full disk and does not kill the process.
pub(crate) fn survive_file_size_limit() -> io::Result<()> {
    // The handler stays for the life of the process.
    #[cfg(unix)]
    drop(signal(rustix::process::Signal::XFSZ.as_raw().into())?);
    Ok(())
}

/// On Ctrl-C or SIGTERM, drops `work`, which removes its temporary files, and ends the process.
pub(crate) async fn until_interrupted<T>(work: impl Future<Output = T>) -> T {
    let Ok(interrupted) = shutdown() else { return work.await };
    tokio::select! {
        outcome = work => return outcome,
        () = interrupted => {}
    }
    std::process::exit(130)
}
