//! What the server answers. No part of any request becomes a path on disk.

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Path, Request, State, WebSocketUpgrade};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use base64::Engine;

use super::clay::Sculpt;
use super::guard::Guard;
use super::socket::{self, LONGEST_READ};
use super::{Bench, extension};
use crate::display::page;

const UPLOAD_LIMIT: usize = 128 << 20;
const LONGEST_NAME: usize = 255;
const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; \
         frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

type Refusal = (StatusCode, String);

fn refusal(cause: impl ToString) -> Refusal {
    (StatusCode::BAD_REQUEST, cause.to_string())
}

pub(super) fn router(bench: Arc<Bench>, guard: Guard) -> Router {
    Router::new()
        .route(
            "/",
            get(async || Html(page::file("workbench/index.html").unwrap_or_default())),
        )
        .route("/page/{*path}", get(file))
        .route("/socket", get(connect))
        .route("/upload", post(upload))
        .route("/download/{what}", get(download))
        .layer(from_fn_with_state(guard, admit))
        .with_state(bench)
}

async fn admit(State(guard): State<Guard>, request: Request, next: Next) -> Response {
    let mut response = match guard.check(request.uri(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err(why) => (StatusCode::FORBIDDEN, why).into_response(),
    };
    response
        .headers_mut()
        .extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn file(Path(path): Path<String>) -> Result<impl IntoResponse, StatusCode> {
    let kind = match extension(&path).as_str() {
        "js" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        _ => return Err(StatusCode::NOT_FOUND),
    };
    page::file(&path)
        .map(|text| ([(header::CONTENT_TYPE, kind)], text))
        .ok_or(StatusCode::NOT_FOUND)
}

async fn connect(State(bench): State<Arc<Bench>>, upgrade: WebSocketUpgrade) -> Response {
    upgrade
        .max_message_size(LONGEST_READ)
        .on_upgrade(|socket| socket::serve(socket, bench))
}

/// The file's name comes in a header, as base64. It is only ever shown, and written into a scene as
/// a string.
async fn upload(
    State(bench): State<Arc<Bench>>,
    headers: HeaderMap,
    body: Body,
) -> Result<(), Refusal> {
    let decode = |name: &HeaderValue| {
        String::from_utf8(
            base64::engine::general_purpose::STANDARD
                .decode(name)
                .ok()?,
        )
        .ok()
    };
    let name = headers
        .get("x-name")
        .and_then(decode)
        .filter(|name| name.chars().count() <= LONGEST_NAME);
    let name = name.ok_or_else(|| refusal("the upload has no usable name"))?;
    let name = name
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or_default()
        .to_owned();
    let too_large = || {
        (
            StatusCode::PAYLOAD_TOO_LARGE,
            format!(
                "{name} is larger than {} MB, or did not arrive whole",
                UPLOAD_LIMIT >> 20
            ),
        )
    };
    let bytes = to_bytes(body, UPLOAD_LIMIT)
        .await
        .map_err(|_| too_large())?;
    let open = move || match extension(&name).as_str() {
        "sculpt" => bench
            .clay
            .open(Sculpt::decode(&bytes).map_err(|cause| format!("{name}: {cause}"))?),
        "toml" => Err(format!(
            "a scene names other files, so it is opened from the command line: nifem sculpt {name}"
        )),
        _ => bench.part.upload(&name, &bytes),
    };
    tokio::task::spawn_blocking(open)
        .await
        .map_err(refusal)?
        .map_err(refusal)
}

async fn download(
    State(bench): State<Arc<Bench>>,
    Path(what): Path<String>,
) -> Result<Vec<u8>, Refusal> {
    match what.as_str() {
        "sculpt" => Ok(bench.clay.save().await.map_err(refusal)?.0.encode()),
        "clay" => {
            let mut bytes = Vec::new();
            let (_, mesh) = bench.clay.save().await.map_err(refusal)?;
            nifem_io::encode_stl(&mut bytes, &mesh).map_err(refusal)?;
            if mesh.triangles.is_empty() {
                Err(refusal("there is no clay to export"))
            } else {
                Ok(bytes)
            }
        }
        "scene" => bench.part.scene().map_err(refusal),
        "report" => bench.part.report().map_err(refusal),
        "design" => bench.part.design().map_err(refusal),
        _ => Err((
            StatusCode::NOT_FOUND,
            "there is no such download".to_owned(),
        )),
    }
}
