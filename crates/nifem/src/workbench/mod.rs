//! `nifem sculpt`: a server on loopback for the page in `page/workbench`.
//!
//! All the work in progress lives here, and the page only shows it. The clay has a thread of its
//! own, and so has each solve of the part; they post to the `board`, which the sockets read.

mod board;
mod clay;
mod guard;
mod part;
mod routes;
mod socket;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use board::Board;
use clay::{Engine, Sculpt, Starter};
use guard::Guard;
use part::{Part, Subject};

use crate::error::{Error, Location};
use crate::options::Options;

/// How often the cancel token is looked at.
const POLL: Duration = Duration::from_millis(50);

/// The browser workbench, where one sculpts live clay, and checks and reinforces a part by pointing
/// at it.
///
/// ```no_run
/// let workbench = nifem::Workbench::new(0)?.with_file("bracket.stl", &[])?;
/// println!("{}", workbench.url());
/// workbench.serve(&nifem::Options::new())?;
/// # Ok::<(), nifem::Error>(())
/// ```
pub struct Workbench {
    listener: TcpListener,
    guard: Guard,
    sculpt: Option<Sculpt>,
    subject: Option<Subject>,
}

/// What the routes share.
struct Bench {
    board: Board,
    clay: Engine,
    part: Part,
}

/// In lower case; empty if there is none.
fn extension(name: impl AsRef<Path>) -> String {
    name.as_ref()
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

impl Workbench {
    /// Listens on a port of the loopback interface. Zero picks a free one.
    pub fn new(port: u16) -> Result<Self, Error> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| {
            let cause = if cause.kind() == ErrorKind::AddrInUse {
                "it is in use".to_owned()
            } else {
                cause.to_string()
            };
            Error::system(format!(
                "cannot listen on port {port}: {cause}; choose another, or 0 for any that is free"
            ))
        })?;
        let guard = Guard::new(listener.local_addr().map_err(Error::system)?.port())?;
        Ok(Self {
            listener,
            guard,
            sculpt: None,
            subject: None,
        })
    }

    /// Starts with a scene, a mesh or a saved sculpt. `overrides` change a scene, or the one that
    /// is made for a mesh, as they do in [`Scene::load`](crate::Scene::load).
    pub fn with_file(self, path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, Error> {
        let path = path.as_ref();
        let location = Location::file(path);
        if extension(path) != "sculpt" {
            return Ok(Self {
                subject: Some(Subject::open(path, overrides)?),
                sculpt: None,
                ..self
            });
        } else if !overrides.is_empty() {
            return Err(location.error("a sculpt has no keys to set").into());
        }
        let bytes = nifem_io::read_file(path)
            .map_err(|cause| Location::named("sculpt").error(cause.to_string()))?;
        Ok(Self {
            sculpt: Some(Sculpt::decode(&bytes).map_err(|cause| location.error(cause))?),
            ..self
        })
    }

    /// The page's address. It holds this workbench's token, and whoever has that can drive it.
    pub fn url(&self) -> String {
        self.guard.url()
    }

    /// Serves the page until the options' cancel token is used. Their threads do the solving.
    pub fn serve(self, options: &Options) -> Result<(), Error> {
        let board = Board::default();
        let workers = Options::new().threads(options.threads.unwrap_or(0));
        // A part that is too thin for clay can still be checked, and casting it from the page says
        // why.
        let sculpt = self.sculpt.or_else(|| self.subject.as_ref()?.cast().ok());
        let clay = Engine::start(
            sculpt.map_or_else(|| Starter::Beam.cast(), Ok)?,
            board.clone(),
            &workers,
        )?;
        let bench = Arc::new(Bench {
            part: Part::new(self.subject, board.clone(), workers),
            board,
            clay,
        });

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(Error::system)?;
        let served = runtime.block_on(async {
            self.listener.set_nonblocking(true)?;
            // Small messages would otherwise wait for the last one's acknowledgement.
            let listener = tokio::net::TcpListener::from_std(self.listener)?
                .tap_io(|stream| _ = stream.set_nodelay(true));
            let cancelled = async {
                while !options.cancel.is_cancelled() {
                    tokio::time::sleep(POLL).await;
                }
            };
            tokio::select! {
                served = axum::serve(listener, routes::router(bench.clone(), self.guard)) => served,
                () = cancelled => Ok(()),
            }
        });
        drop(runtime);
        bench.part.close();
        served.map_err(Error::system)
    }
}
