//! Connection URLs. Nothing here puts a password into a message.

use std::path::Path;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::client::with_causes;
use super::tls;
use crate::model::Error;

const DEFAULT_PORT: u16 = 5432;
/// Where Linux distributions have them.
const USUAL_SOCKETS: &str = "/var/run/postgresql";

pub(super) struct Target {
    pub config: Config,
    pub tls: MakeRustlsConnect,
    /// The URL without the user, the password and the options.
    pub place: String,
}

pub(super) fn invalid(cause: impl Into<String>) -> Error {
    Error::InvalidUrl { cause: cause.into() }
}

pub(super) fn parse(url: &str) -> Result<Target, Error> {
    let url = url.trim();
    if !["postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme)) {
        return Err(invalid("must start with postgres://, as in postgres://user@host/database"));
    }
    // Part of such a password would be taken for the host or an option, and so be shown.
    if url.rsplit_once('@').is_some_and(|(credentials, _)| credentials.contains(['@', '?'])) {
        return Err(invalid("needs %40 for @ and %3F for ? in a name, a password or an option"));
    }

    // The client crate knows neither the modes that verify nor `sslrootcert`.
    let (base, options) = url.split_once('?').unwrap_or((url, ""));
    let (mut mode, mut roots, mut others) = ("prefer", None, Vec::new());
    for option in options.split('&').filter(|option| !option.is_empty()) {
        match option.split_once('=') {
            Some(("sslmode", value)) => mode = value,
            Some(("sslrootcert", path)) => {
                roots = Some(percent_decode_str(path).decode_utf8_lossy())
            }
            _ => others.push(option),
        }
    }
    let (ssl_mode, verifies) = match mode {
        "disable" => (SslMode::Disable, false),
        "allow" | "prefer" => {
            (if roots.is_some() { SslMode::Require } else { SslMode::Prefer }, roots.is_some())
        }
        "require" => (SslMode::Require, roots.is_some()),
        "verify-ca" | "verify-full" => (SslMode::Require, true),
        _ => return Err(invalid("needs an sslmode of disable, prefer, require or verify-full")),
    };

    let parsed = format!("{base}?{}", others.join("&")).parse::<Config>();
    let mut config =
        parsed.map_err(|error| invalid(format!("is not understood: {}", with_causes(&error))))?;
    config.ssl_mode(ssl_mode);
    fill_in(&mut config);
    let tls = if verifies { tls::verifying(roots.as_deref())? } else { tls::trusting()? };
    Ok(Target { place: place(&config), config, tls })
}

fn fill_in(config: &mut Config) {
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        config.host(if Path::new(USUAL_SOCKETS).is_dir() { USUAL_SOCKETS } else { "localhost" });
    }
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    if config.get_application_name().is_none() {
        config.application_name("restow");
    }
    // Of several hosts, a dead one must leave time for the next.
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(Duration::from_secs(3));
    }
}

fn place(config: &Config) -> String {
    let ports = config.get_ports().iter().chain([&DEFAULT_PORT]).cycle();
    let host = |(host, port): (&Host, &u16)| match host {
        Host::Tcp(name) => format!("{name}:{port}"),
        #[cfg(unix)]
        Host::Unix(path) => format!("{}:{port}", path.display()),
    };
    let hosts: Vec<String> = config.get_hosts().iter().zip(ports).map(host).collect();
    format!("postgres://{}/{}", hosts.join(","), config.get_dbname().unwrap_or(""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_password_is_shown() {
        let shown =
            |url: &str| parse(url).map_or_else(|error| error.to_string(), |target| target.place);
        for (url, expected) in [
            ("postgres://ann:s3cret@db:6432/freight?sslmode=require", "postgres://db:6432/freight"),
            (" postgresql://ann:s3/cret@a,b:1/x\n", "postgres://a:5432,b:1/x"),
            ("postgres://db/x?password=s3cret", "postgres://db:5432/x"),
            ("postgres://ann:s3@cret@db/x", "needs %40"),
            ("postgres://db/x?password=s3@cret", "needs %40"),
            ("postgres://ann:s3cret/x", "`port`"),
            ("postgres://ann:s3cret@db/x?colour=red", "`colour`"),
            ("postgres://ann:s3cret@db/x?sslmode=maybe", "sslmode"),
            ("postgres://ann:s3cret@db/x?sslrootcert=no%20such.pem", "no such.pem"),
            ("host=db password=s3cret", "must start with"),
        ] {
            let shown = shown(url);
            assert!(shown.contains(expected) && !shown.contains("cret"), "{url}: {shown}");
        }
    }
}
