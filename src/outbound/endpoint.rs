//! A webhook, chat or peer URL with its HTTP client. The URL may hold a secret, so no error repeats any of it.

use std::time::Duration;

use reqwest::{Client, RequestBuilder, Response, Url};

use super::retry::Undelivered;
use crate::http_client;
use crate::rules::Failure;
use crate::types::InvalidValue;
use crate::worker::Target;

/// The limit for a request and its whole answer, however slowly that arrives.
const TIMEOUT: Duration = Duration::from_secs(30);

/// A short answer to a delivery is read to its end, so that the next delivery can reuse the connection.
const ANSWER_BYTES: usize = 16 << 10;
const ANSWER_TIMEOUT: Duration = Duration::from_millis(250);

pub(super) struct Endpoint {
    pub url: Url,
    pub client: Client,
}

impl Endpoint {
    /// The endpoints of one `kind`, labelled `webhook-1`, `webhook-2` and so on.
    pub fn all<'a>(
        kind: &str,
        urls: impl IntoIterator<Item = &'a String>,
    ) -> Result<Vec<(Target, Self)>, InvalidValue> {
        let mut endpoints: Vec<(Target, Self)> = Vec::new();
        for (number, url) in (1..).zip(urls) {
            let invalid = |why: &dyn std::fmt::Display| {
                InvalidValue(format!("the URL of {kind}-{number} is not valid: {why}; write it like https://HOST/PATH"))
            };
            let url = Url::parse(url).map_err(|why| invalid(&why))?;
            if !matches!(url.scheme(), "http" | "https") {
                return Err(invalid(&"it is neither http nor https"));
            }
            if let Some((first, _)) = endpoints.iter().find(|(_, other)| other.url == url) {
                return Err(InvalidValue(format!("{kind}-{number} has the same URL as {first}; name it once")));
            }
            let client = http_client::builder(&url).timeout(TIMEOUT).build().map_err(|error| {
                InvalidValue(format!("cannot make an HTTP client for {kind}-{number}: {}", http_client::causes(&error)))
            })?;
            endpoints.push((Target::at_url(kind, number, url.as_str()), Self { url, client }));
        }
        Ok(endpoints)
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Response, Failure> {
        request.send().await.map_err(|error| self.failure(error))
    }

    /// Sends a request of which only the answer's status matters.
    pub async fn deliver(&self, request: RequestBuilder) -> Result<(), Undelivered> {
        let response = self.send(request).await?;
        if !response.status().is_success() {
            let retry_after = http_client::retry_after(response.headers());
            return Err(Undelivered { failure: unexpected_status(&response), retry_after });
        }
        let _ = tokio::time::timeout(ANSWER_TIMEOUT, self.read(response, ANSWER_BYTES)).await;
        Ok(())
    }

    pub async fn read(&self, response: Response, limit: usize) -> Result<Vec<u8>, Failure> {
        let body = http_client::read_body(response, limit).await.map_err(|error| self.failure(error))?;
        body.ok_or_else(|| Failure::new(format!("its answer is over {limit} bytes")))
    }

    fn failure(&self, error: reqwest::Error) -> Failure {
        Failure::new(http_client::describe(error, &self.url))
    }
}

/// Describes an answer whose status is not the expected one.
pub(super) fn unexpected_status(response: &Response) -> Failure {
    let status = response.status();
    let hint = if status.is_redirection() { "; redirects are not followed, so name the final URL" } else { "" };
    Failure::new(format!("it answered {status}{hint}"))
}
