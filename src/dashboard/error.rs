//! The page that shows a refusal or a failure on a dashboard route.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::shell::{Section, render};
use crate::api::Problem;
use crate::rules::{Error, Failure, Refusal};

#[derive(Template)]
#[template(path = "error.html")]
pub(super) struct ErrorPage {
    status: StatusCode,
    detail: String,
}

impl ErrorPage {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into() }
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    fn title(&self) -> &'static str {
        match self.status {
            StatusCode::NOT_FOUND => "Not found",
            StatusCode::BAD_REQUEST => "This address cannot be read",
            StatusCode::METHOD_NOT_ALLOWED => "Nothing can be sent here",
            _ => "The portal cannot answer just now",
        }
    }
}

impl From<Problem> for ErrorPage {
    fn from(problem: Problem) -> Self {
        Self::new(StatusCode::from_u16(problem.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), problem.detail)
    }
}

macro_rules! shown_as_problem {
    ($($source:ty),+) => {$(
        impl From<$source> for ErrorPage {
            fn from(source: $source) -> Self {
                Problem::from(source).into()
            }
        }
    )+};
}

shown_as_problem!(Error, Failure, Refusal);

impl IntoResponse for ErrorPage {
    /// Renders without the network's status, since the database may be what failed.
    fn into_response(self) -> Response {
        (self.status, render(None, None, Section::None, self.title(), &self)).into_response()
    }
}
