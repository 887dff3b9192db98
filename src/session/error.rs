//! Why a line or a file is refused.

use std::net::IpAddr;

use super::catalog::FindError;
use super::filter::FilterError;
use super::help::HelpError;
use super::lab::LabError;
use crate::base::{TableId, plural};
use crate::config::store::StoreError;
use crate::config::{Clash, LineError, LogError, Refused, Rejected};
use crate::grammar::{Missing, SyntaxError};
use crate::policy::Undefined;
use crate::rip::CircuitError;
use crate::show::ShowError;

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    Line(#[from] LineError),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error(transparent)]
    Missing(#[from] Missing),
    #[error(transparent)]
    Edit(#[from] Box<Refused>),
    #[error(transparent)]
    File(#[from] Rejected),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Clash(#[from] Clash),
    #[error(transparent)]
    Undefined(#[from] Undefined),
    #[error(transparent)]
    Show(#[from] ShowError),
    #[error(transparent)]
    Circuit(#[from] CircuitError),
    #[error(transparent)]
    Help(#[from] HelpError),
    #[error(transparent)]
    Filter(#[from] FilterError),
    #[error(transparent)]
    Find(#[from] FindError),
    #[error(transparent)]
    Lab(#[from] LabError),
    #[error("This command cannot be used here")]
    NoHandler,
    #[error("Not applied: the heading above it was refused")]
    Skipped,
    #[error("Loading a file needs 'enable' first")]
    NotEnabled,
    #[error("Only a show command can be watched")]
    NoDisplay,
    #[error("There is no candidate: 'configure private' starts one")]
    NoCandidate,
    #[error("Too late: the commit was not confirmed in time, and was rolled back")]
    Lapsed,
    #[error("The history holds {}", plural(*.known, "earlier configuration"))]
    NoRevision { known: usize },
    #[error("Cannot show table {table}: {why}")]
    Table { table: TableId, why: String },
    #[error("The command mixes IPv4 and IPv6")]
    MixedFamilies,
    #[error("{0} could be on any link: add 'interface IFNAME'")]
    NoLink(IpAddr),
}
