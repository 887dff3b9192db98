//! Following a script's flow, as far as that is known without running anything.

use super::machine::{Command, Machine};
use super::programs::{self, Purpose};
use super::syntax::{Input, Joint, Statement, Variables, statements};
use crate::lab::read::configs::Text;
use crate::lab::read::error::Place;

/// Scripts that call scripts.
const DEEPEST: usize = 8;
/// What a statement costs of the lab's budget, besides its text.
const STATEMENT_COST: usize = 64;

/// Whether something is so. The order makes `and` the lesser of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Unknown,
    Yes,
}

impl From<bool> for Truth {
    fn from(known: bool) -> Truth {
        if known { Truth::Yes } else { Truth::No }
    }
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        match self {
            Truth::No => Truth::Yes,
            Truth::Unknown => Truth::Unknown,
            Truth::Yes => Truth::No,
        }
    }
}

enum Kind {
    /// `taken` tells whether an earlier branch was.
    If {
        taken: Truth,
    },
    /// With the values that are left, last first, and the statement that its body starts at.
    For {
        variable: String,
        values: Vec<String>,
        start: usize,
    },
    Other,
}

struct Block {
    kind: Kind,
    /// Whether the statements around the block run.
    outer: Truth,
}

/// Where one script has got to.
struct Flow {
    next: usize,
    blocks: Vec<Block>,
    /// Whether the statements here run.
    runs: Truth,
    /// Whether the last one succeeded.
    status: Truth,
    /// Between `if` and `then`, where success cannot be taken for granted.
    is_in_condition: bool,
    is_in_function_head: bool,
    printed: Option<Text>,
}

impl Flow {
    fn open(&mut self, kind: Kind, runs: Truth) {
        let outer = self.runs;
        self.blocks.push(Block { kind, outer });
        self.runs = outer.min(runs);
    }

    fn close(&mut self) {
        self.runs = self.blocks.pop().map_or(self.runs, |block| block.outer);
        self.status = Truth::Yes;
    }

    /// Enters a branch of an `if`, which is taken if `condition` holds and no earlier one was.
    fn branch(&mut self, condition: Truth) {
        if let Some(Block {
            kind: Kind::If { taken },
            outer,
        }) = self.blocks.last_mut()
        {
            self.runs = (*outer).min(!*taken).min(condition);
            *taken = (*taken).max(condition);
        }
    }

    /// Gives the innermost loop's variable its next value. Returns whether there was one.
    fn repeat(&mut self, variables: &mut Variables) -> bool {
        let Some(Kind::For {
            variable,
            values,
            start,
        }) = self.blocks.last_mut().map(|block| &mut block.kind)
        else {
            return false;
        };
        let Some(value) = values.pop() else {
            return false;
        };
        variables.set(variable, &value);
        self.next = *start;
        true
    }

    /// Acts on the reserved words that a statement starts with, and returns the rest.
    fn keywords<'w>(
        &mut self,
        mut words: &'w [String],
        reached: Truth,
        is_exact: bool,
        variables: &mut Variables,
    ) -> &'w [String] {
        while let [first, rest @ ..] = words {
            match first.as_str() {
                "if" => {
                    self.open(Kind::If { taken: Truth::No }, reached);
                    self.is_in_condition = true;
                }
                "elif" => {
                    self.runs = self.blocks.last().map_or(self.runs, |block| block.outer);
                    self.is_in_condition = true;
                }
                "then" => {
                    self.is_in_condition = false;
                    self.branch(self.status);
                }
                "else" => self.branch(Truth::Yes),
                "for" if is_exact && rest.len() > 2 && !rest.concat().contains(['*', '{']) => {
                    let kind = Kind::For {
                        variable: rest[0].clone(),
                        values: rest[2..].iter().rev().cloned().collect(),
                        start: self.next,
                    };
                    self.open(kind, reached);
                    self.repeat(variables);
                    return &[];
                }
                "for" | "while" | "until" | "case" => {
                    self.open(Kind::Other, Truth::Unknown);
                    return &[];
                }
                "function" => {
                    self.is_in_function_head = true;
                    words = rest.get(1..).unwrap_or_default();
                    continue;
                }
                "{" if std::mem::take(&mut self.is_in_function_head) => {
                    self.open(Kind::Other, Truth::Unknown);
                }
                "{" => self.open(Kind::Other, reached),
                "done" if self.repeat(variables) => {}
                "fi" | "done" | "esac" | "}" => self.close(),
                "do" => {}
                _ => break,
            }
            words = rest;
        }
        words
    }
}

