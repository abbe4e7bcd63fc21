//! TLS, as `sslmode` and the options about certificates ask for it. OpenSSL checks the chain, as it
//! does for libpq.

use std::net::IpAddr;
use std::path::Path;

use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::pkey::PKey;
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslMethod, SslVerifyMode, SslVersion};
use openssl::x509::store::X509StoreBuilder;
use openssl::x509::{X509, X509Ref, X509StoreContextRef, X509VerifyResult};
use postgres_openssl::{MakeTlsConnector, set_postgresql_alpn};
use tokio_postgres::config::SslMode;

use super::files::is_private;
use super::options::{Options, invalid};
use crate::model::Error;

/// OpenSSL's codes for a certificate that is not for the host's name, or for its address.
const MISMATCHES: [i32; 2] = [62, 64];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    pub fn of(options: &Options) -> Result<Mode, Error> {
        let modes = [
            ("disable", Mode::Disable),
            ("allow", Mode::Allow),
            ("prefer", Mode::Prefer),
            ("require", Mode::Require),
            ("verify-ca", Mode::VerifyCa),
            ("verify-full", Mode::VerifyFull),
        ];
        Ok(match options.choice("sslmode", &modes)?.unwrap_or(Mode::Prefer) {
            Mode::Disable => Mode::Disable,
            _ if options.get("sslrootcert") == Some("system") => Mode::VerifyFull,
            // Whoever puts roots into the URL does not mean to fall back on plain text.
            mode if mode < Mode::VerifyCa && options.is_in_url("sslrootcert") => Mode::VerifyCa,
            mode => mode,
        })
    }

    /// The ways to connect, each tried if the one before fails.
    pub fn tries(self) -> &'static [SslMode] {
        match self {
            Mode::Disable => &[SslMode::Disable],
            Mode::Allow => &[SslMode::Disable, SslMode::Require],
            Mode::Prefer => &[SslMode::Prefer, SslMode::Disable],
            _ => &[SslMode::Require],
        }
    }
}

/// Whose roots a server's certificate must lead to.
#[derive(PartialEq)]
enum Trust {
    /// It need only hold its certificate's key, which SCRAM's channel binding relies on.
    Unchecked,
    File,
    System,
}

/// It reads the files anew, so that a certificate can be replaced without a restart.
pub(super) fn connector(options: &Options, mode: Mode) -> Result<MakeTlsConnector, Error> {
    let mut builder = SslConnector::builder(SslMethod::tls_client()).map_err(failure)?;
    // Without this, the roots in OpenSSL's own directory would count too.
    builder.set_cert_store(X509StoreBuilder::new().map_err(failure)?.build());
    set_versions(&mut builder, options)?;
    // `sslnegotiation=direct` needs it.
    set_postgresql_alpn(&mut builder).map_err(failure)?;
    let mut trust = Trust::Unchecked;
    if mode != Mode::Disable {
        trust = set_roots(&mut builder, options, mode)?;
        set_own_certificate(&mut builder, options)?;
    }
    // Anyone can get a certificate that the system trusts, so only its name says anything.
    let checks_name = mode == Mode::VerifyFull || trust == Trust::System;
    let sends_name = options.get("sslsni").is_none_or(|value| value.starts_with('1'));
    let mut connector = MakeTlsConnector::new(builder.build());
    connector.set_callback(move |connection, host| {
        let host = host.to_owned();
        connection.set_use_server_name_indication(sends_name);
        connection.set_verify_hostname(checks_name);
        if trust == Trust::Unchecked {
            connection.set_verify(SslVerifyMode::NONE);
        } else {
            connection.set_verify_callback(SslVerifyMode::PEER, move |is_sound, check| {
                is_sound || excuse_mismatch(check, &host)
            });
        }
        Ok(())
    });
    Ok(connector)
}

fn failure(error: ErrorStack) -> Error {
    invalid(format!("asks for TLS, which could not be set up: {error}"))
}

fn excuse_mismatch(check: &mut X509StoreContextRef, host: &str) -> bool {
    let is_excused = MISMATCHES.contains(&check.error().as_raw())
        && check.current_cert().is_some_and(|own| is_named(own, host));
    if is_excused {
        check.set_error(X509VerifyResult::OK);
    }
    is_excused
}

