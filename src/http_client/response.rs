//! Reading a response, and describing a failed request.

use std::error::Error;
use std::time::Duration;

use reqwest::header::{HeaderMap, RETRY_AFTER};
use reqwest::{Response, Url};

use crate::types::{Timestamp, printable};

/// How long an answer asks the client to wait. The header gives seconds or a date.
pub(crate) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    wait_from(headers.get(RETRY_AFTER)?.to_str().ok()?.trim(), Timestamp::now())
}

fn wait_from(value: &str, now: Timestamp) -> Option<Duration> {
    // The standard has whole seconds only, and chat services send fractions.
    if let Ok(seconds) = value.parse() {
        return Duration::try_from_secs_f64(seconds).ok();
    }
    let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
    Some(Duration::from_millis(Timestamp::from_millis(date.as_millisecond()).millis_since(now)))
}

/// An answer's body, or None as soon as it passes `limit` bytes.
pub(crate) async fn read_body(mut response: Response, limit: usize) -> reqwest::Result<Option<Vec<u8>>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > limit {
            return Ok(None);
        }
        body.extend_from_slice(&chunk);
    }
    Ok(Some(body))
}

/// Why a request to `url` failed, as one line with no part of the URL, which may hold a secret.
pub(crate) fn describe(error: reqwest::Error, url: &Url) -> String {
    let causes = causes(&error.without_url());
    // A certificate error names the host.
    url.host_str().map_or_else(|| causes.clone(), |host| causes.replace(host, "HOST"))
}

/// An error and its chain of sources, as one line.
pub(crate) fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |error| (*error).source());
    printable(&chain.map(ToString::to_string).collect::<Vec<_>>().join(": "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_as_seconds_or_as_a_date() {
        let now = "2026-01-01T00:00:00Z".parse().unwrap();
        for (value, millis) in [
            ("30", Some(30_000)),
            ("0.5", Some(500)),
            ("Thu, 01 Jan 2026 00:02:00 GMT", Some(120_000)),
            ("Wed, 31 Dec 2025 23:00:00 GMT", Some(0)),
            ("-1", None),
            ("NaN", None),
            ("soon", None),
        ] {
            assert_eq!(wait_from(value, now), millis.map(Duration::from_millis), "{value}");
        }
    }
}
