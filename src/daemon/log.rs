//! Where `tracing` events go. Each destination that can stall has a thread and a bounded queue.

use std::fmt::{self, Write as _};
use std::io::{self, Write};
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

use super::clock::{Clock, since_1970};
use super::feed::{Feed, lost_lines};
use super::protocol::Reply;
use super::systemd::is_journal;
use crate::base::{cause, limits, printable};
use crate::config::{Level, Logging, open_log};
use crate::session::LogLines;

/// Hands lines to a thread that may block on them. When it falls behind, lines are dropped and counted.
pub struct Writer {
    lines: SyncSender<String>,
    lost: Arc<AtomicUsize>,
    thread: std::thread::JoinHandle<()>,
}

impl Writer {
    pub fn spawn(mut write: impl FnMut(String) + Send + 'static) -> io::Result<Writer> {
        let (lines, queue) = sync_channel::<String>(limits::LOG_LINES);
        let lost = Arc::new(AtomicUsize::new(0));
        let counter = lost.clone();
        let thread = std::thread::Builder::new()
            .name("log".into())
            .spawn(move || {
                while let Ok(line) = queue.recv() {
                    [line]
                        .into_iter()
                        .chain(queue.try_iter().take(limits::LOG_LINES))
                        .for_each(&mut write);
                    if let count @ 1.. = counter.swap(0, Relaxed) {
                        write(lost_lines(count));
                    }
                }
            })?;
        Ok(Writer {
            lines,
            lost,
            thread,
        })
    }

    fn to(mut out: impl Write + Send + 'static) -> io::Result<Writer> {
        Writer::spawn(move |line| _ = out.write_all((line + "\n").as_bytes()))
    }

    pub fn push(&self, line: String) {
        if self.lines.try_send(line).is_err() {
            self.lost.fetch_add(1, Relaxed);
        }
    }

    /// Gives the thread a moment to write what is queued.
    fn finish(self) {
        let Writer { lines, thread, .. } = self;
        let start = Instant::now();
        drop(lines);
        while !thread.is_finished() && start.elapsed() < Duration::from_millis(200) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Stderr,
    Stdout,
    Syslog,
    File,
}

/// How a line is dressed for its reader.
#[derive(Clone, Copy)]
enum Form {
    Dated,
    /// The journal adds the time, and reads a priority.
    Journal,
    Syslog,
}

impl Place {
    fn form(self) -> Form {
        match self {
            Place::Stderr if is_journal(io::stderr()) => Form::Journal,
            Place::Stdout if is_journal(io::stdout()) => Form::Journal,
            Place::Syslog => Form::Syslog,
            _ => Form::Dated,
        }
    }
}

struct Destination {
    form: Form,
    /// The least severe that it takes.
    level: Level,
    writer: Writer,
}

#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error("nothing is listening for syslog at {SYSLOG} yet")]
    NoSyslog,
    #[error("cannot log to {name}: {}", cause(.source))]
    Open { name: String, source: io::Error },
}

const SYSLOG: &str = "/dev/log";

/// Whose words are logged, for an event that has FRR's beside our own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wording {
    Own,
    Frr,
}

impl Wording {
    fn of(self, event: &Event<'_>) -> String {
        let has_frrs = event.fields().any(|field| field.name() == "frr");
        let wants_frrs = has_frrs && self == Wording::Frr;
        let mut text = String::new();
        event.record(
            &mut |field: &tracing::field::Field, value: &dyn fmt::Debug| {
                if (field.name() == "frr") == wants_frrs {
                    _ = write!(text, "{value:?}");
                }
            },
        );
        text
    }
}

struct Sinks {
    wording: Wording,
    clock: Clock,
    /// A lab router's name.
    label: String,
    recent: LogLines,
    monitors: Vec<Arc<Feed>>,
    destinations: Vec<Destination>,
    /// Standard error is a daemon's log until the config names stdout or syslog.
    is_daemon: bool,
}

#[derive(Clone)]
pub struct Logger(Arc<Mutex<Sinks>>);

