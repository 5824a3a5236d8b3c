use proptest::prelude::*;
use serde::de::IgnoredAny;
use serde_json::json;

use serde_json::Value;

use super::*;
use crate::formats::fixtures::seeded;

fn canonical(text: &str) -> Result<String, String> {
    Json::parse(text).and_then(|json| json.canonical()).map_err(|error| error.to_string())
}

#[test]
fn canonical_text_is_sorted_compact_and_exact() {
    for (text, expected) in [
        (
            r#" { "b" : [ 1 , true , null ] , "a" : { "d" : {} , "c" : [] } } "#,
            r#"{"a":{"c":[],"d":{}},"b":[1,true,null]}"#,
        ),
        ("[-0, -1, 340282366920938463463374607431768211457]", "[0,-1,340282366920938463463374607431768211457]"),
        (r#""\u00e9\/\u000A\u001F\b\f\r\t\"\\\u007f""#, "\"é/\\n\\u001f\\b\\f\\r\\t\\\"\\\\\u{7f}\""),
        (r#"{"\ufb33": 1, "\ud83d\ude00": 2}"#, "{\"\u{1f600}\":2,\"\u{fb33}\":1}"),
    ] {
        assert_eq!(canonical(text).as_deref(), Ok(expected));
    }
}

#[test]
fn each_error_names_its_place_and_its_cause() {
    for (text, expected) in [
        ("", "line 1, column 1: the text ends too soon"),
        ("[\n {\"a\": 1, \"b\": 2, \"\\u0061\": 3}]", "line 2, column 2: this object repeats the key \"a\""),
        (r#"["é", "\ud800"]"#, "column 7: this string has an unknown escape or half a surrogate pair"),
        ("[1,]", "column 4: expected a value"),
        ("{'a': 1}", "expected a key in double quotes"),
        ("[01]", "a number starts with 0"),
        ("\"a\nb\"", "expected a closing quote"),
        ("{} {}", "more text follows"),
        (r#"{"a": [0, {"b c": 1.0}]}"#, r#"a[1]."b c": expected a whole number"#),
        (r#"{"a": 1e3}"#, "a: expected a whole number"),
    ] {
        let error = canonical(text).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn nesting_stops_after_64_but_any_depth_can_be_skipped() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert_eq!(Json::parse(&nested(64)).unwrap().depth(), 64);
    assert!(canonical(&nested(65)).unwrap_err().contains("over 64 deep"));
    assert_eq!(Reader::new(&nested(100_000)).skip().unwrap(), 0..200_000);
}

#[test]
fn an_integer_beyond_64_bits_reaches_serde_as_a_string() {
    let json = Json::parse("[18446744073709551615, 18446744073709551616, -1, 1.5, 1e999]").unwrap();
    assert_eq!(json.to_value(), json!([u64::MAX, "18446744073709551616", -1, 1.5, "1e999"]));
}

fn any_value() -> impl Strategy<Value = Value> {
    let text = || prop::collection::vec(any::<char>(), 0..24).prop_map(String::from_iter);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        text().prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((text(), inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

fn near_json() -> impl Strategy<Value = String> {
    const TOKENS: &[&str] =
        &["[", "[", "]", "]", "{", "}", ",", ":", "\"", "\"a\":", "\"é\"", "\\", "0", "12", "-", ".", "e", "null", " "];
    prop::collection::vec(prop::sample::select(TOKENS), 0..7).prop_map(|tokens| tokens.concat())
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn parse_print_and_parse_agree(value in any_value()) {
        let pretty = format!("{value:#}");
        let json = Json::parse(&pretty).unwrap();
        prop_assert_eq!(json.to_value(), value);
        let printed = json.canonical().unwrap();
        prop_assert_eq!(Json::parse(&printed).unwrap(), json);
        prop_assert_eq!(Reader::new(&pretty).skip().unwrap(), 0..pretty.len());
    }
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn the_grammar_is_the_one_that_serde_json_reads(text in near_json()) {
        let is_json = serde_json::from_str::<IgnoredAny>(&text).is_ok();
        prop_assert_eq!(Json::parse(&text).is_ok(), is_json);
        let mut reader = Reader::new(&text);
        let is_skipped = reader.skip().and_then(|_| reader.end()).is_ok();
        prop_assert!(is_skipped == is_json || (is_skipped && text.contains('\\')));
    }
}
