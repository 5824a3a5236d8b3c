//! The settings that every client has.

use std::net::IpAddr;
use std::time::Duration;

use reqwest::{ClientBuilder, Url};

/// A client for the server at `url`. It follows no redirect, so that it calls only URLs that the user named, and it
/// times out on a silent server. It reaches loopback without a proxy, and needs no CA certificates for plain HTTP.
pub(crate) fn builder(url: &Url) -> ClientBuilder {
    // A program that embeds the portal may have chosen a provider already, which then stays.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let mut builder = reqwest::Client::builder()
        .user_agent(concat!("slashgate/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(Duration::from_secs(10))
        .read_timeout(Duration::from_secs(60));
    if is_loopback(url) {
        builder = builder.no_proxy();
    }
    if url.scheme() == "http" && (is_loopback(url) || !has_https_proxy()) {
        builder = builder.tls_certs_only([]);
    }
    builder
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.');
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.to_canonical().is_loopback())
}

/// Whether plain HTTP goes through a proxy that is itself reached by TLS.
fn has_https_proxy() -> bool {
    let variables = ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];
    variables.iter().any(|name| std::env::var(name).is_ok_and(|proxy| proxy.starts_with("https://")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_is_known_in_each_spelling() {
        let is_local = |host: &str| is_loopback(&format!("http://{host}:80/").parse().unwrap());
        assert!(["LOCALHOST", "localhost.", "127.0.0.2", "[::1]", "[::ffff:127.0.0.1]"].into_iter().all(is_local));
        assert!(!["localhost.example", "192.0.2.1"].into_iter().any(is_local));
    }
}
