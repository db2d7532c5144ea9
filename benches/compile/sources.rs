//! The programs whose compilation is timed. In a chain two roles take turns to send a `u32`.

/// Joins what `step` gives for each message, told whether `role` (0 or 1) is its sender.
fn steps(messages: usize, role: usize, step: impl Fn(usize, bool) -> String) -> String {
    (0..messages).map(|message| step(message, message % 2 == role)).collect()
}

/// Every message has a label of its own.
pub fn partita_chain(messages: usize) -> String {
    let [a, b] = [(0, "b"), (1, "a")].map(|(role, peer)| {
        steps(messages, role, |message, sends| {
            format!("{peer}{}m{message}(u32) .\n", if sends { '!' } else { '?' })
        })
    });
    format!("partita::session! {{ mod chain; role a = {a} end; role b = {b} end; }}\n")
}

pub fn partita_global_chain(messages: usize) -> String {
    let chain = steps(messages, 0, |message, sends| {
        format!("{}: m{message}(u32) .\n", if sends { "a -> b" } else { "b -> a" })
    });
    format!("partita::global! {{ mod chain; Chain = {chain} end; }}\n")
}

pub fn partita_roles(messages: usize) -> String {
    let [a, b] = [(0, "a"), (1, "b")].map(|(role, name)| {
        let body = steps(messages, role, |message, sends| match sends {
            true => format!("let s = s.send_m{message}(n).await?;\n"),
            false => format!("let (n, s) = s.recv_m{message}().await?;\n"),
        });
        format!(
            "#[allow(unused_variables)] async fn {name}(s: chain::{name}::Start, n: u32) \
             -> Result<chain::{name}::End, partita::Error> {{\n{body} Ok(s) }}\n"
        )
    });
    a + &b + "fn main() { let e = chain::connect(); let _ = (a(e.a, 0), b(e.b, 0)); }"
}

/// The least that [`partita_roles`] can be checked against: states and a future that do nothing.
/// Each holds a `content`. One with a destructor is what lets a dropped role tell its peers.
pub fn bare_chain(messages: usize, content: &str) -> String {
    let [a, b] = [(0, "a"), (1, "b")].map(|(role, name)| {
        let states = steps(messages, role, |message, sends| {
            let next = message + 1;
            let method = match sends {
                true => format!("send_m{message}(self, _: u32) -> Operation<S{next}>"),
                false => format!("recv_m{message}(self) -> Operation<(u32, S{next})>"),
            };
            format!("pub struct S{message}({content}); impl S{message} {{ pub fn {method} {{ loop {{}} }} }}\n")
        });
        format!(
            "pub mod {name} {{ use crate::partita::Operation; {states} \
             pub struct S{messages}({content}); pub use {{S0 as Start, S{messages} as End}}; }}"
        )
    });
    format!(
        "#![allow(dead_code)]
        mod partita {{
            use std::task::{{Context, Poll}};
            pub struct Error({content});
            pub struct Operation<T>({content}, std::marker::PhantomData<T>);
            impl<T> Future for Operation<T> {{
                type Output = Result<T, Error>;
                fn poll(self: std::pin::Pin<&mut Self>, _: &mut Context) -> Poll<Self::Output> {{ loop {{}} }}
            }}
        }}
        mod chain {{
            {a} {b}
            pub struct Endpoints {{ pub a: a::Start, pub b: b::Start }}
            pub fn connect() -> Endpoints {{ loop {{}} }}
        }}"
    )
}

pub fn dialectic_chain(messages: usize) -> String {
    let protocol =
        steps(messages, 0, |_, sends| if sends { "send u32;" } else { "recv u32;" }.into());
    let [a, b] = [(0, "a", "Chain"), (1, "b", "<Chain as Session>::Dual")].map(|(role, name, session)| {
        let body = steps(messages, role, |_, sends| match sends {
            true => "let s = s.send(n).await?;\n".into(),
            false => "let (n, s) = s.recv().await?;\n".into(),
        });
        format!(
            "#[allow(unused_variables)] async fn {name}(s: Chan<{session}, Sender, Receiver>, n: u32) \
             -> Result<(), Box<dyn std::error::Error>> {{\n{body} s.close(); Ok(()) }}\n"
        )
    });
    format!(
        "#![recursion_limit = \"1024\"]
        use dialectic::prelude::*;
        use dialectic_tokio_mpsc::{{Receiver, Sender, channel}};
        type Chain = Session! {{ {protocol} }};
        {a}{b}
        fn main() {{ let (x, y) = Chain::channel(|| channel(1)); let _ = (a(x, 0), b(y, 0)); }}"
    )
}

pub fn partita_ring(roles: usize) -> String {
    let role = |index: usize| {
        let (before, after) = ((index + roles - 1) % roles, (index + 1) % roles);
        let process = match index {
            0 => format!("r1!{{ go(u32) . r{before}?go(u32) . R0, stop . r{before}?stop }}"),
            _ => format!(
                "r{before}?{{ go(u32) . r{after}!go(u32) . R{index}, stop . r{after}!stop }}"
            ),
        };
        format!("role r{index} = R{index}; R{index} = {process};\n")
    };
    format!("partita::session! {{ mod ring;\n{} }}\n", (0..roles).map(role).collect::<String>())
}

pub const PARTITA_HELLO: &str = r#"
partita::global! { mod hello; Hello = a -> b: hello(u32); }

fn main() -> Result<(), partita::Error> {
    let hello::Endpoints { a, b } = hello::connect();
    a.send_hello(1).wait()?;
    println!("{}", b.recv_hello().wait()?.0);
    Ok(())
}
"#;

pub const RUMPSTEAK_HELLO: &str = r#"
use rumpsteak::role::{From, Role, Roles, To};
use rumpsteak::{End, Label, Receive, Result, Send, try_session};
use std::task::{Context, Waker};

#[derive(Roles)]
struct Both(A, B);
#[derive(Role)]
#[message(Message)]
struct A(#[route(B)] To<B>);
#[derive(Role)]
#[message(Message)]
struct B(#[route(A)] From<A>);
#[derive(Label)]
enum Message { Hello(u32) }

async fn say<'a>(s: Send<'a, A, B, u32, End<'a>>) -> Result<((), End<'a>)> { Ok(((), s.send(1)?)) }
async fn hear<'b>(s: Receive<'b, B, A, u32, End<'b>>) -> Result<(u32, End<'b>)> { Ok(s.receive().await?) }

fn main() {
    let Both(mut a, mut b) = Both::default();
    let both = async { try_session(&mut a, say).await?; try_session(&mut b, hear).await };
    println!("{:?}", std::pin::pin!(both).poll(&mut Context::from_waker(Waker::noop())));
}
"#;
