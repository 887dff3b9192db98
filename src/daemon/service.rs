//! `ripsh daemon`: the control socket, signals and systemd.

use std::path::{Path, PathBuf};

use tokio::net::UnixListener;
use tokio::signal::unix::{SignalKind, signal};

use super::core::{Shared, port_trouble};
use super::systemd::{State, notify};
use super::{Setup, client, privilege, socket};
use crate::base::{Family, PerFamily, cause};
use crate::config::store::Store;
use crate::kernel::open_socket;

pub struct Options {
    pub configs: Vec<PathBuf>,
    pub strict: bool,
    /// Leave the routes in the kernel and with the neighbors on the way out.
    pub retain: bool,
}

pub fn run(options: Options, socket_path: &Path) -> Result<(), String> {
    privilege::check()?;
    let mut setup = Setup::load(Store::Files(options.configs), options.strict)?;
    let (listener, _socket_file) = socket::listen(socket_path)?;
    privilege::reduce()?;
    // Whoever has the port is the RIP daemon here, and the kernel's RIP routes are theirs.
    let ports = PerFamily::new(|family| open_socket(family, family.port()).map(drop));
    for family in Family::BOTH {
        if let (Err(error), Some(_)) = (
            &ports[family],
            &setup.loaded.config.routing.families[family].router,
        ) {
            return Err(format!(
                "{} {}",
                family.protocol(),
                port_trouble(family, error)
            ));
        }
        setup.adopt[family] = ports[family].is_ok();
    }
    setup.is_daemon = true;
    setup.run(super::linux, async |core| {
        let failed = |error| format!("Cannot start: {}", cause(&error));
        let listener = UnixListener::from_std(listener).map_err(failed)?;
        let [mut terminate, mut interrupt, mut hangup] = [
            signal(SignalKind::terminate()).map_err(failed)?,
            signal(SignalKind::interrupt()).map_err(failed)?,
            signal(SignalKind::hangup()).map_err(failed)?,
        ];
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
        tracing::info!("stopping, and {} the routes", if options.retain { "keeping" } else { "withdrawing" });
        Ok(!options.retain)
    })
}

fn reload(core: &Shared) {
    let core = &mut *core.borrow_mut();
    notify(State::Reloading);
    core.tick();
    // Opening the log again is what a log rotator sends the signal for.
    (core.applied.logging, core.router.changed) = (None, true);
    match core.router.reload("SIGHUP") {
        Ok(warnings) => {
            warnings
                .into_iter()
                .chain(crate::config::lint(&core.router.config))
                .for_each(|warning| tracing::warn!("{warning}"));
            tracing::info!("reloaded {}", core.router.store.name());
        }
        Err(error) => error
            .lines()
            .for_each(|line| tracing::error!("reload: {line}")),
    }
    core.wake.notify_one();
    notify(State::Ready);
}
