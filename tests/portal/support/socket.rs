//! Clients that no HTTP library would be: slow, silent, or half way through a request.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::Portal;

impl Portal {
    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream
    }

    /// Sends the headers of a POST, and waits until the portal asks for the body.
    pub fn begin_post(&self, path: &str, length: usize) -> TcpStream {
        let mut stream = self.connect();
        let headers = format!("Host: test\r\nConnection: close\r\nExpect: 100-continue\r\nContent-Length: {length}");
        stream.write_all(format!("POST {path} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes()).unwrap();
        let mut go_ahead = [0; 25];
        stream.read_exact(&mut go_ahead).unwrap();
        assert_eq!(&go_ahead, b"HTTP/1.1 100 Continue\r\n\r\n");
        stream
    }
}

/// All that arrives until the portal closes the connection.
#[track_caller]
pub fn rest_of(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).expect("the portal closes the connection");
    text
}
