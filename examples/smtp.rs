//! A mail dialogue modelled on SMTP, with a real client and a small server.
//!
//! The tests run the same client against `server::stub`, which gives every reply that the protocol
//! allows, in random order: `cargo test --example smtp`.

use std::collections::BTreeMap;

use partita::Error;
use smtp::{client, server};

partita::global! {
    mod smtp;

    Greeting = server -> client: { ready(String) . Hello, unavailable(String) };
    Hello = client -> server: ehlo(String) . Offer;
    Offer = server -> client: { extension(String) . Offer, ok . Login };
    Login = client -> server: { auth(String, String) . LoginReply, quit . Bye };
    LoginReply = server -> client: { ok . Idle, denied . Login };

    Idle = client -> server: { mail(String) . SenderReply, quit . Bye };
    SenderReply = server -> client: { ok . NoRecipient, refused(String) . Idle };
    // There is no `data` until a recipient has been accepted.
    NoRecipient = client -> server: { rcpt(String) . FirstReply, rset . Reset };
    FirstReply = server -> client: { ok . Addressed, refused(String) . NoRecipient };
    Addressed = client -> server: { rcpt(String) . LaterReply, data . GoAhead, rset . Reset };
    LaterReply = server -> client: { ok . Addressed, refused(String) . Addressed };
    GoAhead = server -> client: go_ahead . Body;
    Body = client -> server: { line(String) . Body, done . Verdict };
    Verdict = server -> client: { queued(u32) . Idle, deferred(String) . Idle };

    Reset = server -> client: ok . Idle;
    Bye = server -> client: bye;
}

struct Letter {
    from: &'static str,
    to: &'static [&'static str],
    text: &'static str,
}

/// What became of a letter for one recipient.
#[derive(Clone, Debug, PartialEq)]
enum Fate {
    Queued(u32),
    Refused(String),
    /// It can be tried again later.
    Deferred(String),
}

