//! The HTTP client for other portals and for webhooks.

use std::time::Duration;

/// A client that follows no redirect, since only the operator names URLs, and gives up on a server that falls silent.
pub(crate) fn builder() -> reqwest::ClientBuilder {
    // A program that embeds the portal may have chosen a provider already, which then stays.
    #[allow(deprecated, reason = "ring builds with a C compiler alone, and nothing sent here is a long-lived secret")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    reqwest::Client::builder()
        .user_agent(concat!("slashgate/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(Duration::from_secs(10))
        .read_timeout(Duration::from_secs(60))
}
