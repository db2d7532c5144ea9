//! The dialling side of link set-up: publishes a request for a link to another role, and waits for
//! that role to accept.

use std::io;
use std::time::Duration;

use async_nats::StatusCode;
use futures_util::StreamExt;
use partita::net::Link;
use tokio::time::timeout;

use crate::link::{Broker, LocalEnd, client_closed, reset_by_peer};
use crate::segment::{Kind, Segment};
use crate::subjects::DialRequest;

/// How long to wait for an answer before publishing the dial request again. A request is lost if
/// NATS gives it to a process that stops listening at that moment.
const REPEAT_AFTER: Duration = Duration::from_millis(500);
/// The number of unanswered dial requests after which one connection attempt fails, so that Partita
/// has a cause to report.
const DIALS: u32 = 4;

/// Makes one attempt to open a link to the role `request.to`. After an error Partita calls this again,
/// until its `connect_timeout` has passed.
pub(crate) async fn dial(broker: Broker, request: DialRequest) -> io::Result<Link> {
    let subject = broker.prefix.dial(&request);
    let mut end =
        LocalEnd::open(broker.clone(), [request.from, request.to], request.session).await?;
    let segment = Segment::signal(Kind::Dial, end.number).encode();
    for _ in 0..DIALS {
        // Give a reply subject so that the NATS server can answer "no responders" at once if nobody
        // has subscribed.
        let published =
            broker.client.publish_with_reply(subject.clone(), end.own_subject(), segment.clone());
        published.await.map_err(io::Error::other)?;
        let Ok(answer) = timeout(REPEAT_AFTER, end.subscription.next()).await else { continue };
        let answer = answer.ok_or_else(client_closed)?;
        if answer.status == Some(StatusCode::NO_RESPONDERS) {
            let text = format!("nobody listens on the subject `{subject}`");
            return Err(io::Error::new(io::ErrorKind::ConnectionRefused, text));
        }
        return match Segment::decode(answer.payload) {
            Some(accept) if accept.kind == Kind::Accept => {
                let remote_end = end.remote_end(accept.sender);
                Ok(end.into_link(remote_end, accept, ()))
            }
            _ => Err(reset_by_peer()),
        };
    }
    let text = format!(
        "no answer on the subject `{subject}`; the client may be disconnected or lack a permission"
    );
    Err(io::Error::new(io::ErrorKind::TimedOut, text))
}
