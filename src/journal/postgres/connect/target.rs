//! Which servers to try, and what to tell them.

use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslNegotiation};

use super::options::{Options, invalid};
use super::tls::{self, Mode};
use crate::model::Error;

const DEFAULT_PORT: u16 = 5432;
/// Where Linux distributions keep PostgreSQL's sockets.
pub(super) const USUAL_SOCKETS: &str = "/var/run/postgresql";

pub(in crate::journal::postgres) struct Target {
    pub(super) options: Options,
    pub(super) hosts: Vec<Host>,
    /// Without a host, a password and `sslmode`.
    pub(super) config: Config,
    pub(super) mode: Mode,
    /// If no host is of the first kind, the next will do.
    pub(super) kinds: &'static [Kind],
    pub(super) is_shuffled: bool,
    pub(super) timeout: Option<Duration>,
    /// The URL without the user, the password and the options.
    pub place: String,
}

pub(super) struct Host {
    /// A name, an address, or the directory of a socket.
    pub name: String,
    pub address: Option<IpAddr>,
    pub port: u16,
}

/// What `target_session_attrs` asks of a server, as SQL.
pub(super) type Kind = Option<&'static str>;
const STANDBY: Kind = Some("pg_is_in_recovery()");
const KINDS: [(&str, &[Kind]); 6] = [
    ("any", &[None]),
    ("read-write", &[Some("current_setting('transaction_read_only') = 'off'")]),
    ("read-only", &[Some("current_setting('transaction_read_only') = 'on'")]),
    ("primary", &[Some("NOT pg_is_in_recovery()")]),
    ("standby", &[STANDBY]),
    ("prefer-standby", &[STANDBY, None]),
];

impl Host {
    pub fn is_socket(&self) -> bool {
        self.address.is_none() && self.name.starts_with('/')
    }
}

impl Target {
    pub fn new(url: &str) -> Result<Target, Error> {
        // A variable that is not UTF-8 must not count as unset.
        let variable = |name: &str| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
        Target::of(Options::new(url, variable)?)
    }

    fn of(options: Options) -> Result<Target, Error> {
        let (hosts, config, mode) = (hosts(&options)?, config(&options)?, Mode::of(&options)?);
        // So that a mistake in the files is not taken for an outage.
        tls::connector(
            &options,
            if hosts.iter().all(Host::is_socket) { Mode::Disable } else { mode },
        )?;
        if config.get_ssl_negotiation() == SslNegotiation::Direct && mode < Mode::Require {
            return Err(options.refusal("sslnegotiation", "needs an sslmode of require or more"));
        }
        let shown =
            Vec::from_iter(hosts.iter().map(|Host { name, port, .. }| format!("{name}:{port}")));
        Ok(Target {
            place: format!("postgres://{}/{}", shown.join(","), config.get_dbname().unwrap_or("")),
            kinds: options.choice("target_session_attrs", &KINDS)?.unwrap_or(&[None]),
            is_shuffled: options
                .choice("load_balance_hosts", &[("disable", false), ("random", true)])?
                == Some(true),
            timeout: positive(&options, "connect_timeout")?
                .map(|seconds| Duration::from_secs(seconds.into())),
            options,
            hosts,
            config,
            mode,
        })
    }
}

fn hosts(options: &Options) -> Result<Vec<Host>, Error> {
    let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|name| options.list(name));
    let count = names.len().max(addresses.len()).max(1);
    if ![0, count].contains(&names.len()) || ![0, count].contains(&addresses.len()) {
        return Err(options.refusal("hostaddr", "does not have one address for each host"));
    } else if ![0, 1, count].contains(&ports.len()) {
        return Err(options.refusal("port", "does not have one port for each host"));
    }
    let host = |at: usize| {
        let [name, address, port] =
            [names.get(at), addresses.get(at), ports.get(at).or(ports.first())]
                .map(|own| own.copied().filter(|own| !own.is_empty()));
        let usual = if Path::new(USUAL_SOCKETS).is_dir() { USUAL_SOCKETS } else { "localhost" };
        if name.is_some_and(|name| name.starts_with('@')) {
            return Err(
                options.refusal("host", "is an abstract socket; restow needs one in a directory")
            );
        }
        let port = port
            .map_or(Some(DEFAULT_PORT), |port| port.trim().parse().ok().filter(|port| *port > 0));
        Ok(Host {
            name: name.or(address).unwrap_or(usual).to_owned(),
            address: address
                .map(str::parse)
                .transpose()
                .map_err(|_| options.refusal("hostaddr", "is no IP address"))?,
            port: port.ok_or_else(|| options.refusal("port", "is not from 1 to 65535"))?,
        })
    };
    (0..count).map(host).collect()
}

