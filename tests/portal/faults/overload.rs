//! Too much at once, and too slowly.

use std::io::Write;

use crate::support::*;

const LARGEST: usize = 32 << 20;

#[test]
fn large_uploads_are_turned_away_while_proofs_reads_and_governance_get_through() {
    let portal = Setup::default().flags(&["--idle-timeout", "600"]).start();
    let hogs = [30 << 20, 30 << 20, 10 << 20].map(|bytes| {
        let mut stream = portal.begin_post("/evidence/batch", LARGEST);
        stream.write_all(&vec![b' '; bytes]).unwrap();
        stream
    });
    let large = format!("{}{}", double_vote("v1", 0), " ".repeat(20 << 20));
    let post_large = || portal.call("POST", "/evidence/batch", &[], large.as_bytes());
    let refusal = post_large();
    refusal.refused(503, "overloaded");
    assert_eq!((refusal.header("retry-after"), portal.balances("v1")), ("1", (10_000, 0)));

    let case = portal.slash(&double_vote("v0", 0));
    portal.govern("void", json!({"evidence": [case], "reason": "in the midst of it"})).executed();

    drop(hogs);
    eventually("their memory is free again", || post_large().status == 200);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_bounded_under_many_parallel_bodies_of_the_largest_size() {
    let portal = Setup::default().flags(&["--idle-timeout", "600"]).start();
    let padded = format!("[{}{}]", double_vote("v0", 0), " ".repeat(LARGEST - 1000)).into_bytes();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&padded).unwrap();
    let bodies = [&padded, &packer.finish().unwrap()];

    let statuses: Vec<_> = std::thread::scope(|scope| {
        let post = |body: &[u8]| portal.call("POST", "/evidence/batch", &[], body).status;
        let clients: Vec<_> = bodies.into_iter().cycle().take(40).map(|body| scope.spawn(move || post(body))).collect();
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });
    assert!(statuses.contains(&200) && statuses.iter().all(|status| [200, 503].contains(status)), "{statuses:?}");

    let status = std::fs::read_to_string(format!("/proc/{}/status", portal.process.as_ref().unwrap().id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let megabytes = peak.trim().trim_end_matches(" kB").parse::<u64>().unwrap() / 1000;
    assert!(megabytes < 200, "{megabytes} MB at the peak, for 1,300 MB of bodies");
}

#[test]
fn silent_and_slow_connections_are_closed() {
    let portal = Setup::default().flags(&["--idle-timeout", "1"]).start();
    let send = |text: &str| {
        let mut stream = portal.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let silent = send("");
    let half_headers = send("GET /status HTTP/1.1\r\nHo");
    let kept_alive = send("GET /status HTTP/1.1\r\nHost: test\r\n\r\n");
    let no_body = portal.begin_post("/evidence", 100);
    assert_eq!(rest_of(silent), "");
    assert!(!rest_of(half_headers).contains("200 OK"));
    assert!(rest_of(kept_alive).starts_with("HTTP/1.1 200"));
    assert!(rest_of(no_body).contains(r#""code":"request_timeout""#));
}

#[test]
fn a_body_that_trickles_in_is_cut_off() {
    let portal = Setup::default().flags(&["--idle-timeout", "1"]).start();
    let mut upload = portal.begin_post("/evidence", 1 << 20);
    eventually("the portal hangs up", || upload.write_all(b" ").is_err());
}

#[test]
fn a_connection_over_the_limit_is_served_once_a_permit_is_free() {
    let portal = Setup::default().flags(&["--max-connections", "2", "--idle-timeout", "1"]).start();
    let idlers = [portal.connect(), portal.connect()];
    portal.get("/status");
    let is_closed =
        |stream: &std::net::TcpStream| stream.set_nonblocking(true).is_ok() && matches!(stream.peek(&mut [0]), Ok(0));
    assert!(idlers.iter().any(is_closed));
}

#[test]
fn a_body_of_very_many_tiny_values_is_refused_before_it_is_read_into_memory() {
    let portal = Setup::default().start();
    let many = json!(vec![0; 70_000]);
    let padded = with(double_vote("v0", 0), json!({"comment": many}));
    for path in ["/evidence", "/actions", "/actions/preview", "/sandbox/clock"] {
        assert!(portal.post(path, &padded).refused(413, "too_large").contains("values"), "{path}");
    }
    assert_eq!(portal.post("/evidence/batch", &json!([padded])).body["results"][0]["code"], "too_large");
    let votes = portal.post("/votes", &with(vote("v0", 0, "a"), json!({"comment": many})));
    assert!(votes.body["rejected"][0]["detail"].as_str().unwrap().contains("values"));

    portal.slash(&json!({"events": many, "evidence": [double_vote("v0", 0)]}));
    portal.slash(&with(double_vote("v1", 0), json!({"comment": "\",".repeat(70_000)})));
}
