//! What one simple command would do to a guest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::files::Files;
use super::programs::{self, Purpose};
use super::stack::Stack;
use super::words::{self, Fault};
use super::{iproute, net_tools, sysctl};
use crate::lab::read::configs::Text;
use crate::lab::read::error::Place;
use crate::lab::read::notes::{Finding, Notes};

/// The programs whose arguments are read for their meaning.
const INTERPRETED: [&str; 6] = ["ip", "ifconfig", "route", "brctl", "sysctl", "vtysh"];
const CONFIG_FOLDERS: [&str; 4] = ["/etc/frr", "/etc/quagga", "/etc/zebra", "/etc/network"];

pub struct Command<'a> {
    pub path: &'a str,
    pub arguments: &'a [String],
    pub input: Option<Text>,
    pub place: &'a Place,
}

impl Command<'_> {
    pub fn program(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    pub fn operands(&self) -> impl Iterator<Item = &str> {
        let words = self.arguments.iter().map(String::as_str);
        words.filter(|word| !word.starts_with('-'))
    }

    pub fn bears_on_routing(&self) -> bool {
        INTERPRETED.contains(&self.program())
    }

    fn text(&self, body: &str) -> Text {
        Text::from_line(self.place.file.clone(), self.place.line, body)
    }
}

pub struct Machine<'a> {
    pub name: String,
    pub stack: Stack,
    pub files: Files<'a>,
    pub notes: &'a mut Notes,
    /// What was given to vtysh, which goes on top of the config files.
    typed: Vec<Text>,
    pub is_router_started: bool,
    /// What has been said of this guest, which is said at its first line only.
    said: BTreeSet<&'static str>,
}

fn unescape(text: &str) -> String {
    text.replace("\\n", "\n").replace("\\t", "\t")
}