pub struct Shell<'m, 'a> {
    machine: &'m mut Machine<'a>,
    variables: Variables,
    depth: usize,
}

impl<'m, 'a> Shell<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>, variables: Variables) -> Shell<'m, 'a> {
        Shell {
            machine,
            variables,
            depth: 0,
        }
    }

    pub fn read(&mut self, script: &Text) {
        let statements = statements(&script.body);
        let mut flow = Flow {
            next: 0,
            blocks: Vec::new(),
            runs: Truth::Yes,
            status: Truth::Yes,
            is_in_condition: false,
            is_in_function_head: false,
            printed: None,
        };
        while let Some(statement) = statements.get(flow.next) {
            flow.next += 1;
            let place = Place {
                file: script.file.clone(),
                line: script.first_line - 1 + statement.line,
            };
            if !self.statement(&mut flow, statement, &place) {
                return;
            }
        }
    }

    /// Returns false if the script ends here.
    fn statement(&mut self, flow: &mut Flow, statement: &Statement, place: &Place) -> bool {
        let expansion = self.variables.expand(&statement.text, true);
        let cost = STATEMENT_COST + expansion.text.len();
        if !self.machine.files.budget().spend(cost) {
            return false;
        }
        let Ok(words) = shell_words::split(&expansion.text) else {
            let what = "a quote is not closed, so the rest is not read";
            self.machine.notes.add(place, what);
            return false;
        };
        let before = flow.status;
        let reached = match statement.joint {
            Joint::Always | Joint::Pipe => Truth::Yes,
            Joint::And => before,
            Joint::Or => !before,
        };
        let is_exact = expansion.is_exact;
        let mut words = flow.keywords(&words, reached, is_exact, &mut self.variables);
        let runs = flow.runs.min(reached);
        let piped = flow.printed.take();
        if runs == Truth::No {
            return true;
        }
        let mut is_negated = false;
        while let [first, rest @ ..] = words {
            let is_prefix =
                ["sudo", "exec", "nohup", "env", "export", "!"].contains(&first.as_str());
            if !is_prefix && !self.variables.assign(first, is_exact && runs == Truth::Yes) {
                break;
            }
            is_negated ^= first == "!";
            words = rest;
        }
        let [path, arguments @ ..] = words else {
            return true;
        };
        let command = Command {
            path,
            arguments,
            input: self.input(statement, piped, place),
            place,
        };
        let tested = self.test(&command, is_exact);
        let status = tested.unwrap_or(match flow.is_in_condition {
            true => Truth::Unknown,
            false => Truth::Yes,
        });
        let status = if is_negated { !status } else { status };
        flow.status = match statement.joint {
            Joint::Always | Joint::Pipe => status,
            Joint::And => before.min(status),
            Joint::Or => before.max(status),
        };
        if path == "exit" {
            return runs != Truth::Yes;
        }
        if tested.is_none() {
            flow.printed = self.perform(command, statement, runs, is_exact);
        }
        true
    }

    fn word(&self, raw: &str) -> String {
        let words = shell_words::split(&self.variables.expand(raw, true).text);
        words.unwrap_or_default().concat()
    }

    fn input(&mut self, statement: &Statement, piped: Option<Text>, place: &Place) -> Option<Text> {
        match &statement.input {
            Some(Input::File(file)) => {
                let file = self.word(file);
                self.machine.read(file)
            }
            Some(Input::Here {
                body,
                line,
                expands,
            }) => {
                let expanded = expands.then(|| self.variables.expand(body, false).text);
                let body = expanded.as_ref().unwrap_or(body);
                self.machine.files.budget().spend(body.len());
                let first_line = place.line + line.saturating_sub(statement.line);
                Some(Text::from_line(place.file.clone(), first_line, body))
            }
            None => piped.filter(|_| statement.joint == Joint::Pipe),
        }
    }

    /// Whether a command that only tests something succeeds. None for any other command.
    fn test(&self, command: &Command<'_>, is_exact: bool) -> Option<Truth> {
        let mut words: Vec<&str> = command.arguments.iter().map(String::as_str).collect();
        match command.path {
            "[" | "[[" => _ = words.pop(),
            "test" => {}
            "command" | "which" | "type" => {
                let name = words.last()?.rsplit('/').next()?;
                let is_present = ["ip", "ifconfig", "vtysh"].contains(&name)
                    || programs::purpose(name) == Purpose::Router;
                return Some(is_present.into());
            }
            "grep" | "pgrep" | "pidof" => return Some(Truth::Unknown),
            _ => return None,
        }
        let is_negated = words.first() == Some(&"!");
        let truth = match words[usize::from(is_negated)..] {
            _ if !is_exact => Truth::Unknown,
            ["-f" | "-e" | "-r" | "-s" | "-d" | "-x", path] if self.machine.files.exists(path) => {
                Truth::Yes
            }
            // The image may have it, but a config would come from the lab.
            ["-f" | "-e" | "-r" | "-s", path] if self.machine.is_config_path(path) => Truth::No,
            [a, "=" | "==" | "-eq", b] => (a == b).into(),
            [a, "!=" | "-ne", b] => (a != b).into(),
            ["-z", text] => text.is_empty().into(),
            ["-n", text] => (!text.is_empty()).into(),
            _ => Truth::Unknown,
        };
        Some(if is_negated { !truth } else { truth })
    }

    /// Returns what it prints, unless that goes to a file.
    fn perform(
        &mut self,
        command: Command<'_>,
        statement: &Statement,
        runs: Truth,
        is_exact: bool,
    ) -> Option<Text> {
        let place = command.place;
        let output =
            (statement.output.as_ref()).map(|output| (self.word(&output.file), output.appends));
        let script = self.script(&command);
        let writes_setting = output.as_ref().is_some_and(|(file, _)| {
            file.starts_with("/proc/sys/net") || self.machine.is_config_path(file)
        });
        let is_doubtful = runs == Truth::Unknown || (!is_exact && script.is_none());
        if is_doubtful && (command.bears_on_routing() || writes_setting || script.is_some()) {
            let what = "this line is not understood: it depends on what a program would answer";
            self.machine.notes.add(place, what);
            return None;
        }
        if let Some(script) = script {
            self.call(&script, place);
            return None;
        }
        if let ("cd", Some(path)) = (command.path, command.operands().next()) {
            self.machine.files.change_directory(path);
            return None;
        }
        let printed = self.machine.run(command);
        let Some((file, appends)) = output else {
            return printed;
        };
        self.machine.write(&file, printed, appends, place);
        None
    }

    /// The script that a command runs, if the lab has it.
    fn script(&mut self, command: &Command<'_>) -> Option<Text> {
        let place = command.place;
        let is_shell = ["sh", "bash", "dash", "ash", "source", "."].contains(&command.program());
        let is_inline = |word: &String| word.starts_with('-') && word.ends_with('c');
        let text = match command.operands().next() {
            _ if !is_shell && !command.path.contains('/') => return None,
            _ if !is_shell => self.machine.files.read(command.path).ok()??,
            Some(body) if command.arguments.iter().any(is_inline) => {
                Text::from_line(place.file.clone(), place.line, body)
            }
            Some(file) => self.machine.read(file)?,
            None => command.input.clone()?,
        };
        let interpreter = text
            .body
            .strip_prefix("#!")
            .and_then(|rest| rest.lines().next());
        let is_other_language = interpreter.is_some_and(|line| !line.contains("sh"));
        if interpreter.is_some_and(|line| line.contains("vtysh")) {
            self.machine.is_router_started = true;
            self.machine.type_in(text);
            return Some(Text::new(place.file.clone(), ""));
        }
        (!is_other_language).then_some(text)
    }

    fn call(&mut self, script: &Text, place: &Place) {
        if self.depth == DEEPEST {
            let what = "this script is not read: scripts call each other too deeply";
            self.machine.notes.add(place, what);
            return;
        }
        self.depth += 1;
        self.read(script);
        self.depth -= 1;
    }
}
