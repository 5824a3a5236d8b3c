//! The OpenAPI document and its viewer.

use crate::support::*;

#[test]
fn the_served_document_is_the_committed_one() {
    let served = Setup::default().start().call("GET", "/openapi.json", &[], &[]).text;
    let is_same = served == include_str!("../../../openapi/openapi.json");
    assert!(is_same, "the API has changed: run `cargo run -- openapi > openapi/openapi.json`");
}

#[test]
fn every_reference_leads_to_a_schema() {
    let text = CONTRACT.to_string();
    let names: Vec<_> =
        text.split("\"#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(names.contains(&"Case"));
    for name in names {
        assert!(CONTRACT["components"]["schemas"][name].is_object(), "{name} is missing");
    }
}

#[test]
fn every_refusal_is_listed_under_a_route() {
    let routes = CONTRACT["paths"].to_string();
    let codes = CONTRACT["components"]["schemas"]["Code"]["enum"].as_array().unwrap();
    let unlisted: Vec<_> = codes.iter().filter(|code| !routes.contains(&code.to_string())).collect();
    assert_eq!(
        unlisted,
        ["method_not_allowed", "withdrawn"],
        "one belongs to no operation, and the other to a single vote"
    );
}

#[test]
fn the_viewer_loads_only_what_the_portal_serves() {
    let portal = Setup::default().start();
    let page = portal.call("GET", "/docs", &[], &[]);
    assert!(page.header("content-security-policy").starts_with("default-src 'self'"));
    let files: Vec<_> = page.text.split('"').filter(|value| value.starts_with("/docs/")).collect();
    assert_eq!(files.len(), 4);
    for file in files {
        assert_eq!(portal.call("GET", file, &[], &[]).status, 200, "{file}");
    }
}

#[test]
fn it_allows_the_numbers_and_bodies_that_the_portal_takes() {
    let portal = Setup::default().start();
    portal.get(&format!("/evidence?epoch={}", u64::MAX));
    for (path, name) in [("/evidence", "epoch"), ("/events", "after"), ("/log/entries", "from")] {
        let parameters = CONTRACT["paths"][path]["get"]["parameters"].as_array().unwrap();
        assert_eq!(parameters.iter().find(|it| it["name"] == name).unwrap()["schema"]["format"], "uint64");
    }
    for path in ["/evidence/batch", "/votes"] {
        assert_eq!([json!({}), json!([{}, 1])].map(|body| portal.post(path, &body).status), [200; 2]);
        let schema = &CONTRACT["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"];
        let schema = CONTRACT.pointer(&schema["$ref"].as_str().unwrap()[1..]).unwrap();
        assert_eq!(schema["anyOf"][0]["items"], schema["anyOf"][1], "an array of what may also come alone");
    }
}
