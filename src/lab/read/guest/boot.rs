//! A guest as the lab's main file describes it, and the order in which its scripts are read.

use std::path::PathBuf;
use std::rc::Rc;

use super::files::{Budget, Files, Mount};
use super::install::Booted;
use super::machine::Machine;
use super::shell::Shell;
use super::stack::{Kind, Stack, Wire};
use super::variables::Variables;
use super::{daemons, ifupdown};
use crate::base::printable;
use crate::lab::model::{ModelError, is_interface_name};
use crate::lab::read::configs::Text;
use crate::lab::read::error::ReadError;
use crate::lab::read::folder::Folder;
use crate::lab::read::notes::Notes;

/// What a step, a mount or a variable costs of the lab's budget, besides its text.
const ITEM_COST: usize = 64;
const INTERFACES: &str = "/etc/network/interfaces";

/// Something that happens when a guest starts.
pub enum Step {
    Script(Text),
    /// A script among the guest's files, which need not exist.
    File(PathBuf),
    Config(Text),
}

impl Step {
    fn cost(&self) -> usize {
        match self {
            Step::Script(text) | Step::Config(text) => ITEM_COST + text.body.len(),
            Step::File(_) => ITEM_COST,
        }
    }
}

pub struct Guest {
    name: String,
    budget: Rc<Budget>,
    stack: Stack,
    mounts: Vec<Mount>,
    variables: Variables,
    /// What the tool does to the machine, its startup scripts, and the commands after those.
    preparation: Vec<Step>,
    startup: Vec<Step>,
    commands: Vec<Step>,
    has_outside_interface: bool,
    starts_router_itself: bool,
}

fn perform(machine: &mut Machine<'_>, variables: &Variables, steps: Vec<Step>) {
    for step in steps {
        let script = match step {
            Step::Script(script) => Some(script),
            Step::File(path) => machine.read(path),
            Step::Config(config) => {
                machine.type_in(config);
                None
            }
        };
        if let Some(script) = script {
            Shell::new(machine, variables.clone()).read(&script);
        }
    }
}

fn raise_interfaces(machine: &mut Machine<'_>, variables: &Variables, file: &Text) {
    let translation = ifupdown::translate(file);
    for place in translation.not_understood {
        machine.notes.add(place, "this line is not understood");
    }
    perform(machine, variables, vec![Step::Script(translation.script)]);
}

impl Guest {
    pub fn new(name: &str, budget: Rc<Budget>) -> Guest {
        let mut variables = Variables::default();
        variables.set("HOSTNAME", name);
        Guest {
            name: name.into(),
            budget,
            stack: Stack::default(),
            mounts: Vec::new(),
            variables,
            preparation: Vec::new(),
            startup: Vec::new(),
            commands: Vec::new(),
            has_outside_interface: false,
            starts_router_itself: false,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn add_interface(&mut self, name: &str, wire: Wire) -> Result<(), ModelError> {
        if !is_interface_name(name) {
            return Err(ModelError::BadInterfaceName(printable(name)));
        }
        if self.stack.has_device(name) {
            return Err(ModelError::InterfaceTaken {
                node: self.name.clone(),
                name: name.into(),
            });
        }
        (self.stack.add_device(name, Kind::Wired(wire))).or(Err(ModelError::TooManyInterfaces))
    }

    /// An interface or a gateway that would lead out of the lab. Lines about it are passed over.
    pub fn omit(&mut self, name: &str) {
        self.stack.omit(name);
    }

    /// The same for the `ethN` after the last.
    pub fn omit_next_interface(&mut self) {
        self.has_outside_interface = true;
    }

    /// Has a path of the lab's folder appear in the guest.
    pub fn mount(&mut self, outside: &str, inside: &str) {
        self.budget.spend(ITEM_COST + outside.len() + inside.len());
        self.mounts.push(Mount {
            outside: outside.into(),
            inside: inside.into(),
        });
    }

    /// `NAME=VALUE`.
    pub fn set_variable(&mut self, assignment: &str) {
        self.budget.spend(ITEM_COST + assignment.len());
        self.variables.assign(assignment, true);
    }

    /// For an image that starts the routing daemons with no script.
    pub fn start_router_itself(&mut self) {
        self.starts_router_itself = true;
    }

    pub fn prepare(&mut self, step: Step) {
        self.budget.spend(step.cost());
        self.preparation.push(step);
    }

    pub fn start_with(&mut self, step: Step) {
        self.budget.spend(step.cost());
        self.startup.push(step);
    }

    pub fn follow_with(&mut self, step: Step) {
        self.budget.spend(step.cost());
        self.commands.push(step);
    }

    pub fn boot(mut self, folder: &dyn Folder, notes: &mut Notes) -> Result<Booted, ReadError> {
        if self.has_outside_interface {
            let next = format!("eth{}", self.stack.devices().len() - 1);
            self.stack.omit(&next);
        }
        let budget = &*self.budget;
        let files = Files::new(folder, budget, self.mounts);
        let mut machine = Machine::new(self.name, self.stack, files, notes);
        let variables = &self.variables;
        perform(&mut machine, variables, self.preparation);
        machine.load_sysctls("/etc/sysctl.conf");
        let interfaces = machine.read(INTERFACES);
        if let Some(file) = &interfaces {
            raise_interfaces(&mut machine, variables, file);
        }
        perform(&mut machine, variables, self.startup);
        perform(&mut machine, variables, self.commands);
        // A script may have written it.
        let is_new = |file: &Text| interfaces.as_ref().is_none_or(|old| old.body != file.body);
        if let Some(file) = machine.read(INTERFACES).filter(is_new) {
            raise_interfaces(&mut machine, variables, &file);
        }
        let configs = daemons::configs(&mut machine, self.starts_router_itself);
        if budget.is_spent() {
            return Err(ReadError::TooMuchText);
        }
        Ok(Booted::new(machine.stack, configs))
    }
}
