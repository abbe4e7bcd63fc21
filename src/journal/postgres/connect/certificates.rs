//! Checks a server's certificate.
//!
//! rustls holds certificates to the rules of the web, and is asked first. The recipes in
//! PostgreSQL's manual break three of those: they make certificates of version 1, ones that are
//! their own root, and ones with the host only in the common name. libpq takes them, so they get a
//! second look here. That trusts only the user's own roots, and no chain with any restriction.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::Certificate;
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::{rfc4519::COMMON_NAME, rfc5280::ID_KP_SERVER_AUTH};
use x509_cert::der::{Decode, Encode, EncodeValue};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
};
use x509_cert::spki::AlgorithmIdentifierOwned;

/// The second look goes through no more of the certificates that come with the server's.
const MOST_INTERMEDIATES: usize = 4;

#[derive(Debug)]
pub(super) struct Roots {
    store: RootCertStore,
    /// `None` for the system's.
    own: Option<Vec<Certificate>>,
}

impl Roots {
    pub fn new(certificates: Vec<CertificateDer<'static>>) -> Option<Roots> {
        let own = certificates.iter().filter_map(|own| Certificate::from_der(own).ok()).collect();
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates);
        (!store.is_empty()).then_some(Roots { store, own: Some(own) })
    }

    pub fn of_the_system() -> Option<Roots> {
        Roots::new(rustls_native_certs::load_native_certs().certs)
            .map(|roots| Roots { own: None, ..roots })
    }

    pub fn are_the_systems(&self) -> bool {
        self.own.is_none()
    }
}

/// Even without roots the server must hold its certificate's key, which SCRAM's channel binding needs.
#[derive(Debug)]
pub(super) struct Verifier {
    pub roots: Option<Roots>,
    pub checks_name: bool,
    pub algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(Roots { store, own }) = &self.roots else {
            return Ok(ServerCertVerified::assertion());
        };
        let (parsed, all) = (ParsedCertificate::try_from(leaf), self.algorithms.all);
        let parsed = || parsed.as_ref().map_err(Error::clone);
        let second_look = || {
            let (roots, leaf) = own.as_deref().zip(Certificate::from_der(leaf).ok())?;
            let others = intermediates.iter().take(MOST_INTERMEDIATES);
            let others = Vec::from_iter(others.filter_map(|own| Certificate::from_der(own).ok()));
            Chain { roots, others: &others, now, algorithms: all }
                .holds_from(&leaf, 0)
                .then_some(leaf)
        };
        // That rustls cannot parse a certificate says nothing of what is wrong with it.
        let telling = |error: Error, otherwise: CertificateError| {
            if parsed().is_ok() { error } else { otherwise.into() }
        };
        if let Err(error) = parsed().and_then(|leaf| {
            verify_server_cert_signed_by_trust_anchor(leaf, store, intermediates, now, all)
        }) && second_look().is_none()
        {
            return Err(telling(error, CertificateError::UnknownIssuer));
        }
        if self.checks_name
            && let Err(error) = parsed().and_then(|leaf| verify_server_name(leaf, host))
            && !second_look().is_some_and(|leaf| is_named(&leaf, host))
        {
            return Err(telling(error, CertificateError::NotValidForName));
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, leaf, signed, &self.algorithms).or_else(|error| {
            let schemes =
                self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
            let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
            let is_valid = Certificate::from_der(leaf).is_ok_and(|leaf| {
                algorithms.any(|own| has_signed(&leaf, *own, message, signed.signature()))
            });
            is_valid.then(HandshakeSignatureValid::assertion).ok_or(error)
        })
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, leaf, signed, &self.algorithms).or_else(|error| {
            let key = Certificate::from_der(leaf)
                .and_then(|leaf| leaf.tbs_certificate.subject_public_key_info.to_der());
            crypto::verify_tls13_signature_with_raw_key(
                message,
                &key.map_err(|_| error)?.into(),
                signed,
                &self.algorithms,
            )
        })
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

struct Chain<'a> {
    roots: &'a [Certificate],
    others: &'a [Certificate],
    now: UnixTime,
    algorithms: &'static [&'static dyn SignatureVerificationAlgorithm],
}

