//! Why a lab cannot be read.

use std::fmt;
use std::rc::Rc;

use super::folder::FileError;
use crate::base::{limits, printable};
use crate::lab::model::ModelError;

/// A line of one of the lab's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: Rc<str>,
    pub line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file), self.line)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("{place}: {error}")]
    At { place: Place, error: Box<ReadError> },
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{0}\n  a topology is a file, a folder, or chain:N, ring:N, star:N or mesh:N")]
    Unreadable(FileError),
    #[error(
        "{0} holds no lab: there is no lab.conf, containerlab file, .lab file or router's config in it"
    )]
    NoLab(String),
    #[error("{folder} is not a lab, but there are labs below it: name one, such as {first}")]
    LabsBelow { folder: String, first: String },
    #[error("{folder} holds several labs, so name one: {files}")]
    SeveralLabs { folder: String, files: String },
    #[error("{0} names no router")]
    Empty(String),
    #[error("Unknown shape '{0}': expected chain, ring, star or mesh")]
    UnknownShape(String),
    #[error("A {shape} has from {least} to {most} routers")]
    ShapeSize {
        shape: String,
        least: usize,
        most: usize,
    },
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("only 'router NAME' or 'host NAME', with no file, has lines under it")]
    StrayIndent,
    #[error(
        "'{0}' cannot name a router\n  use up to 12 letters, digits, - and _, and indent config lines"
    )]
    RouterName(String),
    #[error("{0} already has a config")]
    SecondConfig(String),
    #[error("{0} is declared as both a router and a host")]
    TwoRoles(String),
    #[error("{0} names a LAN already, or a node")]
    LanNameTaken(String),
    #[error("a link joins two different routers, once; name the interfaces of a second link")]
    RepeatedLink,
    #[error("'{0}' is not an address with a prefix length")]
    NotAnAddress(String),
    #[error("automatic addresses suffice for 255 LANs of 254 members: choose this one's")]
    OutOfAddresses,
    #[error("The config of {node} has errors:\n{errors}")]
    Config { node: String, errors: String },
    #[error("{0} is not a router's config")]
    NotAConfig(String),
    #[error("this is not YAML: {0}")]
    Yaml(String),
    #[error("the YAML is nested too deeply, or repeats too much")]
    YamlSize,
    #[error("there is no node {0}")]
    NoSuchNode(String),
    #[error("The lab's scripts and configs come to more than {} MiB", limits::LAB_TEXT >> 20)]
    TooMuchText,
}

impl ReadError {
    pub fn at(self, place: &Place) -> ReadError {
        ReadError::At {
            place: place.clone(),
            error: Box::new(self),
        }
    }
}
