//! The part of the configuration that is about the host: links, forwarding, logs and metrics.

use std::io;
use std::net::{IpAddr, SocketAddr};

use super::link_keeper::{LinkKeeper, LinkTrouble};
use super::listener::Listener;
use super::log::{LogError, Logger};
use crate::base::{Family, Link, PerFamily, Time, cause};
use crate::config::{Config, LinkConfig, Logging};
use crate::kernel::{self, Host};
use crate::session::Router;

#[derive(Debug, thiserror::Error)]
pub enum Trouble {
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Link(#[from] LinkTrouble),
    #[error("cannot switch {} forwarding: {source}", .family.ip())]
    Forwarding {
        family: Family,
        source: kernel::Error,
    },
    #[error("no interface has {0} yet, so the metrics cannot be reached")]
    MetricsOutOfReach(IpAddr),
    #[error("cannot serve metrics on {address}: {}", cause(.source))]
    Metrics {
        address: SocketAddr,
        source: io::Error,
    },
}

/// What has been done to the host so far.
#[derive(Default)]
pub struct HostConfig {
    links: LinkKeeper,
    forwarding: PerFamily<Option<bool>>,
    logging: Option<Logging>,
    listener: Listener,
    unheeded: Unheeded,
}

/// Settings that came with a lab and would reach outside it. They stay in the config, to no effect.
#[derive(Default)]
struct Unheeded {
    logging: Logging,
    metrics: Option<SocketAddr>,
}

impl Unheeded {
    fn logging(&self, config: &Config) -> Logging {
        let mut logging = config.logging.clone();
        logging
            .file
            .take_if(|_| config.logging.file == self.logging.file);
        logging
            .syslog
            .take_if(|_| config.logging.syslog == self.logging.syslog);
        logging
    }

    fn metrics(&self, config: &Config) -> Option<SocketAddr> {
        config.metrics.filter(|_| config.metrics != self.metrics)
    }
}

/// Whether the host has an address, or is to be given it.
fn is_local(router: &Router, address: IpAddr) -> bool {
    let has = |link: &Link| link.addresses.with_local(address).next().is_some();
    let gives = |link: &LinkConfig| link.addresses.iter().any(|it| it.net.addr() == address);
    address.is_unspecified()
        || address.is_loopback()
        || router.links().values().any(has)
        || router.config.links.values().any(gives)
}

impl HostConfig {
    pub fn listener(&mut self) -> &mut Listener {
        &mut self.listener
    }

    /// Keeps the config that a lab's files gave from writing logs, and from listening on the real
    /// host if the router has no namespace.
    pub fn confine(&mut self, config: &Config, has_namespace: bool) {
        self.unheeded = Unheeded {
            logging: config.logging.clone(),
            metrics: config.metrics.filter(|_| !has_namespace),
        };
    }

    /// Has the next `follow_config` open the logs again.
    pub fn reopen_logs(&mut self) {
        self.logging = None;
    }

    pub fn follow_config(
        &mut self,
        router: &mut Router,
        host: &mut dyn Host,
        log: &Logger,
    ) -> Vec<Trouble> {
        let config = &router.config;
        let mut trouble = Vec::new();
        let logging = self.unheeded.logging(config);
        if self.logging.as_ref() != Some(&logging) {
            let errors = log.configure(self.logging.insert(logging));
            trouble.extend(errors.into_iter().map(Trouble::from));
        }
        for family in Family::BOTH {
            let wanted = config.forwarding[family];
            if std::mem::replace(&mut self.forwarding[family], wanted) != wanted
                && let Some(on) = wanted
                && let Err(source) = host.set_forwarding(family, on)
            {
                trouble.push(Trouble::Forwarding { family, source });
            }
        }
        let metrics = self.unheeded.metrics(config);
        if self.listener.address() != metrics {
            let outcome = self.listener.move_to(router.now, metrics);
            trouble.extend(metrics.and_then(|address| match outcome {
                Err(source) => Some(Trouble::Metrics { address, source }),
                Ok(()) if is_local(router, address.ip()) => None,
                Ok(()) => Some(Trouble::MetricsOutOfReach(address.ip())),
            }));
        }
        trouble.extend(self.follow_links(router, host));
        trouble
    }

    pub fn follow_links(&mut self, router: &mut Router, host: &mut dyn Host) -> Vec<Trouble> {
        let raised = std::mem::take(&mut router.raised);
        let stanzas = &router.config.links;
        let trouble = (self.links).follow(router.now, stanzas, router.links(), &raised, host);
        trouble.into_iter().map(Trouble::from).collect()
    }

    pub fn deadline(&self) -> Time {
        self.links.deadline().min(self.listener.deadline())
    }

    pub fn handle_timeout(&mut self, now: Time, host: &mut dyn Host) {
        self.links.handle_timeout(now, host);
        self.listener.handle_timeout(now);
    }
}
