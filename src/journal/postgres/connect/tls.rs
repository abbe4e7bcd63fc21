//! TLS, as `sslmode` and the options about certificates ask for it.

use std::path::Path;
use std::sync::Arc;

use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SupportedProtocolVersion};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificates::{Roots, Verifier};
use super::files::is_private;
use super::options::{Options, invalid};
use crate::model::Error;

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

/// It reads the files anew, so that a certificate can be replaced without a restart.
pub(super) fn connector(options: &Options, mode: Mode) -> Result<MakeRustlsConnect, Error> {
    let (provider, is_used) = (Arc::new(aws_lc_rs::default_provider()), mode != Mode::Disable);
    let roots = if is_used { roots(options, mode)? } else { None };
    let verifier = Verifier {
        // Anyone can get a certificate that the system trusts, so only its name says anything.
        checks_name: mode == Mode::VerifyFull || roots.as_ref().is_some_and(Roots::are_the_systems),
        roots,
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&versions(options)?)
        .map_err(|_| {
            options.refusal("ssl_max_protocol_version", "leaves no version of TLS from 1.2 on")
        })?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut config = match if is_used { own_certificate(options, &provider)? } else { None } {
        Some(own) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(own))),
        None => builder.with_no_client_auth(),
    };
    config.enable_sni = options.get("sslsni").is_none_or(|value| value.starts_with('1'));
    // `sslnegotiation=direct` needs it.
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

fn versions(options: &Options) -> Result<Vec<&'static SupportedProtocolVersion>, Error> {
    let names = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let least = options.choice("ssl_min_protocol_version", &names)?.unwrap_or(2);
    let most = options.choice("ssl_max_protocol_version", &names)?.unwrap_or(3);
    let allowed =
        [(3, &TLS13), (2, &TLS12)].into_iter().filter(|(own, _)| (least..=most).contains(own));
    Ok(allowed.map(|(_, version)| version).collect())
}

/// As in libpq, a file of roots is used in any mode if it is there.
fn roots(options: &Options, mode: Mode) -> Result<Option<Roots>, Error> {
    let file = options.file("sslrootcert", [".postgresql/root.crt", "postgresql/root.crt"]);
    let roots = match (options.get("sslrootcert"), file) {
        (Some("system"), _) => Roots::of_the_system(),
        (_, Some(file)) => Roots::new(certificates(&file)),
        (_, None) if mode < Mode::VerifyCa => return Ok(None),
        (None, None) => Roots::of_the_system(),
        (Some(_), None) => None,
    };
    let lists =
        options.file("sslcrl", [".postgresql/root.crl", "postgresql/root.crl"]).map(|_| "sslcrl");
    if let Some(name) = lists.or(options.get("sslcrldir").map(|_| "sslcrldir")) {
        return Err(options.refusal(name, "lists revoked certificates; restow cannot check those"));
    }
    let place = options.get("sslrootcert").unwrap_or("the usual places");
    roots.map(Some).ok_or_else(|| {
        invalid(format!("needs roots for `sslrootcert`, and none can be read from {place}"))
    })
}

fn certificates(file: &Path) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_file_iter(file).into_iter().flatten().map_while(Result::ok).collect()
}

fn own_certificate(
    options: &Options,
    provider: &CryptoProvider,
) -> Result<Option<CertifiedKey>, Error> {
    let file = options.file("sslcert", [".postgresql/postgresql.crt", "postgresql/postgresql.crt"]);
    let Some(file) = file.filter(|_| options.get("sslcertmode") != Some("disable")) else {
        return Ok(None);
    };
    let chain = Some(certificates(&file)).filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| options.refusal("sslcert", "is no certificate in PEM"))?;
    let file = options.file("sslkey", [".postgresql/postgresql.key", "postgresql/postgresql.key"]);
    let file = file.ok_or_else(|| options.refusal("sslkey", "is not there"))?;
    if !is_private(&file, true) {
        return Err(options.refusal("sslkey", "others can read; give the file mode 0600"));
    }
    let key = PrivateKeyDer::from_pem_file(file)
        .ok()
        .and_then(|key| provider.key_provider.load_private_key(key).ok());
    let key = key.ok_or_else(|| {
        options.refusal("sslkey", "must be a key in PEM that needs no `sslpassword`")
    })?;
    Ok(Some(CertifiedKey::new(chain, key)))
}
