//! Serving one shell. Waiting on it, for any reason, holds up nothing else.

use std::time::{Duration, Instant};

use nix::unistd::{Uid, geteuid};
use tokio::net::UnixStream;

use super::channel::{Channel, Stop, Wakening};
use super::core::Shared;
use super::protocol::{Done, Next, Reply, Request};
use super::refusal::Refusal;
use super::{batch, lab_job, probes};
use crate::base::limits;
use crate::session::{Action, Capture, Input, Job, Router, Session, User};
use crate::show::Output;

struct Client {
    core: Shared,
    session: Session,
    channel: Channel,
    slice: batch::Slice,
}

impl Drop for Client {
    fn drop(&mut self) {
        let mut core = self.core.borrow_mut();
        core.sessions -= 1;
        core.log.monitor(self.channel.feed(), false);
        core.taps.stop(self.channel.feed());
    }
}

fn user(stream: &UnixStream) -> User {
    let uid = stream
        .peer_cred()
        .map(|credentials| Uid::from_raw(credentials.uid()))
        .ok();
    let name = match uid {
        Some(uid) if uid.is_root() => "root".into(),
        Some(uid) => format!("uid {uid}"),
        None => "unknown".into(),
    };
    User {
        name,
        trusted: uid.is_some_and(|uid| uid.is_root() || uid == geteuid()),
    }
}

pub async fn serve(core: Shared, stream: UnixStream) {
    core.borrow_mut().sessions += 1;
    let mut client = Client {
        core,
        session: Session::new(user(&stream)),
        channel: Channel::new(stream),
        slice: batch::Slice::SHORTEST,
    };
    if let Err(Stop::Failed(refusal)) = client.run().await {
        let done = Done {
            error: Some(refusal.to_string()),
            next: Some(Next::Exit),
            ..Done::default()
        };
        _ = client.channel.send(Reply::Done(done)).await;
    }
}

async fn sleep_until(instant: Option<Instant>) {
    match instant {
        Some(instant) => tokio::time::sleep_until(instant.into()).await,
        None => std::future::pending().await,
    }
}

impl Client {
    async fn run(&mut self) -> Result<(), Stop> {
        if self.core.borrow().sessions > limits::SESSIONS {
            return Err(Refusal::TooManySessions.into());
        }
        loop {
            let lapse = sleep_until(self.confirm_by());
            match self.channel.listen(lapse).await? {
                Wakening::Request(request) => self.answer(request?).await?,
                Wakening::Ready(()) => self.announce_rollback(),
            }
        }
    }

    /// When this session's commit will be undone, if it awaits confirmation.
    fn confirm_by(&self) -> Option<Instant> {
        let core = self.core.borrow();
        core.clock.instant(self.session.confirm_by(&core.router)?)
    }

    fn announce_rollback(&mut self) {
        self.act(|session, router| {
            router.handle_timeout();
            session.catch_up(router);
        });
        for line in self.session.warnings.drain(..) {
            self.channel
                .feed()
                .push(Reply::Log(format!("warning: {line}")));
        }
    }

    async fn answer(&mut self, request: Request) -> Result<(), Stop> {
        if request == Request::Interrupt {
            self.core.borrow_mut().taps.stop_waited(self.channel.feed());
            return Ok(());
        }
        if let Request::AsVtysh(vtysh) = request {
            self.session.become_vtysh(vtysh);
            return Ok(());
        }
        let mut done = Done::default();
        match self.handle(request).await {
            Ok(next) => done.next = next,
            Err(Stop::Interrupted) => {}
            Err(Stop::Failed(refusal)) => done.error = Some(refusal.to_string()),
            Err(Stop::Gone) => return Err(Stop::Gone),
        }
        done.prompt = self.session.prompt(&self.core.borrow().router);
        done.page_length = self.session.page_length;
        done.loose_ends = self.session.has_loose_ends();
        let warnings = self.session.warnings.drain(..).map(Reply::Warning);
        Ok(self
            .channel
            .send_all(warnings.chain([Reply::Done(done)]))
            .await?)
    }

    /// Lets the session act on the router, and the router on the host.
    fn act<T>(&mut self, act: impl FnOnce(&mut Session, &mut Router) -> T) -> T {
        let core = &mut *self.core.borrow_mut();
        core.tick();
        let result = act(&mut self.session, &mut core.router);
        if core.router.changed {
            self.session.warnings.extend(core.follow());
            // So that the next command, however soon it comes, sees what this one did.
            core.turn();
        }
        core.log.monitor(self.channel.feed(), self.session.monitor);
        core.wake.notify_one();
        result
    }

    async fn handle(&mut self, request: Request) -> Result<Option<Next>, Stop> {
        let action = match request {
            Request::Line { text, input } => self.lines(&[text], input).await?,
            Request::Lines { lines, input } => self.lines(&lines, input).await?,
            Request::Load {
                name,
                text,
                replace,
                dialect,
            } => self
                .act(|session, router| session.load(router, &name, &text, dialect, replace))
                .map_err(Refusal::of_session)?,
            Request::Play(text) => self.play(&text).await?,
            Request::Help(text) | Request::Complete(text) if text.len() > limits::LINE => {
                return Err(Refusal::LineTooLong.into());
            }
            Request::Help(text) => self.help(&text).await?,
            Request::Complete(text) => self.complete(&text).await?,
            Request::Finish | Request::Interrupt | Request::AsVtysh(_) => self.finish().await?,
        };
        self.perform(action).await
    }

