//! A way to a database on loopback that can go silent, as one does after a failover behind one address.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

pub struct Proxy {
    pub address: String,
    failovers: Arc<AtomicU64>,
}

impl Proxy {
    pub fn to(database: &str) -> Proxy {
        let (listener, database) = (TcpListener::bind("127.0.0.1:0").unwrap(), database.to_owned());
        let proxy = Proxy {
            address: listener.local_addr().unwrap().to_string(),
            failovers: Arc::default(),
        };
        let failovers = proxy.failovers.clone();
        std::thread::spawn(move || {
            for near in listener.incoming().map(Result::unwrap) {
                let far = TcpStream::connect(&database).unwrap();
                for ends in [[&near, &far], [&far, &near]] {
                    let (ends, failovers) =
                        (ends.map(|end| end.try_clone().unwrap()), failovers.clone());
                    std::thread::spawn(move || pass(ends, &failovers));
                }
            }
        });
        proxy
    }

    /// The connections so far stay open at both ends, and pass nothing more. New ones work.
    pub fn fail_over(&self) {
        self.failovers.fetch_add(1, SeqCst);
    }
}

fn pass([mut from, mut to]: [TcpStream; 2], failovers: &AtomicU64) {
    let (born, mut bytes) = (failovers.load(SeqCst), [0; 1 << 14]);
    to.set_nodelay(true).unwrap();
    while let Ok(length @ 1..) = from.read(&mut bytes) {
        if failovers.load(SeqCst) == born && to.write_all(&bytes[..length]).is_err() {
            break;
        }
    }
    if failovers.load(SeqCst) == born {
        drop(to.shutdown(Shutdown::Both));
    }
}
