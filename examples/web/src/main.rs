//! A web server whose request handlers share one role, through `#[handle]`.
//!
//! The role is the counter of a kitchen with one cook. A web server cannot choose which request
//! comes next, and a client may hang up at any moment, which cancels its handler. A handle copes
//! with both: a request out of turn gets `409 Conflict`, and a cancelled wait loses nothing.
//!
//! Start it with `cargo run -p web-example`, and then, with the address that it prints:
//!
//! ```text
//! curl ADDRESS/order -d soup
//! curl ADDRESS/order -d tea       # 409: the soup comes first
//! curl ADDRESS/plate -m 1         # hangs up before the soup is ready
//! curl ADDRESS/plate              # gets it all the same
//! ```

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use partita::{Error, HandleError};
use tokio::net::TcpListener;
use tokio::sync::Mutex;

partita::session! {
    #[handle]
    mod kitchen;

    role counter = Free;
    role cook = Idle;

    /// No order is open.
    Free = cook!order(dish: String) . Busy;
    /// The cook is working on an order.
    Busy = cook?plate(food: String) . Free;
    Idle = counter?order(dish: String) . counter!plate(food: String) . Idle;
}

/// Handlers take turns with the role, so one that waits for a plate makes the others wait too.
type Counter = Arc<Mutex<kitchen::counter::Handle>>;

type Reply = (StatusCode, String);

fn app(counter: Counter) -> Router {
    Router::new().route("/order", post(order)).route("/plate", get(plate)).with_state(counter)
}

async fn order(State(counter): State<Counter>, dish: String) -> Reply {
    match counter.lock().await.send_order(dish).await {
        Ok(()) => (StatusCode::ACCEPTED, "ordered\n".into()),
        Err(HandleError::OutOfTurn { payload: dish, .. }) => {
            (StatusCode::CONFLICT, format!("collect the last plate before ordering {dish}\n"))
        }
        Err(error) => (StatusCode::BAD_GATEWAY, format!("{error}\n")),
    }
}

async fn plate(State(counter): State<Counter>) -> Reply {
    match counter.lock().await.recv_plate().await {
        Ok(food) => (StatusCode::OK, food + "\n"),
        Err(HandleError::OutOfTurn { .. }) => (StatusCode::CONFLICT, "order first\n".into()),
        Err(error) => (StatusCode::BAD_GATEWAY, format!("{error}\n")),
    }
}

/// The cook has a task to itself, so it uses the typed states, whose turns rustc checks.
async fn cook(mut s: kitchen::cook::Idle) -> Result<(), Error> {
    loop {
        let (dish, cooking) = s.recv_order().await?;
        tokio::time::sleep(Duration::from_secs(10)).await;
        s = cooking.send_plate(format!("a plate of {dish}")).await?;
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let session = kitchen::connect();
    tokio::spawn(cook(session.cook));
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on {}", listener.local_addr()?);
    axum::serve(listener, app(Arc::new(Mutex::new(session.counter.into())))).await
}
