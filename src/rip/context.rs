//! What every part of the protocol reads, and only the engine changes.

use super::calendar::Calendar;
use super::configuration::Configuration;
use super::interfaces::Interfaces;
use super::neighbors::Neighbors;
use super::settings::{RouterSettings, Settings};
use crate::base::{Family, Links, Time};

pub struct Context {
    pub now: Time,
    pub calendar: Calendar,
    pub config: Configuration,
    pub interfaces: Interfaces,
    pub neighbors: Neighbors,
}

impl Context {
    pub fn new(family: Family) -> Context {
        let config = Configuration::new(family, &Settings::default());
        Context {
            now: Time(0),
            calendar: Calendar::default(),
            interfaces: Interfaces::new(&config, &Links::default(), None),
            neighbors: Neighbors::default(),
            config,
        }
    }

    pub fn family(&self) -> Family {
        self.config.family()
    }

    pub fn router(&self) -> &RouterSettings {
        self.config.router()
    }
}
