//! One client cannot keep the others out. These tests tell clients apart by `X-Forwarded-For` from a trusted proxy.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::support::*;

fn portal_with(connections: &str) -> Portal {
    let flags = ["--max-connections", connections, "--idle-timeout", "600", "--trusted-proxy", "127.0.0.1"];
    Setup::default().flags(&flags).start()
}

/// Sends the head of a request for `client`, and returns the first line of the answer.
fn begin(portal: &Portal, client: &str, request: &str, headers: &str) -> (String, TcpStream) {
    let mut stream = portal.connect();
    let head = format!("{request} HTTP/1.1\r\nHost: test\r\nX-Forwarded-For: {client}\r\n{headers}\r\n");
    stream.write_all(head.as_bytes()).unwrap();
    let mut line = String::new();
    BufReader::new(&stream).read_line(&mut line).unwrap();
    (line.trim().into(), stream)
}

#[test]
fn silent_connections_give_way() {
    let portal = portal_with("4");
    let _silent: Vec<_> = (0..6).map(|_| portal.connect()).collect();
    portal.slash(&double_vote("v0", 0));
}

#[test]
fn a_client_whose_uploads_hold_every_connection_gives_way() {
    let portal = portal_with("4");
    let upload = |_| begin(&portal, "127.0.1.1", "POST /evidence", "Expect: 100-continue\r\nContent-Length: 9\r\n");
    let uploads: Vec<_> = (0..4).map(upload).collect();
    assert!(uploads.iter().all(|(status, _)| status == "HTTP/1.1 100 Continue"));
    portal.slash(&double_vote("v0", 0));
}

#[test]
fn a_client_that_holds_every_stream_gives_way_and_its_browser_is_told_to_retry() {
    let portal = portal_with("8");
    let open = |client| begin(&portal, client, "GET /events/stream", "Connection: close\r\n");
    let [(_, oldest), _second] = ["127.0.1.1"; 2].map(open);
    assert_eq!(open("127.0.1.1").0, "HTTP/1.1 503 Service Unavailable");

    let headers = [("x-forwarded-for", "127.0.1.1"), ("accept", "text/event-stream")];
    let browser = portal.call("GET", "/events/stream", &headers, &[]);
    assert_eq!((browser.status, browser.header("content-type")), (200, "text/event-stream"));
    assert!(browser.text.ends_with("\nretry: 5000\n\n"), "{}", browser.text);

    let (status, _other) = open("127.0.1.2");
    assert_eq!(status, "HTTP/1.1 200 OK");
    assert!(rest_of(oldest).ends_with("0\r\n\r\n"), "the stream ends in good order");
}

#[test]
fn many_reads_at_once_from_one_client_are_all_answered() {
    let portal = &Setup::default().start();
    std::thread::scope(|scope| {
        for path in ["/", "/ui/validators", "/validators?sort=score", "/validators/v0/reputation"].repeat(8) {
            scope.spawn(move || assert_eq!(portal.call("GET", path, &[], &[]).status, 200));
        }
    });
}