impl Logger {
    pub fn new(recent: LogLines, label: Option<&str>, is_daemon: bool, wording: Wording) -> Logger {
        let label = label.map(|name| format!("{name} ")).unwrap_or_default();
        Logger(Arc::new(Mutex::new(Sinks {
            wording,
            clock: Clock::new(),
            label,
            recent,
            monitors: Vec::new(),
            destinations: Vec::new(),
            is_daemon,
        })))
    }

    pub fn monitor(&self, feed: &Arc<Feed>, on: bool) {
        let Ok(mut sinks) = self.0.lock() else { return };
        sinks.monitors.retain(|each| !Arc::ptr_eq(each, feed));
        sinks.monitors.extend(on.then(|| feed.clone()));
    }

    /// Opens the destinations afresh. Returns what could not be opened.
    pub fn configure(&self, logging: &Logging) -> Vec<LogError> {
        let Ok(mut sinks) = self.0.lock() else {
            return Vec::new();
        };
        let stderr = if sinks.is_daemon {
            let is_unnamed = logging.stdout.or(logging.syslog).is_none();
            is_unnamed.then_some(Level::Informational)
        } else {
            // The shell's standard output carries only results.
            logging.stdout
        };
        let path = logging.file.as_ref().map_or("", |file| &file.path);
        let levels = [
            (Place::Stderr, stderr),
            (Place::Stdout, logging.stdout.filter(|_| sinks.is_daemon)),
            (Place::Syslog, logging.syslog),
            (Place::File, logging.file.as_ref().map(|file| file.level)),
        ];
        let mut trouble = Vec::new();
        sinks.destinations.clear();
        for (place, level) in levels {
            let Some(level) = level else { continue };
            let writer = match place {
                Place::Stderr => Writer::to(io::stderr()),
                Place::Stdout => Writer::to(io::stdout()),
                Place::File => open_log(Path::new(path), true).and_then(Writer::to),
                Place::Syslog => UnixDatagram::unbound().and_then(|socket| {
                    if !Path::new(SYSLOG).exists() {
                        trouble.push(LogError::NoSyslog);
                    }
                    Writer::spawn(move |line| _ = socket.send_to(line.as_bytes(), SYSLOG))
                }),
            };
            match writer {
                Ok(writer) => sinks.destinations.push(Destination {
                    form: place.form(),
                    level,
                    writer,
                }),
                Err(source) => trouble.push(LogError::Open {
                    name: path.into(),
                    source,
                }),
            }
        }
        trouble
    }

    pub fn finish(&self) {
        let destinations = self
            .0
            .lock()
            .map(|mut sinks| std::mem::take(&mut sinks.destinations))
            .unwrap_or_default();
        for destination in destinations {
            destination.writer.finish();
        }
    }
}

impl<S: Subscriber> Layer<S> for Logger {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let Ok(mut sinks) = self.0.lock() else { return };
        let (level, severity) = match *event.metadata().level() {
            tracing::Level::ERROR => (Level::Emergencies, "error: "),
            tracing::Level::WARN => (Level::Warnings, "warning: "),
            tracing::Level::INFO => (Level::Notifications, ""),
            _ => (Level::Debugging, ""),
        };
        let text = format!("{}{severity}{}", sinks.label, sinks.wording.of(event));
        let text = printable(&text);
        let priority = (level as u8).max(3);
        let line = format!(
            "{}.{:03} {text}",
            sinks.clock.wall().local().strftime("%Y/%m/%d %T"),
            since_1970().subsec_millis()
        );
        for destination in sinks.destinations.iter().filter(|each| level <= each.level) {
            destination.writer.push(match destination.form {
                Form::Syslog => {
                    format!("<{}>ripsh[{}]: {text}", 24 + priority, std::process::id())
                }
                Form::Journal => format!("<{priority}>{text}"),
                Form::Dated => line.clone(),
            });
        }
        let without_date = line.split_once(' ').map_or("", |(_, rest)| rest);
        sinks
            .monitors
            .iter()
            .for_each(|feed| feed.push(Reply::Log(without_date.into())));
        if let Ok(mut recent) = sinks.recent.lock() {
            if recent.len() == limits::LOG_LINES {
                recent.pop_front();
            }
            recent.push_back(line);
        }
    }
}
