//! Mutual TLS with rustls. Partita's handshake believes whatever role a peer claims, so each side
//! first checks that the other holds a certificate, from their own authority, in that role's name.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use partita::net::{Link, PeerInfo, Server, Setup};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::rustls::crypto::{CryptoProvider, aws_lc_rs};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig, client};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use vault::{keeper, visitor};

partita::global! {
    #[wire]
    mod vault;
    Ask = visitor -> keeper: open(String) . keeper -> visitor: secret(String);
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// What one process is given. A real one would read it from files.
struct Credentials {
    trusted: Arc<RootCertStore>,
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
}

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new() -> Outcome<Self> {
        let mut parameters = CertificateParams::default();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Ok(Self(CertifiedIssuer::self_signed(parameters, KeyPair::generate()?)?))
    }

    fn issue(&self, role: &str) -> Outcome<Credentials> {
        let key = KeyPair::generate()?;
        let certificate = CertificateParams::new([role.to_owned()])?.signed_by(&key, &self.0)?;
        let mut trusted = RootCertStore::empty();
        trusted.add(self.0.der().clone())?;
        Ok(Credentials {
            trusted: trusted.into(),
            chain: vec![certificate.into()],
            key: key.into(),
        })
    }
}

fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}

fn name(role: &'static str) -> ServerName<'static> {
    role.try_into().expect("these roles have names that a certificate can hold")
}

fn visitor(own: Credentials, keeper: SocketAddr) -> Outcome<Setup<visitor::Start>> {
    let config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(own.trusted)
        .with_client_auth_cert(own.chain, own.key)?;
    let connector = TlsConnector::from(Arc::new(config));
    Ok(visitor::net().dial_with("keeper", move || {
        let connector = connector.clone();
        async move {
            let socket = TcpStream::connect(keeper).await?;
            socket.set_nodelay(true)?;
            Ok(Link::stream(connector.connect(name("keeper"), socket).await?))
        }
    }))
}

fn keeper(own: Credentials, listener: TcpListener) -> Outcome<Server<keeper::Start>> {
    let verifier = WebPkiClientVerifier::builder_with_provider(own.trusted, provider());
    let config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_client_cert_verifier(verifier.build()?)
        .with_single_cert(own.chain, own.key)?;
    let acceptor = TlsAcceptor::from(Arc::new(config));
    let incoming = futures::stream::poll_fn(move |context| {
        let admit = |(socket, _)| admit_visitor(acceptor.clone(), socket);
        listener.poll_accept(context).map_ok(admit).map(Some)
    });
    Ok(keeper::net().listen_with(incoming).authorize(certificate_names_role).serve()?)
}

async fn admit_visitor(acceptor: TlsAcceptor, socket: TcpStream) -> io::Result<Link> {
    socket.set_nodelay(true)?;
    let stream = acceptor.accept(socket).await?;
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
    let certificate = certificate.ok_or(io::ErrorKind::PermissionDenied)?.clone().into_owned();
    Ok(Link::stream(stream).with_credentials(certificate))
}

/// TLS has shown that the authority signed the certificate. This checks that it was issued for the
/// role that the peer claims.
fn certificate_names_role(peer: &PeerInfo) -> Result<(), String> {
    let certificate = peer.credentials::<CertificateDer<'static>>().ok_or("no certificate")?;
    ParsedCertificate::try_from(certificate)
        .and_then(|certificate| client::verify_server_name(&certificate, &name(peer.role())))
        .map_err(|error| error.to_string())
}

async fn keep(s: keeper::Start) -> Result<keeper::End, partita::Error> {
    let (drawer, s) = s.recv_open().await?;
    s.send_secret(format!("the {drawer} drawer holds a key")).await
}

/// Starts a keeper, and gives its address.
async fn open_vault(own: Credentials) -> Outcome<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let mut server = keeper(own, listener)?;
    tokio::spawn(async move {
        loop {
            match server.accept().await {
                Ok(s) => drop(tokio::spawn(keep(s))),
                Err(error) if error.is_closed() => return,
                Err(error) => eprintln!("{error}"),
            }
        }
    });
    Ok(address)
}

async fn visit(own: Credentials, keeper: SocketAddr) -> Outcome<String> {
    let s = visitor(own, keeper)?.connect().await?;
    Ok(s.send_open("top".into()).await?.recv_secret().await?.0)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let authority = Authority::new()?;
    let address = open_vault(authority.issue("keeper")?).await?;
    for holder in ["visitor", "cleaner"] {
        match visit(authority.issue(holder)?, address).await {
            Ok(secret) => println!("with the {holder}'s certificate: {secret}"),
            Err(error) => println!("with the {holder}'s certificate: {error}"),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use partita::net::{SetupError, SetupErrorKind};

    use super::*;

    fn kind(outcome: Outcome<String>) -> SetupErrorKind {
        outcome.unwrap_err().downcast::<SetupError>().unwrap().kind()
    }

    #[tokio::test]
    async fn only_the_right_certificate_gets_in() -> Outcome {
        let authority = Authority::new()?;
        let address = open_vault(authority.issue("keeper")?).await?;
        let _silent = TcpStream::connect(address).await?;

        let mut forged = Authority::new()?.issue("visitor")?;
        forged.trusted = authority.issue("visitor")?.trusted;
        assert_eq!(kind(visit(forged, address).await), SetupErrorKind::Transport);
        let other_role = authority.issue("cleaner")?;
        assert_eq!(kind(visit(other_role, address).await), SetupErrorKind::Refused);

        let secret = visit(authority.issue("visitor")?, address).await?;
        assert_eq!(secret, "the top drawer holds a key");
        Ok(())
    }

    #[tokio::test]
    async fn the_visitor_checks_the_keeper_too() -> Outcome {
        let authority = Authority::new()?;
        let impostor = open_vault(authority.issue("cleaner")?).await?;
        let outcome = visit(authority.issue("visitor")?, impostor).await;
        assert_eq!(kind(outcome), SetupErrorKind::Transport);
        Ok(())
    }
}
