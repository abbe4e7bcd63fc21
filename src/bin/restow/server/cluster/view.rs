//! Who is there, as this server last saw it, and so where each pool is at home.

use restow::Replica;

/// What a server's address starts with. A library on the same database may announce its own.
pub const SCHEME: &str = "restow://";
/// What the address starts with if the server takes no pools yet.
pub const WAITING: &str = "restow-waiting://";

pub struct View {
    replicas: Vec<Replica>,
    /// Whether this server is stopping. The database may not have heard of it.
    has_left: bool,
}

/// A server, this one included.
#[derive(Clone)]
pub struct Peer {
    pub address: String,
    pub secret: [u8; 32],
    pub is_us: bool,
}

impl View {
    pub fn of(replicas: Vec<Replica>) -> View {
        View { replicas, has_left: false }
    }

    /// Returns whether anything has changed.
    pub fn update(&mut self, replicas: Vec<Replica>) -> bool {
        std::mem::replace(&mut self.replicas, replicas) != self.replicas
    }

    pub fn leave(&mut self) {
        self.has_left = true;
    }

    pub fn has_left(&self) -> bool {
        self.has_left
    }

    /// This server's secret, if it has a lease.
    pub fn own_secret(&self) -> Option<[u8; 32]> {
        self.replicas.iter().find(|replica| replica.is_us).map(|replica| replica.secret)
    }

    /// The servers that take pools.
    pub fn servers(&self) -> impl Iterator<Item = Peer> + '_ {
        self.with_scheme(SCHEME)
    }

    /// The other servers, whether they take pools or not.
    pub fn others(&self) -> impl Iterator<Item = Peer> + '_ {
        self.servers().chain(self.with_scheme(WAITING)).filter(|peer| !peer.is_us)
    }

    fn with_scheme(&self, scheme: &'static str) -> impl Iterator<Item = Peer> + '_ {
        let staying = self.replicas.iter().filter(|replica| !(replica.is_us && self.has_left));
        staying.filter_map(move |replica| {
            Some(Peer {
                address: replica.address.as_ref()?.strip_prefix(scheme)?.to_owned(),
                secret: replica.secret,
                is_us: replica.is_us,
            })
        })
    }

    /// The server that a pool belongs to, by rendezvous hashing. All servers get the same answer,
    /// and when one comes or goes, only its share of the pools moves.
    pub fn home(&self, pool: &str) -> Option<Peer> {
        self.servers()
            .max_by_key(|peer| *blake3::keyed_hash(&peer.secret, pool.as_bytes()).as_bytes())
    }

    /// A server that is stopping takes no pools, but still has its lease and answers.
    pub fn has_lease(&self, peer: &Peer) -> bool {
        self.replicas.iter().any(|replica| replica.secret == peer.secret)
    }
}
