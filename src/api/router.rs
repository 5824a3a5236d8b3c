//! Assembling the routes, the fallbacks and the middleware into one router.

use axum::Router;
use axum::http::{Method, Uri};

use super::app::App;
use super::middleware::handle_request;
use super::problem::Problem;
use super::routes::{self, viewer};
use crate::rules::Code;
use crate::types::excerpt;

impl App {
    /// The API, together with `pages`, which the OpenAPI document does not describe.
    pub fn router(&self, pages: Router<App>) -> Router {
        let (api, document) = routes::documented().finish();
        (api.merge(viewer::routes(&document)).merge(pages))
            .fallback(async |uri: Uri| {
                Problem::from(
                    Code::NotFound.because(format!("no route is at {}; /docs lists them", excerpt(uri.path()))),
                )
            })
            .method_not_allowed_fallback(async |method: Method| {
                Problem::from(
                    Code::MethodNotAllowed.because(format!("this route takes no {method}; see the Allow header")),
                )
            })
            .layer(axum::middleware::from_fn_with_state(self.clone(), handle_request))
            .with_state(self.clone())
    }
}

/// The OpenAPI document, as served.
pub(crate) fn openapi_json() -> String {
    let (_, document) = routes::documented().finish();
    document
}
