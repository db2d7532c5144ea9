//! Parts, with a function for each of their roles, as a library would ship them.

use partita::prelude::*;
use partita::{Error, Raced};
use request::{answerer, asker};

partita::session! {
    /// One question, which the asker may cancel.
    #[part]
    pub mod request<Q: Send + 'static, A: Send + 'static>;

    role asker = answerer!ask(Q) . {
        answerer?answer(A) . answerer!thanks . end done,
        timeout . answerer!cancel . Late,
    };
    Late = answerer?{ answer(A) . end done, cancelled . end failed };

    role answerer = asker?ask(Q) . {
        asker!answer(A) . Answered,
        asker?cancel . asker!cancelled . end failed,
    };
    Answered = asker?{ thanks . end done, cancel . end done };
}

/// How a request went for its asker.
pub enum Asked<A, C: asker::Caller> {
    /// There is an answer.
    Done(A, asker::Done<C>),
    /// It was cancelled.
    Failed(asker::Failed<C>),
}

/// Asks, and cancels once `deadline` has come.
pub async fn ask<Q: Send + 'static, A: Send + 'static, C: asker::Caller>(
    s: asker::Start<Q, A, C>,
    question: Q,
    deadline: impl Future,
) -> Result<Asked<A, C>, Error> {
    Ok(match s.send_ask(question).await?.recv_or(deadline).await? {
        Raced::Received((answer, s)) => Asked::Done(answer, s.send_thanks().await?),
        Raced::Other(_, s) => match s.timed_out().send_cancel().await?.recv().await? {
            asker::LateBranch::Answer(answer, end) => Asked::Done(answer, end),
            asker::LateBranch::Cancelled(end) => Asked::Failed(end),
        },
    })
}

/// Answers, or waits to be cancelled if `reply` gives nothing. It resumes its caller.
pub async fn answer<Q: Send + 'static, A: Send + 'static, C: answerer::Caller>(
    s: answerer::Start<Q, A, C>,
    reply: impl FnOnce(Q) -> Option<A>,
) -> Result<Result<C::Done, C::Failed>, Error> {
    let (question, s) = s.recv_ask().await?;
    let Some(answer) = reply(question) else {
        return Ok(Err(s.recv_only().await?.send_cancelled().await?.resume()));
    };
    use answerer::AnsweredBranch::{Cancel, Thanks};
    let (Thanks(end) | Cancel(end)) = s.send_answer(answer).await?.recv().await?;
    Ok(Ok(end.resume()))
}

/// No other crate can name this, or the part that `with_retry` calls.
type Attempt = u8;

partita::session! {
    #[part]
    mod announce;
    role speaker = listener!attempt(Attempt);
    role listener = speaker?attempt(Attempt);
}

partita::session! {
    /// A request that is made again for as long as it fails.
    #[part]
    pub mod with_retry<Q: Send + 'static>;
    use announce as count { speaker: client, listener: server };
    use crate::requests::request<Q, crate::requests::Attempt> as once { asker: client, answerer: server };

    role client = Try;
    Try = do count . do once { done, failed . Try };
    role server = Serve;
    Serve = do count . do once { done, failed . Serve };
}

/// Cancels all attempts but the one with the number `patient_at`, and gives the answer.
pub async fn insist<Q: Clone + Send + 'static, C: with_retry::client::Caller>(
    mut s: with_retry::client::Start<Q, C>,
    question: Q,
    patient_at: u8,
) -> Result<(u8, C::End), Error> {
    let mut attempt = 0;
    loop {
        let start = s.do_count().send_attempt(attempt).await?.resume().do_once();
        let deadline = async move {
            if attempt == patient_at {
                std::future::pending().await
            }
        };
        match ask(start, question.clone(), deadline).await? {
            Asked::Done(answer, end) => return Ok((answer, end.resume().resume())),
            Asked::Failed(end) => (s, attempt) = (end.resume(), attempt + 1),
        }
    }
}

/// Answers only the attempt with the number `willing_at`, and with that number.
pub async fn relent<Q: Send + 'static, C: with_retry::server::Caller>(
    mut s: with_retry::server::Start<Q, C>,
    willing_at: u8,
) -> Result<C::End, Error> {
    loop {
        let (attempt, end) = s.do_count().recv_attempt().await?;
        match answer(end.resume().do_once(), |_| (attempt == willing_at).then_some(attempt)).await?
        {
            Ok(end) => return Ok(end.resume()),
            Err(again) => s = again,
        }
    }
}

/// A session that calls this crate's `request`, and then the part at a path of the caller's.
#[macro_export]
macro_rules! request_and {
    ($($other:tt)*) => {
        partita::session! {
            mod both;
            use $crate::requests::request<u8, u8> as first { asker: a, answerer: b };
            use $($other)*<u8, char> as second { asker: a, answerer: b };
            role a = do first . do second;
            role b = do first . do second;
        }
    };
}
