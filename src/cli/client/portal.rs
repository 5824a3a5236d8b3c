//! The HTTP client for a portal. A refusal comes back as a [`Refusal`], and any other error as [`Unavailable`].

use std::time::Duration;

use anyhow::bail;
use reqwest::header::LOCATION;
use reqwest::{Client, RequestBuilder, Response, StatusCode, Url};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::cli::local::exit::Unavailable;
use crate::http_client;
use crate::rules::{Code, Refusal};
use crate::types::printable;
use crate::views::Page;

/// The most times that a request is sent to a portal that answers 429 or 503.
pub(crate) const ATTEMPTS: u32 = 8;
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 256 << 20;

#[derive(Clone, clap::Args)]
pub(crate) struct PortalFlag {
    /// The portal
    #[arg(long, env = "SLASHGATE_URL", default_value = "http://127.0.0.1:8080", value_parser = url, hide_env_values = true)]
    url: Url,
}

/// An address with no scheme is taken as plain HTTP.
pub(crate) fn url(text: &str) -> Result<Url, &'static str> {
    let url = if text.contains("://") { text.parse() } else { format!("http://{text}").parse::<Url>() };
    url.ok().filter(|url| ["http", "https"].contains(&url.scheme())).ok_or("expected a URL like https://portal.example")
}

impl PortalFlag {
    pub fn connect(&self) -> anyhow::Result<PortalClient> {
        PortalClient::new(self.url.clone())
    }
}

pub(crate) struct PortalClient {
    client: Client,
    base: Url,
}

#[derive(Deserialize)]
struct ProblemBody {
    code: Code,
    detail: String,
}

impl PortalClient {
    pub fn new(base: Url) -> anyhow::Result<Self> {
        Ok(Self { client: http_client::builder(&base).build()?, base })
    }

    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// The URL of a route. Each segment is escaped, so it may be anybody's text.
    pub fn route(&self, path: &[&str]) -> Url {
        let mut url = self.base.clone();
        url.set_query(None);
        url.set_fragment(None);
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        url
    }

    /// The URL of a route, with no password, for a person to open.
    pub fn link(&self, path: &[&str]) -> String {
        let mut url = self.route(path);
        let _ = url.set_username("");
        let _ = url.set_password(None);
        url.as_str().trim_end_matches('/').into()
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &[&str], query: &[(&str, &str)]) -> anyhow::Result<T> {
        self.read(&self.get_bytes(path, query).await?)
    }

    pub async fn get_bytes(&self, path: &[&str], query: &[(&str, &str)]) -> anyhow::Result<Vec<u8>> {
        self.send(|| self.client.get(self.route(path)).query(query)).await
    }

    /// `None` if the portal has no such thing.
    pub async fn find<T: DeserializeOwned>(&self, path: &[&str]) -> anyhow::Result<Option<T>> {
        match self.get(path, &[]).await {
            Err(error) if error.downcast_ref::<Refusal>().is_some_and(|it| it.code == Code::NotFound) => Ok(None),
            found => found.map(Some),
        }
    }

    /// Every item of a list.
    pub async fn get_all<T: DeserializeOwned>(&self, path: &[&str], query: &[(&str, &str)]) -> anyhow::Result<Vec<T>> {
        let mut items = Vec::new();
        let mut cursor = String::new();
        loop {
            let page: Page<T> = self.get(path, &[query, &[("limit", "1000"), ("cursor", &cursor)]].concat()).await?;
            items.extend(page.items);
            match page.next {
                None => return Ok(items),
                Some(next) if next == cursor => bail!(self.unavailable("gives the same page again and again")),
                Some(next) => cursor = next,
            }
        }
    }

    pub async fn post<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
        body: &str,
    ) -> anyhow::Result<T> {
        let request = || self.client.post(self.route(path)).query(query).header("content-type", "application/json");
        self.read(&self.send(|| request().body(body.to_owned())).await?)
    }

    /// Sends the request, and retries on 429 and 503. A portal gives those statuses only where a repeat is safe.
    async fn send(&self, request: impl Fn() -> RequestBuilder) -> anyhow::Result<Vec<u8>> {
        let mut attempt = 1;
        loop {
            let response = request().send().await.map_err(|error| self.unreachable(error))?;
            let status = response.status();
            let location = response.headers().get(LOCATION).and_then(|to| to.to_str().ok()).map(str::to_owned);
            let wait = http_client::retry_after(response.headers()).unwrap_or(Duration::from_secs(attempt.into()));
            let body = self.body(response).await?;
            if status.is_success() {
                return Ok(body);
            }
            let is_busy = matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE);
            match (serde_json::from_slice(&body), location) {
                (Ok(ProblemBody { code, detail }), _) if !is_busy || code == Code::ReporterCooldown => {
                    bail!(code.because(printable(&detail)))
                }
                _ if is_busy && attempt < ATTEMPTS && wait <= LONGEST_WAIT => tokio::time::sleep(wait).await,
                _ if is_busy => {
                    bail!(self.unavailable(format!("is busy ({status}); try again in {} s", wait.as_secs())))
                }
                (_, Some(to)) if status.is_redirection() => {
                    bail!(self.unavailable(format!("redirects to {}; if you trust that, use it", printable(&to))))
                }
                _ => bail!(self.unavailable(format!("answers {status}, and not as a portal does; check the URL"))),
            }
            attempt += 1;
        }
    }

    async fn body(&self, response: Response) -> Result<Vec<u8>, Unavailable> {
        let body = http_client::read_body(response, MAX_ANSWER_BYTES).await.map_err(|error| self.unreachable(error))?;
        body.ok_or_else(|| self.unavailable("gives an answer of over 256 MiB; check the URL"))
    }

    fn read<T: DeserializeOwned>(&self, body: &[u8]) -> anyhow::Result<T> {
        let not_a_portal = |error: serde_json::Error| {
            self.unavailable(format!(
                "does not answer as a portal does ({}); check the URL",
                printable(&error.to_string())
            ))
        };
        Ok(serde_json::from_slice(body).map_err(not_a_portal)?)
    }

    fn unreachable(&self, error: reqwest::Error) -> Unavailable {
        let error = anyhow::Error::from(error.without_url());
        self.unavailable(format!(
            "cannot be reached: {}; name the portal with --url or SLASHGATE_URL",
            error.root_cause()
        ))
    }

    pub fn unavailable(&self, what_it_does: impl std::fmt::Display) -> Unavailable {
        Unavailable(format!("{} {what_it_does}", self.link(&[])))
    }
}
