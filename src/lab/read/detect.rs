//! Telling which form a lab is in.

use std::path::Path;

use super::configs::Text;
use super::error::ReadError;
use super::folder::{Disk, FileError, Folder, Reach};
use super::notes::Notes;
use super::{containerlab, kathara, native, routers, shapes};
use crate::config::{Config, Dialect, lint, read_text};
use crate::lab::model::Network;

const IDLE_DIALECT: &str = "--dialect has no effect on this lab: it is for a folder of configs";

/// A lab that has been read.
pub struct Blueprint {
    pub network: Network,
    /// What the user should know about it.
    pub warnings: Vec<String>,
}

enum Form {
    Kathara,
    Containerlab(Text),
    Native(Text),
    /// Only routers' configs.
    Routers,
    /// Several routers' configs in one file.
    Shared(Text),
}

impl Form {
    fn of_file(text: Text) -> Form {
        if containerlab::recognises(&text) {
            Form::Containerlab(text)
        } else if routers::recognises(&text) {
            Form::Shared(text)
        } else {
            Form::Native(text)
        }
    }

    fn of_folder(folder: &dyn Folder) -> Result<Form, ReadError> {
        if folder.exists(Path::new(kathara::LAB_CONF)) {
            return Ok(Form::Kathara);
        }
        let read = |name: &str| {
            let path = Path::new(name);
            Ok::<_, FileError>(Text::new(folder.label(path), folder.read(path)?))
        };
        let mut labs = folder.files();
        labs.retain(|name| match name.rsplit('.').next() {
            Some("lab") => true,
            Some("yml" | "yaml" | "clab") => {
                read(name).is_ok_and(|text| containerlab::recognises(&text))
            }
            _ => false,
        });
        let label = folder.label(Path::new(""));
        match labs.as_slice() {
            [] => Ok(Form::Routers),
            [name] => Ok(Form::of_file(read(name)?)),
            several => Err(ReadError::SeveralLabs {
                folder: label,
                files: crate::base::printable(&several.join(", ")),
            }),
        }
    }

    fn reach(&self) -> Reach {
        match self {
            Form::Kathara | Form::Routers | Form::Shared(_) => Reach::Inside,
            Form::Containerlab(_) => Reach::Beside,
            Form::Native(_) => Reach::Anywhere,
        }
    }

    fn read(&self, folder: &dyn Folder, dialect: Option<Dialect>) -> Result<Blueprint, ReadError> {
        let mut notes = Notes::default();
        if dialect.is_some() && !matches!(self, Form::Routers) {
            notes.add_line(IDLE_DIALECT.into());
        }
        let mut network = match self {
            Form::Kathara => kathara::read(folder, &mut notes)?,
            Form::Containerlab(text) => containerlab::read(folder, text, &mut notes)?,
            Form::Native(text) => native::read(folder, text, &mut notes)?,
            Form::Routers => routers::read(folder, dialect, &mut notes)?,
            Form::Shared(text) => routers::read_shared(text, &mut notes)?,
        };
        if !matches!(self, Form::Routers | Form::Shared(_)) {
            routers::add_loopbacks(&mut network)?;
        }
        for node in network.nodes().map(|node| &network[node]) {
            for finding in lint(&node.config) {
                notes.add(&node.name, finding);
            }
            if reaches_outside(&node.config) {
                notes.leave_out("logs");
            }
        }
        Ok(Blueprint {
            network,
            warnings: notes.into_lines(),
        })
    }
}

fn reaches_outside(config: &Config) -> bool {
    config.logging.file.is_some() || config.logging.syslog.is_some()
}

/// Reads a shape such as `ring:6`, a file or a folder.
pub fn open(name: &str, dialect: Option<Dialect>) -> Result<Blueprint, ReadError> {
    let path = Path::new(name);
    if let Some((shape, count)) = name.split_once(':').filter(|_| !path.exists()) {
        return Ok(Blueprint {
            network: shapes::read(shape, count)?,
            warnings: Vec::from_iter(dialect.map(|_| IDLE_DIALECT.into())),
        });
    }
    let root = match path.parent() {
        Some(parent) if !path.is_dir() => parent,
        _ => path,
    };
    let mut assumptions = Vec::new();
    let form = if path.is_dir() || path.ends_with(kathara::LAB_CONF) && is_kathara(path) {
        let disk = Disk::new(root, Reach::Inside);
        let form = Form::of_folder(&disk)?;
        assumptions.extend(disk.into_assumptions());
        form
    } else {
        let text = read_text(path).map_err(|error| ReadError::Unreadable(error.into()))?;
        assumptions.extend(text.assumption());
        Form::of_file(Text::new(name, text.content))
    };
    let disk = Disk::new(root, form.reach());
    let mut blueprint = form.read(&disk, dialect)?;
    assumptions.extend(disk.into_assumptions());
    blueprint.warnings.splice(..0, assumptions);
    Ok(blueprint)
}

/// One of our own files may have any name, even this one.
fn is_kathara(lab_conf: &Path) -> bool {
    crate::config::read_text(lab_conf).is_ok_and(|text| text.content.contains("]="))
}

/// Reads a folder that need not be on a disk.
#[cfg(any(test, fuzzing))]
pub fn open_in(folder: &dyn Folder) -> Result<Blueprint, ReadError> {
    Form::of_folder(folder)?.read(folder, None)
}
