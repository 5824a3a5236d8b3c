//! An HTTP answer, and what tests expect of one.

use std::sync::LazyLock;
use std::time::Duration;

use serde_json::Value;
use ureq::http::{HeaderMap, Request};

pub static CONTRACT: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../../../openapi/openapi.json")).unwrap());

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the text is not JSON.
    pub body: Value,
}

/// Sends one request on a connection of its own. Every refusal that any test meets must be in the OpenAPI document.
pub fn request(method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> Result<Answer, ureq::Error> {
    let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
    let agent = config.timeout_global(Some(Duration::from_secs(120))).build().new_agent();
    let request =
        headers.iter().fold(Request::builder().method(method).uri(url), |it, (name, value)| it.header(*name, *value));
    let path = request.uri_ref().map(|uri| uri.path().to_owned()).unwrap_or_default();
    let response = if method == "POST" { agent.run(request.body(body)?) } else { agent.run(request.body(())?) };
    let (parts, mut body) = response?.into_parts();
    let text = body.with_config().limit(u64::MAX).read_to_string()?;
    let body = serde_json::from_str(&text).unwrap_or_default();
    let answer = Answer { status: parts.status.as_u16(), headers: parts.headers, text, body };
    answer.assert_documented(method, &path);
    Ok(answer)
}

impl Answer {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// Asserts a refusal, and returns its `detail`.
    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) -> &str {
        assert_eq!((self.status, self.body["code"].as_str()), (status, Some(code)), "{}", self.text);
        assert_eq!(self.header("content-type"), "application/problem+json");
        self.body["detail"].as_str().unwrap()
    }

    /// Asserts that an action has run, and returns its id.
    #[track_caller]
    pub fn executed(&self) -> String {
        assert_eq!((self.status, self.body["state"].as_str()), (200, Some("executed")), "{}", self.text);
        self.body["id"].as_str().unwrap().into()
    }

    fn assert_documented(&self, method: &str, path: &str) {
        let fits = |template: &str| {
            let ours = path.split('/');
            let theirs = template.split('/');
            ours.clone().count() == theirs.clone().count()
                && ours.zip(theirs).all(|(a, b)| a == b || b.starts_with('{'))
        };
        let Some((_, route)) = CONTRACT["paths"].as_object().unwrap().iter().find(|(template, _)| fits(template))
        else {
            return;
        };
        let Some(operation) = route.get(method.to_lowercase()) else { return };
        let response = &operation["responses"][self.status.to_string()];
        assert!(response.is_object(), "{method} {path}: status {} is not documented: {}", self.status, self.text);
        if self.header("content-type") == "application/problem+json" {
            let code = &self.body["code"];
            assert!(response.to_string().contains(&code.to_string()), "{method} {path}: {code} is not documented");
        }
    }
}
