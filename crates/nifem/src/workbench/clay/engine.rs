//! The thread that keeps the clay moving. It shows an edit before it takes the next step, and
//! sleeps when all is still.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use glam::DVec3;
use nifem_elasticity::{Monitor, Report};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::oneshot;

use super::casting::Starter;
use super::lump::StepMonitor;
use super::sculpt::{Controls, Sculpt};
use super::state::Clay;
use super::stroke::Dab;
use super::view::ClayView;
use crate::error::Error;
use crate::options::Options;
use crate::pipeline::on_threads;
use crate::workbench::board::{Board, Topic};

/// Steps are no closer together than a display's frames.
const PACE: Duration = Duration::from_micros(16_667);
/// No step of a lump may take longer. A slower one would freeze the page, and a shorter limit would
/// fail sound steps on a busy machine.
const LONGEST_STEP: Duration = Duration::from_secs(5);
const IDLE: Duration = Duration::from_secs(3600);
const QUEUE: usize = 1024;

/// What the page may ask of the clay.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum ClayRequest {
    Dab(Dab),
    Grab {
        at: DVec3,
        radius: f64,
    },
    /// Where the hand goes; nowhere lets go.
    Pull(Option<DVec3>),
    Configure(Controls),
    Pause(bool),
    /// Whether to send the stress too.
    Stress(bool),
    Undo,
    Redo,
    Reset,
    Start(Starter),
}

enum Order {
    Request(ClayRequest),
    Open(Sculpt),
    Save(oneshot::Sender<(Sculpt, nifem_geometry::Mesh)>),
}

/// The dabs that are waiting: how many, and the stroke of the last.
#[derive(Default)]
struct Waiting {
    count: AtomicUsize,
    stroke: AtomicU32,
}

/// Ends a lump's step when it has taken too long, or when a dab is waiting.
struct Deadline<'a> {
    started: Instant,
    dabs: &'a Waiting,
    /// The latest stroke that a dab was taken from.
    stroke: u32,
    has_moved: Cell<bool>,
}

impl Monitor for Deadline<'_> {
    fn is_cancelled(&self) -> bool {
        // A new stroke shows at once. Within one, the clay must also get to move.
        let is_urgent = self.dabs.count.load(Relaxed) > 0
            && (self.has_moved.get() || self.dabs.stroke.load(Relaxed) != self.stroke);
        is_urgent || self.is_overdue()
    }

    fn step_taken(&self, _: &Report, _: &[DVec3]) {
        self.has_moved.set(true);
    }
}

impl StepMonitor for Deadline<'_> {
    fn is_overdue(&self) -> bool {
        self.started.elapsed() > LONGEST_STEP
    }
}

/// The thread ends when this is dropped.
pub(crate) struct Engine {
    orders: SyncSender<Order>,
    dabs: Arc<Waiting>,
}

struct Running {
    clay: Clay,
    board: Board,
    dabs: Arc<Waiting>,
    view: ClayView,
    is_paused: bool,
    steps: u64,
    /// The latest stroke that a dab was taken from.
    stroke: u32,
}

impl Engine {
    pub fn start(sculpt: Sculpt, board: Board, options: &Options) -> Result<Self, Error> {
        let (orders, inbox) = sync_channel(QUEUE);
        let dabs = Arc::<Waiting>::default();
        let options = options.clone();
        let clay = on_threads(&options, || Clay::new(sculpt))?;

        let running = Running {
            clay,
            board: board.clone(),
            dabs: dabs.clone(),
            view: ClayView::default(),
            is_paused: false,
            steps: 0,
            stroke: 0,
        };
        let work = move || {
            on_threads(&options, move || running.run(inbox))
                .map_err(|error| board.complain(&error.to_string()))
        };
        thread::Builder::new()
            .name("clay".into())
            .spawn(work)
            .map_err(Error::system)?;
        Ok(Self { orders, dabs })
    }

    fn send(&self, order: Order) -> Result<(), String> {
        self.orders
            .try_send(order)
            .map_err(|refusal| match refusal {
                TrySendError::Full(_) => {
                    "the clay cannot keep up, so that was left undone".to_owned()
                }
                TrySendError::Disconnected(_) => {
                    "the clay has stopped, which is a fault in nifem".to_owned()
                }
            })
    }

