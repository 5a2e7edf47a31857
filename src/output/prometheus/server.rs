//! Just enough HTTP for a scrape, on one thread. Whatever clients do, it holds a few pages at most.

use std::{
    collections::VecDeque,
    fmt, io,
    net::{self, SocketAddr},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::oneshot,
    task::JoinHandle,
    time::{sleep, timeout},
};

use super::page;
use crate::output::latest::Latest;

/// A further client takes the place of the oldest, so that stuck ones cannot lock Prometheus out.
pub(super) const MAX_CLIENTS: usize = 8;
/// For a request and its answer. Prometheus gives up after 10 s, unless it is told otherwise.
const PATIENCE: Duration = Duration::from_secs(30);
pub(super) const MAX_REQUEST: usize = 8192;
/// After `accept` has failed, as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A port that is bound, and not served yet.
pub struct Endpoint {
    listener: net::TcpListener,
    address: SocketAddr,
}

/// It serves until it is dropped.
pub struct Server {
    _until_dropped: oneshot::Sender<()>,
}

impl Endpoint {
    pub fn bind(address: impl net::ToSocketAddrs) -> io::Result<Self> {
        let listener = net::TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        Ok(Self { address: listener.local_addr()?, listener })
    }

    pub fn serve(self, latest: Latest, bus: String) -> io::Result<Server> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { TcpListener::from_std(self.listener) })?;
        let (_until_dropped, dropped) = oneshot::channel();
        runtime.spawn(accept(listener, latest, bus.into()));
        thread::Builder::new()
            .name("prometheus".into())
            .spawn(move || runtime.block_on(dropped))?;
        Ok(Server { _until_dropped })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

async fn accept(listener: TcpListener, latest: Latest, bus: Arc<str>) {
    let mut clients = VecDeque::<JoinHandle<_>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        clients.retain(|client| !client.is_finished());
        if clients.len() >= MAX_CLIENTS {
            clients.pop_front().inspect(JoinHandle::abort);
        }
        let answer = answer(stream, latest.clone(), bus.clone());
        clients.push_back(tokio::spawn(timeout(PATIENCE, answer)));
        // A client whose request is there already is answered before others can push it out.
        tokio::task::yield_now().await;
    }
}

async fn answer(mut stream: TcpStream, latest: Latest, bus: Arc<str>) -> io::Result<()> {
    let mut request = Vec::new();
    let ends = |request: &[u8], end: &[u8]| memchr::memmem::find(request, end).is_some();
    while !ends(&request, b"\r\n\r\n") && !ends(&request, b"\n\n") {
        let room = (MAX_REQUEST - request.len()) as u64;
        if (&mut stream).take(room).read_buf(&mut request).await? == 0 {
            return Ok(());
        }
    }
    let mut words = request.split(|byte| b" ?".contains(byte));
    let (method, path) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let (status, body) = match (method, path) {
        (b"GET" | b"HEAD", b"/metrics") => {
            ("200 OK", page::of(&latest.copy(), &bus, Instant::now()))
        }
        (b"GET" | b"HEAD", _) => ("404 Not Found", "modtap's values are at /metrics\n".to_owned()),
        _ => ("405 Method Not Allowed", String::new()),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nAllow: GET, HEAD\r\nX-Content-Type-Options: nosniff\r\n\
         Connection: close\r\n\r\n",
        body.len()
    );
    stream.write_all(head.as_bytes()).await?;
    if method != b"HEAD" {
        stream.write_all(body.as_bytes()).await?;
    }
    stream.shutdown().await
}