/// An option that is a positive number. Zero or less asks for the default.
fn positive(options: &Options, name: &str) -> Result<Option<u32>, Error> {
    Ok(options.number::<i32>(name)?.filter(|own| *own > 0).map(i32::unsigned_abs))
}

fn config(options: &Options) -> Result<Config, Error> {
    let mut config = Config::new();
    let user = options.get("user").map(String::from).or_else(|| whoami::username().ok());
    let user = user.ok_or_else(|| invalid("needs a `user`"))?;
    let name = options.get("application_name").or(options.get("fallback_application_name"));
    config
        .dbname(options.get("dbname").unwrap_or(&user))
        .application_name(name.unwrap_or("restow"))
        .user(user);
    options.get("options").map(|own| config.options(own));

    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    options.choice("channel_binding", &bindings)?.map(|own| config.channel_binding(own));
    let ways = [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
    options.choice("sslnegotiation", &ways)?.map(|own| config.ssl_negotiation(own));

    config.keepalives(options.number::<i32>("keepalives")? != Some(0));
    positive(options, "keepalives_idle")?
        .map(|own| config.keepalives_idle(Duration::from_secs(own.into())));
    positive(options, "keepalives_interval")?
        .map(|own| config.keepalives_interval(Duration::from_secs(own.into())));
    positive(options, "keepalives_count")?.map(|own| config.keepalives_retries(own));
    positive(options, "tcp_user_timeout")?
        .map(|own| config.tcp_user_timeout(Duration::from_millis(own.into())));
    Ok(config)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_place_or_the_mistake_is_shown_and_never_the_password() {
        let variable = |name: &str| (name == "PGDATABASE").then(|| "usual".to_owned());
        for (url, expected) in [
            ("postgres://ann:s3cret@db:6432/freight?sslmode=require", "postgres://db:6432/freight"),
            (" postgresql://ann:s3/cret@a,b:1/x\n", "postgres://a:5432,b:1/x"),
            ("postgres://db:1?password=s3cret&host=a,b&port=2", "postgres://a:2,b:2/usual"),
            ("postgres://[::1]:2/x?password=s3%40cret", "postgres://::1:2/x"),
            ("postgres://db/x?password=s3@cret", "postgres://db:5432/x"),
            ("postgres://ann:s3@cret@db/x", "needs %40"),
            ("postgres://db:1/x?password=s3@cret", "needs %40"),
            ("postgres://ann:s3cret/x", "`port`"),
            ("postgres://ann:s3cret%ff@db/x", "UTF-8"),
            ("postgres://a,b/x?port=1,2,3", "`port`"),
            ("postgres://ann:s3cret@db/x?colour=red", "`colour`"),
            ("postgres://ann:s3cret@db/x?sslmode=maybe", "`sslmode`"),
            ("postgres://ann:s3cret@db/x?sslmode=", "`sslmode`, which is empty"),
            ("postgres://db/x?channel_binding=", "`channel_binding`, which is empty"),
            ("postgres://ann:s3cret@db/x?gssencmode=require", "`gssencmode`"),
            ("postgres://ann:s3cret@db/x?sslrootcert=no%20such.pem", "no such.pem"),
            ("host=db password=s3cret", "must start with"),
        ] {
            let target = Options::new(url, variable).and_then(Target::of);
            let shown = target.map_or_else(|error| error.to_string(), |target| target.place);
            assert!(shown.contains(expected) && !shown.contains("cret"), "{url}: {shown}");
        }
    }
}
