//! The stores that the simulator runs on, each with its own kinds of trouble.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::journal::{Directory, Faults, Store};
use crate::model::Error;

pub trait Site {
    fn claim(&mut self, faults: Faults) -> Result<Arc<dyn Store>, Error>;
    /// From now on the journal is the one in this backup.
    fn restore(&mut self, backup: &Path);
    /// What a crash can do besides.
    fn crash(&mut self) {}
    /// Whether the next claim can take the journal from a pool that still runs.
    fn steal(&mut self) -> bool {
        false
    }
}

pub struct Disk {
    path: PathBuf,
    earlier_head: Vec<u8>,
}

impl Disk {
    pub fn at(path: &Path) -> Disk {
        Disk { path: path.to_owned(), earlier_head: Vec::new() }
    }
}

impl Site for Disk {
    fn claim(&mut self, faults: Faults) -> Result<Arc<dyn Store>, Error> {
        Ok(Directory::claim(&self.path, faults)?)
    }

    fn restore(&mut self, backup: &Path) {
        *self = Disk::at(backup);
    }

    /// Puts back a head that an earlier commit in the same volume wrote, as a power cut can.
    fn crash(&mut self) {
        let file = self.path.join("restow.head");
        let now = std::fs::read(&file).unwrap();
        if now.get(..8) == self.earlier_head.get(..8) {
            std::fs::write(file, &self.earlier_head).unwrap();
        }
        self.earlier_head = now;
    }
}

#[cfg(feature = "postgres")]
pub use postgres::*;

#[cfg(feature = "postgres")]
mod postgres {
    use std::time::Duration;

    use super::*;
    use crate::journal::Journal;
    use crate::journal::postgres::Session;

    /// Its lease lasts until it is ended on purpose.
    pub fn replica() -> Session {
        let url = std::env::var("RESTOW_TEST_POSTGRES").expect("run tests/postgres/run");
        Session::connect(&url, Duration::from_secs(3_600), 2, true, false).unwrap()
    }

    /// Faults strike before a statement, which loses it, and after, which loses its acknowledgement.
    pub struct Database {
        /// The first claims, and the last is a thief.
        replicas: [Session; 3],
        name: String,
        claims: u32,
    }

    impl Database {
        pub fn new(replicas: &[Session; 3]) -> Database {
            Database { replicas: replicas.clone(), name: fastrand::u64(..).to_string(), claims: 0 }
        }
    }

    impl Site for Database {
        fn claim(&mut self, faults: Faults) -> Result<Arc<dyn Store>, Error> {
            self.claims += 1;
            // Now and then the lease is stolen at the very moment of a fault.
            let (thief, name) = (self.replicas[2].clone(), self.name.clone());
            let is_robbed = self.claims.is_multiple_of(3);
            let robbed = faults.0.map(|strike| -> Arc<dyn Fn() -> _ + Send + Sync> {
                Arc::new(move || {
                    strike().inspect_err(|_| {
                        if is_robbed {
                            thief.end_all_leases();
                            drop(thief.claim(&name, false));
                        }
                    })
                })
            });
            self.replicas[0]
                .with_faults(Faults(robbed), Duration::from_millis(20))
                .claim(&self.name, true)
        }

        fn restore(&mut self, backup: &Path) {
            *self = Database::new(&self.replicas);
            let store = self.replicas[0].claim(&self.name, true).unwrap();
            Journal::open(backup).unwrap().copy_into(store).unwrap();
        }

        fn steal(&mut self) -> bool {
            self.replicas[0].end_all_leases();
            self.replicas.swap(0, 1);
            true
        }
    }
}
