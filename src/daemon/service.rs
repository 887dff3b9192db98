//! `ripsh daemon`: the control socket, signals and systemd.

use std::path::Path;

use tokio::net::UnixListener;
use tokio::signal::unix::{SignalKind, signal};

use super::core::Shared;
use super::error::{PortError, StartError};
use super::log::Wording;
use super::setup::{Parting, Setup, linux};
use super::socket::ControlSocket;
use super::systemd::{State, notify};
use super::{allocator, client, privilege, socket};
use crate::base::Family;
use crate::config::store::Store;
use crate::kernel::open_socket;

pub struct Options {
    pub store: Store,
    pub strict: bool,
    /// Leave the routes in the kernel and with the neighbors on the way out.
    pub retain: bool,
    pub wording: Wording,
}

pub fn run(options: Options, socket_path: &Path) -> Result<(), StartError> {
    privilege::check()?;
    allocator::return_large_blocks();
    let mut setup = Setup::load(options.store, options.strict)?;
    let ControlSocket {
        listener,
        file: _file,
    } = socket::listen(socket_path)?;
    privilege::reduce()?;
    for family in Family::BOTH {
        // Whoever has the port is the RIP daemon here, and the kernel's RIP routes are theirs.
        match open_socket(family, family.port()) {
            Ok(_) => setup.adopt_routes(family),
            Err(source) if setup.runs(family) => return Err(PortError { family, source }.into()),
            Err(_) => {}
        }
    }
    setup.become_daemon(options.wording);
    setup.run(linux, async |core| {
        let listener = UnixListener::from_std(listener)?;
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut hangup = signal(SignalKind::hangup())?;
        // Without a handler, a file size limit would kill the daemon in the middle of a save.
        let _too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ));
        tracing::info!(
            "ripsh {} is listening on {}, and saves to {}",
            env!("CARGO_PKG_VERSION"),
            socket_path.display(),
            core.borrow().router.store.name()
        );
        for path in core.borrow().router.store.missing() {
            tracing::warn!("{} does not exist, and counts as empty", path.display());
        }
        notify(State::Ready);
        loop {
            tokio::select! {
                accepted = listener.accept() => match accepted {
                    Ok((stream, _)) => _ = tokio::task::spawn_local(client::serve(core.clone(), stream)),
                    Err(_) => tokio::time::sleep(std::time::Duration::from_millis(100)).await,
                },
                _ = hangup.recv() => reload(core),
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
            }
        }
        notify(State::Stopping);
        if options.retain {
            tracing::info!("stopping, and keeping the routes");
            Ok(Parting::Retain)
        } else {
            tracing::info!("stopping, and withdrawing the routes");
            Ok(Parting::Withdraw)
        }
    })
}

fn reload(core: &Shared) {
    let core = &mut *core.borrow_mut();
    notify(State::Reloading);
    core.tick();
    // Opening the log again is what a log rotator sends the signal for.
    core.host_config.reopen_logs();
    core.router.changed = true;
    match core.router.reload("SIGHUP") {
        Ok(warnings) => {
            warnings
                .into_iter()
                .chain(crate::config::lint(&core.router.config))
                .for_each(|warning| tracing::warn!("{warning}"));
            tracing::info!("reloaded {}", core.router.store.name());
        }
        Err(error) => error
            .to_string()
            .lines()
            .for_each(|line| tracing::error!("reload: {line}")),
    }
    core.wake.notify_one();
    notify(State::Ready);
}
