//! A server that the operator named. Its URL may hold a secret, so no message from here repeats any of it.

use std::error::Error;
use std::time::Duration;

use reqwest::{Client, RequestBuilder, Response, Url};

use super::Target;
use crate::rules::Failure;
use crate::types::{InvalidValue, printable};

/// For a whole exchange, however slowly the answer trickles in.
const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Remote {
    pub url: Url,
    pub client: Client,
}

impl Remote {
    /// The servers of one `kind`, numbered from 1.
    pub fn all<'a>(
        kind: &str,
        urls: impl IntoIterator<Item = &'a String>,
    ) -> Result<Vec<(Target, Self)>, InvalidValue> {
        let mut remotes: Vec<(Target, Self)> = Vec::new();
        for (number, url) in (1..).zip(urls) {
            let invalid = |why: &dyn std::fmt::Display| {
                InvalidValue(format!("the URL of {kind}-{number} is not valid: {why}; write it like https://HOST/PATH"))
            };
            let url = Url::parse(url).map_err(|why| invalid(&why))?;
            if !matches!(url.scheme(), "http" | "https") {
                return Err(invalid(&"it is neither http nor https"));
            }
            if let Some((first, _)) = remotes.iter().find(|(_, other)| other.url == url) {
                return Err(InvalidValue(format!("{kind}-{number} has the same URL as {first}; name it once")));
            }
            let client = match remotes.first() {
                Some((_, first)) => first.client.clone(),
                None => (crate::client::builder().timeout(TIMEOUT).build())
                    .map_err(|error| InvalidValue(format!("cannot make an HTTP client: {}", causes(&error))))?,
            };
            remotes.push((Target::at_url(kind, number, url.as_str()), Self { url, client }));
        }
        Ok(remotes)
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Response, Failure> {
        request.send().await.map_err(|error| self.failure(error))
    }

    pub async fn read(&self, mut response: Response, limit: usize) -> Result<Vec<u8>, Failure> {
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|error| self.failure(error))? {
            if body.len() + chunk.len() > limit {
                return Err(Failure::new(format!("its answer is over {limit} bytes")));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }

    fn failure(&self, error: reqwest::Error) -> Failure {
        // A certificate error names the host.
        let causes = causes(&error.without_url());
        Failure::new(self.url.host_str().map_or_else(|| causes.clone(), |host| causes.replace(host, "HOST")))
    }
}

/// The failure that an unwanted status is.
pub(super) fn unexpected(response: &Response) -> Failure {
    let status = response.status();
    let hint = if status.is_redirection() { "; redirects are not followed, so name the final URL" } else { "" };
    Failure::new(format!("it answered {status}{hint}"))
}

/// An error with all that led to it, as one line.
pub(super) fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |error| (*error).source());
    printable(&chain.map(ToString::to_string).collect::<Vec<_>>().join(": "))
}
