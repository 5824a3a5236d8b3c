//! A TCP relay on loopback in front of the tests' PostgreSQL server, whose connections can fall silent.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::*;

type Filter = Box<dyn FnMut(&[u8]) -> bool + Send>;

pub struct Relay {
    /// A new database, by way of the relay.
    pub database: String,
    silences: Arc<Mutex<Filter>>,
}

impl Relay {
    pub fn start() -> Self {
        let direct = new_database(tempfile::tempdir().unwrap().path());
        let server =
            direct.split_once('@').expect("set SLASHGATE_TEST_POSTGRES").1.split('/').next().unwrap().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let database = direct.replace(&server, &listener.local_addr().unwrap().to_string()) + "?sslmode=disable";
        let relay = Self { database, silences: Arc::new(Mutex::new(Box::new(|_| false))) };
        let silences = relay.silences.clone();
        std::thread::spawn(move || {
            for client in listener.incoming() {
                carry(client.unwrap(), TcpStream::connect(&server).unwrap(), silences.clone());
            }
        });
        relay
    }

    /// Once `filter` is true for a client's message, nothing more from that client reaches the server, not even its
    /// disconnection.
    pub fn silence(&self, filter: impl FnMut(&[u8]) -> bool + Send + 'static) {
        *self.silences.lock().unwrap() = Box::new(filter);
    }
}

fn carry(mut client: TcpStream, mut server: TcpStream, silences: Arc<Mutex<Filter>>) {
    let mut answers = server.try_clone().unwrap();
    let mut back = client.try_clone().unwrap();
    client.set_nodelay(true).and(server.set_nodelay(true)).unwrap();
    std::thread::spawn(move || std::io::copy(&mut answers, &mut back));
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = client.read(&mut buffer) {
            if silences.lock().unwrap()(&buffer[..length]) {
                let _ = std::io::copy(&mut client, &mut std::io::sink());
                return;
            }
            let _ = server.write_all(&buffer[..length]);
        }
        let _ = server.shutdown(Shutdown::Both);
    });
}

pub fn mentions(message: &[u8], word: &str) -> bool {
    message.windows(word.len()).any(|window| window == word.as_bytes())
}
