//! Building the router and the OpenAPI document together.

use std::collections::BTreeMap;

use axum::Router;
use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};

use super::app::App;
use super::problem::{self, Problem};
use super::schemas::{Schemas, for_each_value};
use crate::rules::Code;
use crate::rules::records::action::ActionState;
use crate::types::HashPrefix;
use crate::views::ranking::{ValidatorSort, ValidatorStanding};

/// The refusal codes of every read.
pub(super) const READ: &[Code] = &[Code::Malformed, Code::Overloaded];

/// The refusal codes of a read of one resource.
pub(super) const LOOKUP: &[Code] = &[Code::Malformed, Code::NotFound, Code::Overloaded];

/// The refusal codes of every POST.
pub(super) const POST: &[Code] = &[
    Code::Malformed,
    Code::RequestTimeout,
    Code::TooLarge,
    Code::UnsupportedEncoding,
    Code::RateLimited,
    Code::Overloaded,
];

#[derive(OpenApi)]
#[openapi(
    info(title = "Slashgate", description = include_str!("../../openapi/description.md")),
    tags(
        (name = "evidence", description = "Posting proofs and votes, and reading the cases that they open."),
        (name = "validators", description = "Stake, jail and reputation."),
        (name = "reporters", description = "Credit and rewards."),
        (name = "actions", description = "What governance, observers and validators sign."),
        (name = "network", description = "The time, the policy, the ledger and the committees."),
        (name = "events", description = "The journal, as a list and as it grows."),
        (name = "log", description = "The journal as a signed Merkle tree, for audits."),
        (name = "operations", description = "Probes and metrics."),
    ),
    components(schemas(Problem, ActionState, HashPrefix, ValidatorSort, ValidatorStanding)),
)]
struct Base;

/// A router that also collects the OpenAPI entries of its routes.
pub(super) struct Routes {
    router: OpenApiRouter<App>,
    /// Each operation's id, with its refusal codes.
    refusals: BTreeMap<String, Vec<Code>>,
}

impl Routes {
    pub fn new() -> Self {
        Self { router: OpenApiRouter::with_openapi(Base::openapi()), refusals: BTreeMap::new() }
    }

    pub fn with(self, resource: fn(Self) -> Self) -> Self {
        resource(self)
    }

    /// Adds the handler in `routes!(handler)`, which can be refused with these codes.
    pub fn add(mut self, route: UtoipaMethodRouter<App>, refusals: &[&[Code]]) -> Self {
        let operations = route.1.paths.values().flat_map(|path| path.get.iter().chain(&path.post));
        self.refusals
            .extend(operations.filter_map(|operation| Some((operation.operation_id.clone()?, refusals.concat()))));
        Self { router: self.router.routes(route), ..self }
    }

    /// The router, and the document as JSON.
    pub fn finish(self) -> (Router<App>, String) {
        let (router, document) = self.router.split_for_parts();
        let mut document = json!(document);
        if let Some(schemas) = document["components"]["schemas"].as_object_mut() {
            Schemas(schemas).complete();
        }
        for_each_value(&mut document, &mark_unsigned);
        for_each_value(&mut document, &mark_open);
        let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
        for operation in paths.filter_map(Value::as_object_mut).flat_map(|methods| methods.values_mut()) {
            let codes = operation["operationId"].as_str().and_then(|id| self.refusals.get(id));
            describe_refusals(&mut operation["responses"], codes.map_or(&[], Vec::as_slice));
        }
        (router, format!("{document:#}\n"))
    }
}

/// utoipa calls a `u64` an `int64` from 0 up, which would rule out half of its values.
fn mark_unsigned(schema: &mut Value) {
    if let Some(bits) = schema["format"].as_str().and_then(|format| format.strip_prefix("int"))
        && schema["minimum"] == 0
    {
        schema["format"] = format!("uint{bits}").into();
    }
}

/// Client generators read an object schema without properties as "always empty", so this allows any properties.
fn mark_open(schema: &mut Value) {
    let types = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
    let is_object = types.iter().any(|kind| kind == "object");
    if is_object && schema.get("properties").is_none() && schema.get("additionalProperties").is_none() {
        schema["additionalProperties"] = true.into();
    }
}

fn describe_refusals(responses: &mut Value, codes: &[Code]) {
    let mut by_status = BTreeMap::<_, Vec<_>>::new();
    for code in Code::ALL.iter().filter(|code| codes.contains(code)) {
        by_status.entry(problem::status_of(*code)).or_default().push(code.as_str());
    }
    for (status, codes) in by_status {
        let schema =
            json!({"allOf": [{"$ref": "#/components/schemas/Problem"}, {"properties": {"code": {"enum": codes}}}]});
        let response = &mut responses[status.as_str()];
        *response = json!({
            "description": format!("Refused as `{}`.", codes.join("`, `")),
            "content": {problem::MEDIA_TYPE: {"schema": schema}},
        });
        if problem::asks_for_retry(status) {
            response["headers"] =
                json!({"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}});
        }
    }
}