    pub fn ask(&self, request: ClayRequest) -> Result<(), String> {
        if let ClayRequest::Dab(dab) = &request {
            self.dabs.stroke.store(dab.stroke, Relaxed);
        }
        let dabs = usize::from(matches!(request, ClayRequest::Dab(_)));
        self.dabs.count.fetch_add(dabs, Relaxed);
        self.send(Order::Request(request))
            .inspect_err(|_| _ = self.dabs.count.fetch_sub(dabs, Relaxed))
    }

    pub fn open(&self, sculpt: Sculpt) -> Result<(), String> {
        self.send(Order::Open(sculpt))
    }

    /// The clay as it is, and its rest shape.
    pub async fn save(&self) -> Result<(Sculpt, nifem_geometry::Mesh), String> {
        let (reply, answer) = oneshot::channel();
        self.send(Order::Save(reply))?;
        answer.await.map_err(|_| "the clay has stopped".to_owned())
    }
}

impl Running {
    fn run(mut self, inbox: Receiver<Order>) -> Result<(), Error> {
        let mut due = Instant::now();
        self.show();
        loop {
            let wait = if self.is_moving() {
                due.saturating_duration_since(Instant::now())
            } else {
                IDLE
            };
            match inbox.recv_timeout(wait) {
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
                Ok(first) => self.obey_all([first].into_iter().chain(inbox.try_iter().take(QUEUE))),
            }
            if self.is_moving() && Instant::now() >= due {
                due = Instant::now() + PACE;
                let deadline = || Deadline {
                    started: Instant::now(),
                    dabs: &self.dabs,
                    stroke: self.stroke,
                    has_moved: Cell::new(false),
                };
                let outcome =
                    tracing::debug_span!("clay step").in_scope(|| self.clay.step(deadline));
                self.report(outcome);
                self.steps += 1;
                self.show();
            }
        }
    }

    fn is_moving(&self) -> bool {
        !self.is_paused && self.clay.is_awake() && self.board.is_watched()
    }

    fn report(&self, outcome: Result<(), String>) {
        if let Err(cause) = outcome {
            self.board.complain(&cause);
        }
    }

    fn obey_all(&mut self, orders: impl Iterator<Item = Order>) {
        let _span = tracing::debug_span!("clay edit").entered();
        let mut is_seen = false;
        for order in orders {
            // What the hand does shows in the next step.
            is_seen |= !matches!(
                order,
                Order::Request(ClayRequest::Pull(_) | ClayRequest::Grab { .. })
            );
            let outcome = self.obey(order);
            self.report(outcome);
        }
        let outcome = self.clay.settle();
        self.report(outcome);
        if is_seen {
            self.show();
        }
    }

    fn obey(&mut self, order: Order) -> Result<(), String> {
        if !matches!(order, Order::Request(ClayRequest::Dab(_))) {
            let outcome = self.clay.settle();
            self.report(outcome);
        }
        let clay = &mut self.clay;
        match order {
            Order::Request(ClayRequest::Dab(dab)) => {
                self.dabs.count.fetch_sub(1, Relaxed);
                self.stroke = dab.stroke;
                clay.dab(dab)?;
            }
            Order::Request(ClayRequest::Grab { at, radius }) => clay.grab(at, radius)?,
            Order::Request(ClayRequest::Pull(goal)) => clay.pull(goal)?,
            Order::Request(ClayRequest::Configure(controls)) => clay.configure(controls)?,
            Order::Request(ClayRequest::Pause(is_paused)) => self.is_paused = is_paused,
            Order::Request(ClayRequest::Stress(is_wanted)) => self.view.wants_stress = is_wanted,
            Order::Request(ClayRequest::Undo) => clay.travel(true)?,
            Order::Request(ClayRequest::Redo) => clay.travel(false)?,
            Order::Request(ClayRequest::Reset) => clay.open(clay.start.clone())?,
            Order::Request(ClayRequest::Start(starter)) => {
                clay.open(Arc::new(starter.cast().map_err(|error| error.to_string())?))?
            }
            Order::Open(sculpt) => clay.open(Arc::new(sculpt))?,
            // Whoever asked may have gone.
            Order::Save(reply) => _ = reply.send((clay.sculpt(), clay.mesh())),
        }
        Ok(())
    }

    fn show(&mut self) {
        let _span = tracing::debug_span!("clay show").entered();
        let mut posts = Vec::new();
        if let Some(shape) = self.view.shape(&self.clay) {
            posts.push((Topic::ClayShape, shape));
        }
        let status =
            json!({ "paused": self.is_paused, "steps": self.steps, "stroke": self.stroke });
        posts.push((Topic::ClayMotion, self.view.motion(&self.clay, status)));
        self.board.post(posts);
    }
}