impl Chain<'_> {
    /// `depth` certificates are below this one.
    fn holds_from(&self, certificate: &Certificate, depth: usize) -> bool {
        let leads_on = |issuer: &Certificate| {
            self.may_sign(issuer, depth)
                && self.has_issued(issuer, certificate)
                && self.holds_from(issuer, depth + 1)
        };
        self.is_plain(certificate)
            && (self.roots.contains(certificate)
                || depth <= MOST_INTERMEDIATES
                    && self.roots.iter().chain(self.others).any(leads_on))
    }

    /// Whether it is valid now, and says nothing that is not checked here.
    fn is_plain(&self, Certificate { tbs_certificate: own, .. }: &Certificate) -> bool {
        let [first, last] = [own.validity.not_before, own.validity.not_after]
            .map(|time| time.to_unix_duration().as_secs());
        let known =
            [BasicConstraints::OID, KeyUsage::OID, ExtendedKeyUsage::OID, SubjectAltName::OID];
        let is_for_servers =
            |(_, usage): (bool, ExtendedKeyUsage)| usage.0.contains(&ID_KP_SERVER_AUTH);
        (first..=last).contains(&self.now.as_secs())
            && own.get().is_ok_and(|usage| usage.is_none_or(is_for_servers))
            && own.extensions.iter().flatten().all(|extension| {
                known.contains(&extension.extn_id)
                    || !extension.critical && extension.extn_id != NameConstraints::OID
            })
    }

    fn may_sign(&self, issuer: &Certificate, intermediates: usize) -> bool {
        let own = &issuer.tbs_certificate;
        let is_authority = own.get::<BasicConstraints>().is_ok_and(|found| match found {
            Some((_, it)) => {
                it.ca && it.path_len_constraint.is_none_or(|most| intermediates <= most.into())
            }
            None => own.extensions.is_none() && self.roots.contains(issuer),
        });
        is_authority
            && own
                .get::<KeyUsage>()
                .is_ok_and(|usage| usage.is_none_or(|(_, it)| it.key_cert_sign()))
    }

    fn has_issued(&self, issuer: &Certificate, certificate: &Certificate) -> bool {
        let Certificate { tbs_certificate: own, signature_algorithm, signature } = certificate;
        let mut algorithms =
            self.algorithms.iter().filter(|it| is(signature_algorithm, &it.signature_alg_id()));
        issuer.tbs_certificate.subject == own.issuer
            && own.to_der().is_ok_and(|message| {
                algorithms.any(|it| has_signed(issuer, *it, &message, signature.raw_bytes()))
            })
    }
}

fn is(algorithm: &AlgorithmIdentifierOwned, encoded: &[u8]) -> bool {
    let mut own = Vec::new();
    algorithm.encode_value(&mut own).is_ok() && own == encoded
}

fn has_signed(
    signer: &Certificate,
    algorithm: &dyn SignatureVerificationAlgorithm,
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = &signer.tbs_certificate.subject_public_key_info;
    is(&key.algorithm, &algorithm.public_key_alg_id())
        && algorithm
            .verify_signature(key.subject_public_key.raw_bytes(), message, signature)
            .is_ok()
}

/// libpq's rule: the common name counts only if no alternative name is of the host's kind.
fn is_named(Certificate { tbs_certificate: own, .. }: &Certificate, host: &ServerName<'_>) -> bool {
    let Ok(others) = own.get::<SubjectAltName>() else { return false };
    let (others, is_address) = (
        others.map(|(_, names)| names.0).unwrap_or_default(),
        matches!(host, ServerName::IpAddress(_)),
    );
    let (mut names, mut has_own_kind) = (Vec::new(), false);
    for other in &others {
        match other {
            // rustls has compared these.
            GeneralName::IpAddress(_) => has_own_kind |= is_address,
            GeneralName::DnsName(name) => {
                names.push(name.as_bytes());
                has_own_kind |= !is_address;
            }
            _ => {}
        }
    }
    let common =
        own.subject.0.iter().flat_map(|part| part.0.iter()).find(|part| part.oid == COMMON_NAME);
    names.extend(common.filter(|_| !has_own_kind).map(|name| name.value.value()));
    let host = host.to_str();
    let wildcard =
        host.split_once('.').filter(|_| !is_address).map(|(_, rest)| format!("*.{rest}"));
    names.iter().any(|name| {
        wildcard
            .as_deref()
            .into_iter()
            .chain([&*host])
            .any(|own| name.eq_ignore_ascii_case(own.as_bytes()))
    })
}
