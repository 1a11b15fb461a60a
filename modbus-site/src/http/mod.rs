//! The HTTP server, which only shows things: the page, and the metrics.

mod metrics;
mod page;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{ALLOW, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};

use crate::monitor::Board;

/// With more connections than this, the oldest is closed. So they cannot use up the buses' sockets.
const MOST_CLIENTS: usize = 64;
const TEXT: &str = "text/plain; charset=utf-8";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
    connect-src 'self'; img-src data:";

pub(crate) fn bind(address: &str) -> io::Result<TcpListener> {
    let listener = std::net::TcpListener::bind(address).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
    })?;
    listener.set_nonblocking(true)?;
    TcpListener::from_std(listener)
}

pub(crate) async fn serve(listener: TcpListener, board: Arc<Board>) {
    let (mut clients, mut by_age) = (JoinSet::new(), Vec::<AbortHandle>::new());
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // The system is out of sockets, perhaps.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        while clients.try_join_next().is_some() {}
        by_age.retain(|client| !client.is_finished());
        if by_age.len() >= MOST_CLIENTS {
            by_age.remove(0).abort();
        }
        by_age.push(clients.spawn(attend(stream, Arc::clone(&board))));
    }
}

async fn attend(stream: TcpStream, board: Arc<Board>) {
    let service =
        service_fn(|request| std::future::ready(Ok::<_, Infallible>(answer(&request, &board))));
    let mut server = http1::Builder::new();
    server.timer(TokioTimer::new()).max_buf_size(16 << 10).half_close(true);
    // A client that goes wrong harms only itself.
    let _ = server.serve_connection(TokioIo::new(stream), service).await;
}

fn answer<T>(request: &Request<T>, board: &Arc<Board>) -> Response<String> {
    let (status, sort, body) = match request.uri().path() {
        _ if ![Method::GET, Method::HEAD].contains(request.method()) => {
            (StatusCode::METHOD_NOT_ALLOWED, TEXT, "nothing can be changed here\n".into())
        }
        "/" => (StatusCode::OK, "text/html; charset=utf-8", page::render(board)),
        "/metrics" => (StatusCode::OK, metrics::CONTENT_TYPE, metrics::render(board)),
        _ => (StatusCode::NOT_FOUND, TEXT, "there are only / and /metrics\n".into()),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = [
        (CONTENT_TYPE, sort),
        (CACHE_CONTROL, "no-store"),
        (CONTENT_SECURITY_POLICY, POLICY),
        (ALLOW, "GET, HEAD"),
    ];
    response.headers_mut().extend(headers.map(|(name, it)| (name, HeaderValue::from_static(it))));
    response
}

/// How late the latest polls of a bus's `units` were, at most.
fn lateness(units: &[crate::Reading]) -> Duration {
    units.iter().map(|unit| unit.0.lateness).max().unwrap_or_default()
}