type Log = Vec<(&'static str, Fate)>;

const PASSWORDS: [&str; 2] = ["last year's", "open sesame"];

/// Logs one fate for each recipient of each letter.
async fn send_all(
    s: client::Start,
    letters: &[Letter],
    log: &mut Log,
) -> Result<client::End, Error> {
    let mut defer_all = |reason: String| {
        let recipients = letters.iter().flat_map(|letter| letter.to);
        log.extend(recipients.map(|&to| (to, Fate::Deferred(reason.clone()))));
    };
    let s = match s.recv().await? {
        client::GreetingBranch::Ready(_host, s) => s,
        client::GreetingBranch::Unavailable(reason, end) => {
            defer_all(reason);
            return Ok(end);
        }
    };
    let mut s = match log_in(introduce(s).await?).await? {
        Ok(idle) => idle,
        Err(login) => {
            defer_all("no password was accepted".into());
            return login.send_quit().await?.recv_bye().await;
        }
    };
    for letter in letters {
        s = send(s, letter, log).await?;
    }
    s.send_quit().await?.recv_bye().await
}

async fn introduce(s: client::Hello) -> Result<client::Login, Error> {
    let mut s = s.send_ehlo("laptop.example".into()).await?;
    loop {
        match s.recv().await? {
            client::OfferBranch::Extension(_unused, next) => s = next,
            client::OfferBranch::Ok(login) => return Ok(login),
        }
    }
}

async fn log_in(mut s: client::Login) -> Result<Result<client::Idle, client::Login>, Error> {
    for password in PASSWORDS {
        match s.send_auth("shop".into(), password.into()).await?.recv().await? {
            client::LoginReplyBranch::Ok(idle) => return Ok(Ok(idle)),
            client::LoginReplyBranch::Denied(again) => s = again,
        }
    }
    Ok(Err(s))
}

async fn send(s: client::Idle, letter: &Letter, log: &mut Log) -> Result<client::Idle, Error> {
    let mut s = match s.send_mail(letter.from.into()).await?.recv().await? {
        client::SenderReplyBranch::Ok(s) => s,
        client::SenderReplyBranch::Refused(reason, idle) => {
            log.extend(letter.to.iter().map(|&to| (to, Fate::Refused(reason.clone()))));
            return Ok(idle);
        }
    };

    let mut recipients = letter.to.iter().copied();
    let (mut accepted, mut s) = loop {
        let Some(to) = recipients.next() else { return s.send_rset().await?.recv_ok().await };
        match s.send_rcpt(to.into()).await?.recv().await? {
            client::FirstReplyBranch::Ok(addressed) => break (vec![to], addressed),
            client::FirstReplyBranch::Refused(reason, next) => {
                log.push((to, Fate::Refused(reason)));
                s = next;
            }
        }
    };
    for to in recipients {
        s = match s.send_rcpt(to.into()).await?.recv().await? {
            client::LaterReplyBranch::Ok(next) => {
                accepted.push(to);
                next
            }
            client::LaterReplyBranch::Refused(reason, next) => {
                log.push((to, Fate::Refused(reason)));
                next
            }
        };
    }

    let mut s = s.send_data().await?.recv_go_ahead().await?;
    for line in letter.text.lines() {
        s = s.send_line(line.into()).await?;
    }
    let (fate, idle) = match s.send_done().await?.recv().await? {
        client::VerdictBranch::Queued(number, idle) => (Fate::Queued(number), idle),
        client::VerdictBranch::Deferred(reason, idle) => (Fate::Deferred(reason), idle),
    };
    log.extend(accepted.into_iter().map(|to| (to, fate.clone())));
    Ok(idle)
}

/// A server for the addresses at `example.org`.
#[derive(Default)]
struct PostOffice {
    mailboxes: BTreeMap<String, Vec<String>>,
    queued: u32,
}

impl PostOffice {
    async fn serve(&mut self, s: server::Start) -> Result<server::End, Error> {
        let (_client, s) = s.send_ready("mail.example.org".into()).await?.recv_ehlo().await?;
        let mut login = s.send_extension("AUTH PLAIN".into()).await?.send_ok().await?;
        let mut idle = loop {
            match login.recv().await? {
                server::LoginBranch::Auth(user, password, s)
                    if user == "shop" && password == "open sesame" =>
                {
                    break s.send_ok().await?;
                }
                server::LoginBranch::Auth(_, _, s) => login = s.send_denied().await?,
                server::LoginBranch::Quit(s) => return s.send_bye().await,
            }
        };
        loop {
            match idle.recv().await? {
                server::IdleBranch::Mail(from, s) => {
                    idle = self.take(&from, s.send_ok().await?).await?
                }
                server::IdleBranch::Quit(s) => return s.send_bye().await,
            }
        }
    }

    async fn take(
        &mut self,
        from: &str,
        mut s: server::NoRecipient,
    ) -> Result<server::Idle, Error> {
        use server::{AddressedBranch, BodyBranch, NoRecipientBranch};
        const NOT_HERE: &str = "relaying is not allowed";
        let is_local = |address: &str| address.ends_with("@example.org");

        let (mut recipients, mut s) = loop {
            match s.recv().await? {
                NoRecipientBranch::Rcpt(to, reply) if is_local(&to) => {
                    break (vec![to], reply.send_ok().await?);
                }
                NoRecipientBranch::Rcpt(_, reply) => {
                    s = reply.send_refused(NOT_HERE.into()).await?
                }
                NoRecipientBranch::Rset(reply) => return reply.send_ok().await,
            }
        };
        let mut s = loop {
            match s.recv().await? {
                AddressedBranch::Rcpt(to, reply) if is_local(&to) => {
                    recipients.push(to);
                    s = reply.send_ok().await?;
                }
                AddressedBranch::Rcpt(_, reply) => s = reply.send_refused(NOT_HERE.into()).await?,
                AddressedBranch::Data(reply) => break reply.send_go_ahead().await?,
                AddressedBranch::Rset(reply) => return reply.send_ok().await,
            }
        };
        let mut text = format!("From: {from}");
        let verdict = loop {
            match s.recv().await? {
                BodyBranch::Line(line, next) => {
                    text.extend(["\n", &line]);
                    s = next;
                }
                BodyBranch::Done(verdict) => break verdict,
            }
        };
        for to in recipients {
            self.mailboxes.entry(to).or_default().push(text.clone());
        }
        self.queued += 1;
        verdict.send_queued(self.queued).await
    }
}

const LETTERS: [Letter; 2] = [
    Letter {
        from: "shop@example.com",
        to: &["sales@example.net", "buyer@example.org", "accounts@example.org"],
        text: "Subject: Your order\nThe tea is on its way.",
    },
    Letter { from: "shop@example.com", to: &["carrier@example.net"], text: "Subject: Pick-up" },
];

async fn deliver() -> Result<(Log, PostOffice), Error> {
    let (mut log, mut office) = (Log::new(), PostOffice::default());
    let smtp::Endpoints { client, server } = smtp::connect();
    tokio::try_join!(send_all(client, &LETTERS, &mut log), office.serve(server))?;
    Ok((log, office))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let (log, office) = deliver().await?;
    for (recipient, fate) in log {
        println!("{recipient}: {fate:?}");
    }
    for (owner, letters) in office.mailboxes {
        println!("\nThe mailbox of {owner}:\n{}", letters.join("\n\n"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    async fn without_hanging<T>(work: impl Future<Output = Result<T, Error>>) -> T {
        watchdog::before_deadline(work).await.unwrap()
    }

    #[tokio::test]
    async fn the_client_accounts_for_every_recipient_whatever_the_server_replies() {
        let mut everyone: Vec<_> = LETTERS.iter().flat_map(|letter| letter.to).copied().collect();
        everyone.sort_unstable();
        let mut fates = HashSet::new();
        for seed in 0..500 {
            let mut log = Log::new();
            let smtp::Endpoints { client, server } = smtp::connect();
            let both = async {
                tokio::try_join!(send_all(client, &LETTERS, &mut log), server::stub(server, seed))
            };
            let _ends = without_hanging(both).await;

            let mut logged: Vec<_> = log.iter().map(|&(to, _)| to).collect();
            logged.sort_unstable();
            assert_eq!(logged, everyone, "with seed {seed}");
            fates.extend(log.iter().map(|(to, fate)| (*to, std::mem::discriminant(fate))));
        }
        assert_eq!(fates.len(), everyone.len() * 3, "each recipient should meet each fate");
    }

    #[tokio::test]
    async fn the_post_office_delivers_only_to_its_own_addresses() {
        let (log, office) = without_hanging(deliver()).await;
        let refused = Fate::Refused("relaying is not allowed".into());
        let expected = [
            ("sales@example.net", refused.clone()),
            ("buyer@example.org", Fate::Queued(1)),
            ("accounts@example.org", Fate::Queued(1)),
            ("carrier@example.net", refused),
        ];
        assert_eq!(log, expected);
        let letter = "From: shop@example.com\nSubject: Your order\nThe tea is on its way.";
        assert_eq!(Vec::from_iter(office.mailboxes.into_values()), [[letter], [letter]]);
    }
}
