//! The server over real connections on loopback. Each test plays the cook itself.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::*;

struct Server {
    address: SocketAddr,
    counter: Counter,
}

impl Server {
    async fn start() -> (Self, kitchen::cook::Idle) {
        let session = kitchen::connect();
        let counter = Arc::new(Mutex::new(session.counter.into()));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(axum::serve(listener, app(counter.clone())).into_future());
        (Self { address, counter }, session.cook)
    }

    /// `request` is the method and the path.
    async fn begin(&self, request: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        let headers = format!("Host: test\r\nConnection: close\r\nContent-Length: {}", body.len());
        let text = format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n{body}");
        stream.write_all(text.as_bytes()).await.unwrap();
        stream
    }

    /// Gives the status and the body of the reply, as in `200 soup`.
    async fn ask(&self, request: &str, body: &str) -> String {
        let mut reply = String::new();
        self.begin(request, body).await.read_to_string(&mut reply).await.unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        format!("{} {}", head.split(' ').nth(1).unwrap(), body.trim_end())
    }
}

#[tokio::test]
async fn a_client_that_hangs_up_does_not_harm_the_session() {
    watchdog::before_deadline(async {
        let (server, cook) = Server::start().await;
        assert_eq!(server.ask("POST /order", "soup").await, "202 ordered");

        let impatient = server.begin("GET /plate", "").await;
        while server.counter.try_lock().is_ok() {
            tokio::task::yield_now().await; // until the handler holds the lock
        }
        drop(impatient);
        // Nothing has been cooked, so only cancelling the handler can free the lock.
        assert_eq!(server.counter.lock().await.state(), kitchen::counter::HandleState::Busy);

        let (dish, cook) = cook.recv_order().await.unwrap();
        let _cook = cook.send_plate(format!("hot {dish}")).await.unwrap();
        assert_eq!(server.ask("GET /plate", "").await, "200 hot soup");
    })
    .await;
}

#[tokio::test]
async fn requests_out_of_turn_are_refused_and_change_nothing() {
    watchdog::before_deadline(async {
        let (server, cook) = Server::start().await;
        assert_eq!(server.ask("GET /plate", "").await, "409 order first");
        assert_eq!(server.ask("POST /order", "soup").await, "202 ordered");
        let refusal = server.ask("POST /order", "tea").await;
        assert_eq!(refusal, "409 collect the last plate before ordering tea");

        let (dish, cook) = cook.recv_order().await.unwrap();
        let _cook = cook.send_plate(dish).await.unwrap();
        assert_eq!(server.ask("GET /plate", "").await, "200 soup");
    })
    .await;
}

#[tokio::test]
async fn a_cook_that_has_left_is_reported() {
    watchdog::before_deadline(async {
        let (server, cook) = Server::start().await;
        drop(cook);
        let reply = server.ask("POST /order", "soup").await;
        assert_eq!(reply, "502 `counter` cannot go on: `cook` left before its end");
    })
    .await;
}