/// libpq takes two things that OpenSSL does not: an address that is written as a name, as by the
/// recipe in PostgreSQL's manual, and a wildcard before a single word.
fn is_named(certificate: &X509Ref, host: &str) -> bool {
    let is_address = host.parse::<IpAddr>().is_ok();
    let others = certificate.subject_alt_names();
    let others = || others.iter().flatten();
    let has_own_kind = others()
        .any(|own| if is_address { own.ipaddress().is_some() } else { own.dnsname().is_some() });
    let common = certificate.subject_name().entries_by_nid(Nid::COMMONNAME).next();
    let common = common.filter(|_| !has_own_kind).map(|name| name.data().as_slice());
    let wildcard =
        host.split_once('.').filter(|_| !is_address).map(|(_, rest)| format!("*.{rest}"));
    others().filter_map(|own| own.dnsname().map(str::as_bytes)).chain(common).any(|name| {
        let mut wanted = wildcard.as_deref().into_iter().chain([host]);
        wanted.any(|own| name.eq_ignore_ascii_case(own.as_bytes()))
    })
}

fn set_versions(builder: &mut SslConnectorBuilder, options: &Options) -> Result<(), Error> {
    let names = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let least = options.choice("ssl_min_protocol_version", &names)?.unwrap_or(2).max(2);
    let most = options.choice("ssl_max_protocol_version", &names)?.unwrap_or(3);
    if most < least {
        let why = "leaves no version of TLS from 1.2 on";
        return Err(options.refusal("ssl_max_protocol_version", why));
    }
    let version =
        |minor: u8| Some(if minor == 2 { SslVersion::TLS1_2 } else { SslVersion::TLS1_3 });
    builder.set_min_proto_version(version(least)).map_err(failure)?;
    builder.set_max_proto_version(version(most)).map_err(failure)
}

/// As in libpq, a file of roots is used in any mode if it is there.
fn set_roots(
    builder: &mut SslConnectorBuilder,
    options: &Options,
    mode: Mode,
) -> Result<Trust, Error> {
    let file = options.file("sslrootcert", [".postgresql/root.crt", "postgresql/root.crt"]);
    let (trust, roots) = match (options.get("sslrootcert"), file) {
        (Some("system"), _) => (Trust::System, roots_of_the_system()),
        (_, Some(file)) => (Trust::File, certificates(&file)),
        (_, None) if mode < Mode::VerifyCa => return Ok(Trust::Unchecked),
        (None, None) => (Trust::System, roots_of_the_system()),
        (Some(_), None) => (Trust::File, Vec::new()),
    };
    let lists =
        options.file("sslcrl", [".postgresql/root.crl", "postgresql/root.crl"]).map(|_| "sslcrl");
    if let Some(name) = lists.or(options.get("sslcrldir").map(|_| "sslcrldir")) {
        return Err(options.refusal(name, "lists revoked certificates; restow cannot check those"));
    } else if roots.is_empty() {
        let place = options.get("sslrootcert").unwrap_or("the usual places");
        let cause = format!("needs roots for `sslrootcert`, and none can be read from {place}");
        return Err(invalid(cause));
    }
    let store = builder.cert_store_mut();
    roots.into_iter().try_for_each(|root| store.add_cert(root)).map_err(failure)?;
    Ok(trust)
}

/// The OpenSSL that is built in does not know where this system keeps them.
fn roots_of_the_system() -> Vec<X509> {
    let found = rustls_native_certs::load_native_certs().certs;
    found.iter().filter_map(|root| X509::from_der(root).ok()).collect()
}

fn certificates(file: &Path) -> Vec<X509> {
    std::fs::read(file).ok().and_then(|pem| X509::stack_from_pem(&pem).ok()).unwrap_or_default()
}

fn set_own_certificate(builder: &mut SslConnectorBuilder, options: &Options) -> Result<(), Error> {
    let file = options.file("sslcert", [".postgresql/postgresql.crt", "postgresql/postgresql.crt"]);
    let Some(file) = file.filter(|_| options.get("sslcertmode") != Some("disable")) else {
        return Ok(());
    };
    let mut chain = certificates(&file).into_iter();
    let own = chain.next().ok_or_else(|| options.refusal("sslcert", "is no certificate in PEM"))?;
    builder.set_certificate(&own).map_err(failure)?;
    chain.try_for_each(|issuer| builder.add_extra_chain_cert(issuer)).map_err(failure)?;

    let file = options.file("sslkey", [".postgresql/postgresql.key", "postgresql/postgresql.key"]);
    let file = file.ok_or_else(|| options.refusal("sslkey", "is not there"))?;
    if !is_private(&file, true) {
        return Err(options.refusal("sslkey", "others can read; give the file mode 0600"));
    }
    // Without any password, even an empty one, OpenSSL would ask for it at the terminal.
    let password = options.get("sslpassword").unwrap_or("").as_bytes();
    let pem = std::fs::read(file).unwrap_or_default();
    PKey::private_key_from_pem_passphrase(&pem, password)
        .and_then(|key| builder.set_private_key(&key))
        .and_then(|()| builder.check_private_key())
        .map_err(|_| {
            let why = "must be the certificate's key in PEM, with its `sslpassword` if it has one";
            options.refusal("sslkey", why)
        })
}
