//! libpq's connection options, from a URL and the environment. No message here shows a password.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use crate::model::Error;

/// Each option that libpq knows, and the variable that stands in for it.
const OPTIONS: [(&str, &str); 44] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("require_auth", "PGREQUIREAUTH"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("client_encoding", "PGCLIENTENCODING"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("fallback_application_name", ""),
    ("keepalives", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
    ("keepalives_count", ""),
    ("tcp_user_timeout", ""),
    ("replication", ""),
    ("gssencmode", "PGGSSENCMODE"),
    ("sslmode", "PGSSLMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslcompression", "PGSSLCOMPRESSION"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslpassword", ""),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslsni", "PGSSLSNI"),
    ("requirepeer", "PGREQUIREPEER"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("min_protocol_version", "PGMINPROTOCOLVERSION"),
    ("max_protocol_version", "PGMAXPROTOCOLVERSION"),
    ("krbsrvname", "PGKRBSRVNAME"),
    ("gsslib", "PGGSSLIB"),
    ("gssdelegation", "PGGSSDELEGATION"),
    ("service", "PGSERVICE"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ("sslkeylogfile", ""),
];

/// Options that restow cannot honour, with the values that ask for nothing.
const UNSUPPORTED: [(&str, &[&str]); 8] = [
    ("service", &[]),
    ("require_auth", &[]),
    ("requirepeer", &[]),
    ("sslkeylogfile", &[]),
    ("gssencmode", &["disable", "prefer"]),
    ("sslcertmode", &["disable", "allow"]),
    ("min_protocol_version", &["3.0"]),
    ("replication", &["0", "false", "off", "no"]),
];

/// These must not be empty, or the default would silently override an environment variable. libpq
/// refuses that too.
const NEVER_EMPTY: [&str; 7] = [
    "sslmode",
    "channel_binding",
    "gssencmode",
    "sslcertmode",
    "sslnegotiation",
    "target_session_attrs",
    "load_balance_hosts",
];

pub(super) struct Options {
    /// With the variable that each came from, if the URL did not give it.
    values: BTreeMap<&'static str, (String, Option<&'static str>)>,
    home: Option<PathBuf>,
}

pub(super) fn invalid(cause: impl Into<String>) -> Error {
    Error::InvalidUrl { cause: cause.into() }
}

impl Options {
    pub fn new(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Options, Error> {
        let mut values = BTreeMap::new();
        for (name, value) in split(url.trim())? {
            let (name, value) = modern(&name, value);
            let known = OPTIONS.iter().find(|(own, _)| *own == name);
            let unknown = || invalid(format!("has the option `{name}`, which is not known"));
            values.insert(known.ok_or_else(unknown)?.0, (value, None));
        }
        for (name, own) in OPTIONS.into_iter().filter(|(_, own)| !own.is_empty()) {
            variable(own)
                .into_iter()
                .for_each(|value| _ = values.entry(name).or_insert((value, Some(own))));
        }
        if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            values.entry("sslmode").or_insert(("require".into(), Some("PGREQUIRESSL")));
        }
        let home = if cfg!(windows) { variable("APPDATA") } else { variable("HOME") };
        let options = Options { values, home: home.map(PathBuf::from) };
        for (name, harmless) in UNSUPPORTED {
            if options.get(name).is_some_and(|value| !harmless.contains(&value)) {
                return Err(options.refusal(name, "restow does not support"));
            }
        }
        match NEVER_EMPTY
            .iter()
            .find(|name| options.values.get(*name).is_some_and(|own| own.0.is_empty()))
        {
            Some(name) => Err(options.refusal(name, "is empty")),
            None => Ok(options),
        }
    }

    /// An empty value asks for the default.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(|(value, _)| value.as_str()).filter(|value| !value.is_empty())
    }

    pub fn is_in_url(&self, name: &str) -> bool {
        self.get(name).is_some() && self.values[name].1.is_none()
    }

    /// One entry for each host.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).into_iter().flat_map(|value| value.split(',')).collect()
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>, Error> {
        let parsed = self.get(name).map(|value| value.trim().parse()).transpose();
        parsed.map_err(|_| self.refusal(name, "is not a whole number"))
    }

    /// What stands beside the option's value in `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>, Error> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let found = choices.iter().find(|(own, _)| *own == value).map(|(_, chosen)| Some(*chosen));
        found.ok_or_else(|| {
            let known = Vec::from_iter(choices.iter().map(|(own, _)| *own)).join(", ");
            self.refusal(name, &format!("is none of {known}"))
        })
    }

    /// The file that an option names, or else libpq's own in the home directory, if it is there.
    pub fn file(&self, name: &str, [unix, windows]: [&str; 2]) -> Option<PathBuf> {
        let usual = || Some(self.home.as_ref()?.join(if cfg!(windows) { windows } else { unix }));
        self.get(name).map(PathBuf::from).or_else(usual).filter(|path| path.exists())
    }

    /// An error about an option. `why` completes a sentence such as "has a value for `port`, which
    /// …".
    pub fn refusal(&self, name: &str, why: &str) -> Error {
        match self.values.get(name).map(|(_, variable)| *variable) {
            Some(Some(variable)) => invalid(format!("gets `{name}` from {variable}, which {why}")),
            Some(None) => invalid(format!("has a value for `{name}`, which {why}")),
            None => invalid(format!("uses the default for `{name}`, which {why}")),
        }
    }
}

pub(crate) fn has_password(url: &str) -> bool {
    let options = split(url.trim()).unwrap_or_default();
    options.iter().any(|(name, value)| name.ends_with("password") && !value.is_empty())
}

/// The options that a URL gives, in order, so that a later one replaces an earlier.
fn split(url: &str) -> Result<Vec<(String, String)>, Error> {
    let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| url.strip_prefix(scheme));
    let rest = rest.ok_or_else(|| {
        invalid("must start with postgres://, as in postgres://user@host/database")
    })?;
    // A password may have a slash. But with one of these, part of it would be taken for something else.
    let is_credentials =
        |text: &str| text.find('/').is_none_or(|slash| text[..slash].contains(':'));
    let (credentials, rest) =
        rest.rsplit_once('@').filter(|(own, _)| is_credentials(own)).unwrap_or(("", rest));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let is_port = password.split_once('/').is_some_and(|(port, _)| port.parse::<u16>().is_ok());
    if credentials.contains(['@', '?']) || is_port {
        return Err(invalid(
            "needs %40 for @, %2F for / and %3F for ? in a name, a password or an option",
        ));
    }
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<&str>, Vec<&str>) = hosts.split(',').map(host_and_port).unzip();
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let parts = [
        ("user", user),
        ("password", password),
        ("host", &hosts),
        ("port", &ports),
        ("dbname", database),
    ];
    let parts = parts.into_iter().filter(|(_, value)| !value.is_empty()).map(Ok);
    let query = query.split('&').filter(|option| !option.is_empty());
    let query = query
        .map(|option| option.split_once('=').ok_or_else(|| invalid("has an option without =")));
    parts
        .chain(query)
        .map(|option| option.and_then(|(name, value)| Ok((decode(name)?, decode(value)?))))
        .collect()
}

fn host_and_port(text: &str) -> (&str, &str) {
    match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, port)) => (address, port.strip_prefix(':').unwrap_or(port)),
        None => text.split_once(':').unwrap_or((text, "")),
    }
}

fn decode(text: &str) -> Result<String, Error> {
    let decoded = percent_decode_str(text).decode_utf8().ok().filter(|own| !own.contains('\0'));
    decoded.map(String::from).ok_or_else(|| invalid("has a % that does not stand for UTF-8 text"))
}

/// Translates an older spelling of an option.
fn modern(name: &str, value: String) -> (&str, String) {
    match name {
        "ssl" if value == "true" => ("sslmode", "require".into()),
        "requiressl" => {
            ("sslmode", if value.starts_with('1') { "require" } else { "prefer" }.into())
        }
        "keepalives_retries" => ("keepalives_count", value),
        _ => (name, value),
    }
}
