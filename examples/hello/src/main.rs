//! A client logs in to a server on another thread.

partita::session! {
    mod login;
    role client = server!password(String) . server?{ welcome(u64), denied };
    role server = client?password(String) . client!{ welcome(u64), denied };
}

use login::{client, server};

fn serve(s: server::Start) -> Result<server::End, partita::Error> {
    let (password, s) = s.recv_password().wait()?;
    if password == "sesame" { s.send_welcome(7).wait() } else { s.send_denied().wait() }
}

fn main() -> Result<(), partita::Error> {
    let login::Endpoints { client, server } = login::connect();
    std::thread::spawn(|| serve(server));
    match client.send_password("sesame".into()).wait()?.recv().wait()? {
        client::WelcomeOrDenied::Welcome(user, _) => println!("logged in as user {user}"),
        client::WelcomeOrDenied::Denied(_) => println!("wrong password"),
    }
    Ok(())
}