    async fn lines(&mut self, lines: &[String], input: Input) -> Result<Action, Stop> {
        self.session.input = input;
        let slice = self.slice;
        let ran = self.act(|session, router| batch::run(session, router, lines, slice));
        self.slice = batch::Slice::after(ran.ended.elapsed());
        if !ran.passed.is_empty() {
            self.channel.send(Reply::Passed(ran.passed)).await?;
        }
        let action = ran.outcome?;
        if matches!(action, Action::Show(_))
            && self
                .session
                .asks_for_help(&self.core.borrow().router, ran.last)
        {
            self.channel.send(Reply::Help).await?;
        }
        Ok(action)
    }

    async fn play(&mut self, text: &str) -> Result<Action, Stop> {
        let played = self.act(|session, router| session.play(router, text));
        let played = played.map_err(Refusal::of_session)?;
        for output in played.outputs {
            self.show(output).await?;
        }
        match played.errors.is_empty() {
            true => Ok(Action::Done),
            false => Err(Refusal::Lines(played.errors).into()),
        }
    }

    async fn help(&mut self, text: &str) -> Result<Action, Stop> {
        let help = self.act(|session, router| session.help(router, text));
        self.channel.send(Reply::Help).await?;
        Ok(Action::Show(Output::text(
            help.map_err(Refusal::of_session)?,
        )))
    }

    async fn complete(&mut self, text: &str) -> Result<Action, Stop> {
        let completion = self.act(|session, router| session.complete(router, text));
        self.channel.send(Reply::Completion(completion)).await?;
        Ok(Action::Done)
    }

    async fn finish(&mut self) -> Result<Action, Stop> {
        self.act(|session, router| session.finish(router));
        self.stop_capture().await?;
        Ok(Action::Done)
    }

    async fn perform(&mut self, action: Action) -> Result<Option<Next>, Stop> {
        match action {
            Action::Done => {}
            Action::Exit => return Ok(Some(Next::Exit)),
            Action::Replace(path) => return Ok(Some(Next::Replace(path))),
            Action::Merge(path) => return Ok(Some(Next::Merge(path))),
            Action::Connect(name) => return Ok(Some(Next::Connect(name))),
            Action::Capture(capture) => return Ok(Some(self.start_capture(capture)?)),
            Action::StopCapture if self.stop_capture().await? => {}
            Action::StopCapture => return Err(Refusal::NotCapturing.into()),
            Action::Show(output) => self.show(output).await?,
            Action::Sleep(duration) => self.channel.wait(tokio::time::sleep(duration)).await?,
            Action::Ping { probes, count } => {
                probes::ping(&mut self.channel, &self.core, &probes, count).await?
            }
            Action::Traceroute(probes) => {
                probes::traceroute(&mut self.channel, &self.core, &probes).await?
            }
            Action::Lab(job) => self.run_in_lab(job).await?,
            Action::Watch { every, line } => self.watch(every, &line).await?,
        }
        Ok(None)
    }

    fn start_capture(&mut self, capture: Capture) -> Result<Next, Refusal> {
        let next = Next::Capture {
            path: capture.path.clone(),
            wait: capture.is_waited_for(),
        };
        let core = &mut *self.core.borrow_mut();
        core.taps
            .start(self.channel.feed(), capture, core.router.now)?;
        Ok(next)
    }

    /// Returns whether there was one. The packets that are still queued go first.
    async fn stop_capture(&mut self) -> Result<bool, Stop> {
        let stopped = self.core.borrow_mut().taps.stop(self.channel.feed());
        for _ in 0..2 * limits::LOG_LINES {
            let Some(reply) = self.channel.feed().pop() else {
                break;
            };
            self.channel.send(reply).await?;
        }
        Ok(stopped)
    }

    async fn run_in_lab(&mut self, job: Job) -> Result<(), Stop> {
        let finished = self.channel.wait(lab_job::run(job)).await?;
        self.show(Output::text(finished.text)).await?;
        Ok(finished.outcome.map_err(Refusal::of_session)?)
    }

    /// Ends only when it is interrupted.
    async fn watch(&mut self, every: Duration, line: &str) -> Result<(), Stop> {
        let title = format!("Every {} s: {line}    (Ctrl-C stops)\n\n", every.as_secs());
        loop {
            self.channel.send(Reply::Clear).await?;
            self.channel.send(Reply::Out(title.clone())).await?;
            match self.act(|session, router| session.execute_outside(router, line)) {
                Ok(Action::Show(output)) => self.show(output).await?,
                Ok(_) => {}
                Err(error) => {
                    self.channel
                        .send(Reply::Out(format!("% {error}\n")))
                        .await?
                }
            }
            self.channel.wait(tokio::time::sleep(every)).await?;
        }
    }

    async fn show(&mut self, mut output: Output) -> Result<(), Stop> {
        let mut piece = String::new();
        loop {
            piece.clear();
            self.core.borrow_mut().tick();
            let more = output.next(&self.core.borrow().router.engines, &mut piece);
            if !piece.is_empty() {
                self.channel.send_raw(&piece).await?;
            }
            if !more {
                return Ok(());
            }
            self.channel.wait(tokio::task::yield_now()).await?;
        }
    }
}
