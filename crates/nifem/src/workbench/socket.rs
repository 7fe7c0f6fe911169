//! One page's WebSocket. It sends requests as JSON, and gets each topic's name followed by its
//! packet.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::ws::{Message, WebSocket};
use serde::Deserialize;

use super::Bench;
use super::board::{Topic, notice};
use super::clay::ClayRequest;
use super::part::PartRequest;

/// In bytes. A longer message is refused with a notice.
const LONGEST_MESSAGE: usize = 64 << 10;
/// One longer than this is not even read, and ends the connection.
pub(super) const LONGEST_READ: usize = 16 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Request {
    /// The page has drawn what it was sent, and can take more.
    Ready,
    Clay(ClayRequest),
    Part(PartRequest),
    /// Casts the part in clay.
    Cast,
}

fn parse(message: &Message) -> Result<Option<Request>, String> {
    match message {
        Message::Text(text) if text.len() > LONGEST_MESSAGE => Err(format!(
            "a message of {} kB was ignored; the limit is {} kB",
            text.len() >> 10,
            LONGEST_MESSAGE >> 10
        )),
        Message::Text(text) => serde_json::from_str(text)
            .map(Some)
            .map_err(|cause| format!("a malformed message was ignored: {cause}")),
        Message::Binary(_) => Err("a malformed message was ignored: it is not text".to_owned()),
        _ => Ok(None),
    }
}

async fn send(socket: &mut WebSocket, topic: Topic, packet: Bytes) -> Result<(), axum::Error> {
    socket
        .send(Message::text(
            serde_json::json!(topic).as_str().unwrap_or_default(),
        ))
        .await?;
    socket.send(Message::Binary(packet)).await
}

/// Returns whether the page is ready for more.
fn handle(bench: &Arc<Bench>, message: &Message) -> Result<bool, String> {
    match parse(message)? {
        Some(Request::Ready) => return Ok(true),
        Some(Request::Clay(request)) => bench.clay.ask(request)?,
        Some(Request::Part(request)) => bench.part.ask(request)?,
        Some(Request::Cast) => {
            let bench = bench.clone();
            let cast = move || {
                bench
                    .part
                    .cast()
                    .and_then(|sculpt| bench.clay.open(sculpt))
                    .map_err(|cause| bench.board.complain(&cause))
            };
            tokio::task::spawn_blocking(cast);
        }
        None => {}
    }
    Ok(false)
}

async fn converse(mut socket: WebSocket, bench: &Arc<Bench>) -> Result<(), axum::Error> {
    let mut reader = bench.board.reader();
    let mut is_ready = true;
    // Clay that nobody watched has been waiting.
    let _ = bench.clay.ask(ClayRequest::Pull(None));
    loop {
        tokio::select! {
            news = reader.next(), if is_ready => {
                let Some(news) = news else { return Ok(()) };
                for (topic, packet) in news {
                    send(&mut socket, topic, packet).await?;
                }
                socket.send(Message::text("end")).await?;
                is_ready = false;
            }
            message = socket.recv() => {
                let Some(message) = message.transpose()? else { return Ok(()) };
                match handle(bench, &message) {
                    Ok(is_now_ready) => is_ready |= is_now_ready,
                    Err(cause) => send(&mut socket, Topic::Notice, notice(&cause).into()).await?,
                }
            }
        }
    }
}

pub(super) async fn serve(socket: WebSocket, bench: Arc<Bench>) {
    if let Err(cause) = converse(socket, &bench).await {
        tracing::info!(%cause, "a page's connection broke");
    }
    // A page that closes in the middle of a pull lets go.
    let _ = bench.clay.ask(ClayRequest::Pull(None));
}