impl<'a> Machine<'a> {
    pub fn new(name: String, stack: Stack, files: Files<'a>, notes: &'a mut Notes) -> Machine<'a> {
        Machine {
            name,
            stack,
            files,
            notes,
            typed: Vec::new(),
            is_router_started: false,
            said: BTreeSet::new(),
        }
    }

    /// A file that cannot be read is reported, and counts as absent.
    pub fn read(&mut self, path: impl AsRef<Path>) -> Option<Text> {
        self.files.read(path).unwrap_or_else(|error| {
            self.notes.add(&self.name, error);
            None
        })
    }

    /// Loading a text costs its length, and the lines before it.
    pub fn type_in(&mut self, text: Text) {
        self.files.budget().spend(text.first_line);
        self.typed.push(text);
    }

    pub fn take_typed(&mut self) -> Vec<Text> {
        std::mem::take(&mut self.typed)
    }

    pub fn is_config_path(&self, path: &str) -> bool {
        let path = self.files.absolute(path);
        CONFIG_FOLDERS.iter().any(|folder| path.starts_with(folder))
    }

    fn report(&mut self, place: &Place, outcome: Result<(), Fault>) {
        match outcome {
            Ok(()) | Err(Fault::Omitted) => {}
            Err(fault) => self.notes.add(place, format!("this line {fault}")),
        }
    }

    /// Returns what it would print, if that is known.
    pub fn run(&mut self, command: Command<'_>) -> Option<Text> {
        let Command {
            arguments, place, ..
        } = command;
        let outcome = match command.program() {
            "ip" => iproute::ip(&mut self.stack, arguments, place),
            "ifconfig" => net_tools::ifconfig(&mut self.stack, arguments),
            "route" => net_tools::route(&mut self.stack, arguments, place),
            "brctl" => net_tools::brctl(&mut self.stack, arguments),
            "sysctl" => self.sysctl(&command),
            "vtysh" => self.vtysh(&command),
            "sed" => self.sed(&command),
            "echo" => return Some(echo(&command)),
            "printf" => return printf(&command),
            "cat" => return self.cat(command),
            "tee" => return self.tee(command),
            "cp" | "mv" | "ln" | "install" => self.copy(&command),
            _ => {
                self.start(&command);
                Ok(())
            }
        };
        self.report(place, outcome);
        None
    }

    /// `text` is None if what the command prints is unknown.
    pub fn write(&mut self, path: &str, text: Option<Text>, appends: bool, place: &Place) {
        let outcome = match (path.strip_prefix("/proc/sys/"), text) {
            (Some(key), Some(text)) => sysctl::set(&mut self.stack, key, &text.body),
            (None, Some(text)) => {
                if appends {
                    self.files.append(path, text);
                } else {
                    self.files.write(path, text);
                }
                Ok(())
            }
            (Some(_), None) => Err(Fault::NotUnderstood),
            (None, None) if self.is_config_path(path) => Err(Fault::NotUnderstood),
            (None, None) => Ok(()),
        };
        self.report(place, outcome);
    }

    pub fn load_sysctls(&mut self, path: &str) {
        let Some(text) = self.read(path) else { return };
        for (line, setting) in (1..).zip(text.body.lines()) {
            let outcome = sysctl::assign(&mut self.stack, setting);
            let file = text.file.clone();
            self.report(&Place { file, line }, outcome);
        }
    }

    fn sysctl(&mut self, command: &Command<'_>) -> Result<(), Fault> {
        let loads = |word: &String| ["-p", "--load", "--system"].contains(&word.as_str());
        if command.arguments.iter().any(loads) {
            self.load_sysctls(command.operands().next().unwrap_or("/etc/sysctl.conf"));
            return Ok(());
        }
        let mut settings = command.operands();
        settings.try_for_each(|setting| sysctl::assign(&mut self.stack, setting))
    }

    fn vtysh(&mut self, command: &Command<'_>) -> Result<(), Fault> {
        let mut words = command.arguments.iter();
        let mut lines = String::new();
        while let Some(option) = words.next() {
            match option.as_str() {
                "-c" | "--command" => {
                    lines += words.next().ok_or(Fault::NotUnderstood)?;
                    lines.push('\n');
                }
                "-f" | "--inputfile" => {
                    if let Some(text) = self.read(words.next().ok_or(Fault::NotUnderstood)?) {
                        self.is_router_started = true;
                        self.type_in(text);
                    }
                }
                "-d" | "--daemon" => _ = words.next(),
                "-b" | "--boot" => self.is_router_started = true,
                "-w" | "-E" | "-n" => {}
                _ => return Err(Fault::NotUnderstood),
            }
        }
        let typed = (!lines.is_empty()).then(|| command.text(&lines));
        if let Some(text) = typed.or(command.input.clone()) {
            self.is_router_started = true;
            self.type_in(text);
        }
        Ok(())
    }

    /// Scripts use it to switch daemons on, and those run here in any case.
    fn sed(&mut self, command: &Command<'_>) -> Result<(), Fault> {
        let mut files = command.operands().skip(1);
        if files.any(|file| self.is_config_path(file) && !file.ends_with("daemons")) {
            Err(Fault::NotUnderstood)
        } else {
            Ok(())
        }
    }

    fn cat(&mut self, command: Command<'_>) -> Option<Text> {
        let mut whole: Option<Text> = None;
        for file in command.operands() {
            let text = self.read(file)?;
            match &mut whole {
                Some(whole) => whole.append(&text),
                None => whole = Some(text),
            }
        }
        whole.or(command.input)
    }

    fn tee(&mut self, command: Command<'_>) -> Option<Text> {
        let appends = command.arguments.iter().any(|word| word == "-a");
        for file in command.operands() {
            self.write(file, command.input.clone(), appends, command.place);
        }
        command.input
    }

    fn copy(&mut self, command: &Command<'_>) -> Result<(), Fault> {
        let is_install = command.program() == "install";
        let mut sources = Vec::new();
        let mut words = command.arguments.iter().map(String::as_str);
        while let Some(word) = words.next() {
            match word {
                "-d" if is_install => return Ok(()),
                "-m" | "-o" | "-g" if is_install => _ = words.next(),
                _ if word.starts_with('-') => {}
                _ => sources.push(word),
            }
        }
        let Some(target) = sources.pop() else {
            return Ok(());
        };
        let is_folder =
            target.ends_with('/') || sources.len() > 1 || CONFIG_FOLDERS.contains(&target);
        for source in sources {
            let whole = (source.strip_suffix("/*")).or(source.strip_suffix("/."));
            let mut to = PathBuf::from(target);
            if is_folder && whole.is_none() {
                to.extend(Path::new(source).file_name());
            }
            let source = whole.unwrap_or(source);
            if !self.files.exists(source) && self.is_config_path(target) {
                return Err(Fault::NotUnderstood);
            }
            self.files.copy(source, &to);
        }
        Ok(())
    }

    /// Whether it is given an interface and an address, as a misspelt `ifconfig` is.
    fn looks_like_addressing(&self, command: &Command<'_>) -> bool {
        command.operands().any(|word| self.stack.has_device(word))
            && command.operands().any(|word| words::net(word).is_ok())
    }

    fn start(&mut self, command: &Command<'_>) {
        let service = programs::service(command.path, command.arguments);
        let program = service.unwrap_or(command.program());
        match programs::purpose(program.trim_end_matches(".sh")) {
            Purpose::Idle => {}
            Purpose::Router => self.is_router_started = true,
            Purpose::Unrelated(programs::OTHER) if self.looks_like_addressing(command) => {
                self.report(command.place, Err(Fault::NotUnderstood));
            }
            Purpose::Unrelated(what) => self.notes.leave_out(what),
            Purpose::Suite(suite) => self.notes.find(Finding::Needs(suite), &self.name),
            Purpose::Unsupported(why) => {
                if self.said.insert(why) {
                    self.notes.add(command.place, why);
                }
            }
        }
    }
}

fn echo(command: &Command<'_>) -> Text {
    let is_option = |word: &&String| ["-e", "-n", "-ne", "-en"].contains(&word.as_str());
    let options = command.arguments.iter().take_while(is_option).count();
    let line = command.arguments[options..].join(" ") + "\n";
    command.text(&if options > 0 { unescape(&line) } else { line })
}

fn printf(command: &Command<'_>) -> Option<Text> {
    match command.arguments {
        [format] if !format.contains('%') => Some(command.text(&unescape(format))),
        [format, lines @ ..] if format == "%s\\n" => Some(command.text(&(lines.join("\n") + "\n"))),
        _ => None,
    }
}
