//! Following a script's flow, as far as that is known without running anything.

use std::rc::Rc;

use imbl::OrdMap;

use super::flow::{Flow, Truth};
use super::machine::{Command, Machine};
use super::programs::{self, Purpose};
use super::syntax::{Function, Input, Joint, Statement, function, statements};
use super::variables::Variables;
use crate::lab::read::configs::{Origin, Text};
use crate::lab::read::error::Place;

/// Scripts and functions that call others.
const DEEPEST: usize = 8;
/// What a statement costs of the lab's budget, besides its text.
const STATEMENT_COST: usize = 64;
/// Words that a command or an assignment follows.
const WRAPPERS: [&str; 10] = [
    "sudo", "exec", "nohup", "env", "export", "local", "readonly", "busybox", "timeout", "!",
];
const SHELLS: [&str; 6] = ["sh", "bash", "dash", "ash", "source", "."];
const DEVICES: &str = "/sys/class/net/";

/// `-c`, perhaps with other options before it.
fn is_inline(word: &str) -> bool {
    word.starts_with('-') && word.ends_with('c')
}

/// Statements, and where they are.
#[derive(Clone)]
struct Body {
    file: Rc<str>,
    first_line: usize,
    statements: Rc<[Statement]>,
}

impl Body {
    fn of(script: &Text) -> Body {
        Body {
            file: script.file.clone(),
            first_line: script.first_line,
            statements: statements(&script.body).into(),
        }
    }
}

/// A script or a function that a command runs.
struct Call {
    body: Body,
    arguments: Option<Rc<[String]>>,
    /// What it defines outlasts it.
    is_sourced: bool,
}

pub struct Shell<'m, 'a> {
    machine: &'m mut Machine<'a>,
    variables: Variables,
    functions: OrdMap<Rc<str>, Body>,
    /// What the last command printed, for a pipe.
    printed: Option<Text>,
    depth: usize,
}

impl<'m, 'a> Shell<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>, variables: Variables) -> Shell<'m, 'a> {
        Shell {
            machine,
            variables,
            functions: OrdMap::new(),
            printed: None,
            depth: 0,
        }
    }

    pub fn read(&mut self, script: &Text) {
        self.follow(&Body::of(script));
    }

    fn follow(&mut self, body: &Body) {
        let mut flow = Flow::default();
        while let Some(statement) = body.statements.get(flow.next) {
            if let Some(Function { name, body: own }) = function(&body.statements[flow.next..]) {
                flow.next += own.len();
                let cost = own.iter().map(|each| STATEMENT_COST + each.size()).sum();
                if !self.machine.files.budget().spend(cost) {
                    return;
                }
                if flow.runs != Truth::No {
                    let statements = own.into();
                    self.functions.insert(
                        name.into(),
                        Body {
                            statements,
                            ..body.clone()
                        },
                    );
                }
                continue;
            }
            flow.next += 1;
            let place = Place {
                file: body.file.clone(),
                line: body.first_line - 1 + statement.line,
            };
            if !self.statement(&mut flow, statement, &place) {
                return;
            }
        }
    }

    /// Returns false if the script or the function ends here.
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
        if flow.take_pattern(&words, statement.joint, is_exact) {
            return true;
        }
        let mut words = flow.keywords(&words, reached, is_exact, &mut self.variables);
        let runs = flow.runs.min(reached);
        let piped = self.printed.take();
        if runs == Truth::No {
            return true;
        }
        let mut is_negated = false;
        while let [first, rest @ ..] = words {
            let is_prefix = WRAPPERS.contains(&first.as_str());
            if !is_prefix && !self.variables.assign(first, is_exact && runs == Truth::Yes) {
                break;
            }
            is_negated ^= first == "!";
            words = rest
                .get(usize::from(first == "timeout")..)
                .unwrap_or_default();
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
        if path == "exit" || path == "return" {
            return runs != Truth::Yes;
        }
        if path == "shift" {
            let count = arguments.first().map_or(Ok(1), |count| count.parse());
            let count = count.ok().filter(|_| runs == Truth::Yes);
            self.variables.shift(count.unwrap_or(usize::MAX));
            let left = self.variables.arguments.iter().flat_map(|all| all.iter());
            return self
                .machine
                .files
                .budget()
                .spend(left.map(|each| 1 + each.len()).sum());
        }
        if tested.is_none() {
            self.printed = self.perform(command, statement, runs, is_exact);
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
            "ip" if is_exact => {
                let [
                    "link" | "l" | "address" | "addr" | "a",
                    "show" | "sh",
                    ..,
                    name,
                ] = words[..]
                else {
                    return None;
                };
                return (name != "up").then(|| self.machine.stack.knows(name).into());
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
            ["-e" | "-d", path] if path.starts_with(DEVICES) => {
                let name = path[DEVICES.len()..].split('/').next()?;
                self.machine.stack.knows(name).into()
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
        let script = self.callee(&command, is_exact);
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
            self.call(script, place);
            if let Some((file, appends)) = output {
                self.machine.write(&file, None, appends, place);
            }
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

    /// The function or the script that a command runs, if the lab has it.
    fn callee(&mut self, command: &Command<'_>, is_exact: bool) -> Option<Call> {
        let place = command.place;
        let mut arguments = command.arguments;
        if let Some(body) = self.functions.get(command.path) {
            return Some(Call {
                body: body.clone(),
                arguments: is_exact.then(|| arguments.into()),
                is_sourced: true,
            });
        }
        if command.path == "eval" {
            let text = Text::from_line(place.file.clone(), place.line, &arguments.join(" "));
            return Some(Call {
                body: Body::of(&text),
                arguments: self.variables.arguments.clone(),
                is_sourced: true,
            });
        }
        let text = self.script(command)?;
        if text.origin == Origin::Disguised {
            let what = "this script is not read, as it was put together from other files";
            self.machine.notes.add(place, what);
            return None;
        }
        if SHELLS.contains(&command.program()) {
            let options = Vec::from_iter(arguments.iter().take_while(|word| word.starts_with('-')));
            // After `-c TEXT` comes `$0`.
            let own = 1 + usize::from(options.iter().any(|word| is_inline(word)));
            arguments = arguments.get(options.len() + own..).unwrap_or_default();
        }
        Some(Call {
            body: Body::of(&text),
            arguments: is_exact.then(|| arguments.into()),
            // The values in somebody else's file must not reach a config.
            is_sourced: ["source", "."].contains(&command.path) && text.origin != Origin::Beside,
        })
    }

    fn script(&mut self, command: &Command<'_>) -> Option<Text> {
        let place = command.place;
        let is_shell = SHELLS.contains(&command.program());
        let text = match command.operands().next() {
            _ if !is_shell && !command.path.contains('/') => return None,
            _ if !is_shell => self.machine.files.read(command.path).ok()??,
            Some(body) if command.arguments.iter().any(|word| is_inline(word)) => {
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

    fn call(&mut self, call: Call, place: &Place) {
        if self.depth == DEEPEST {
            let what = "this script is not read: scripts call each other too deeply";
            self.machine.notes.add(place, what);
            return;
        }
        let variables = self.variables.clone();
        let functions = self.functions.clone();
        self.variables.arguments = call.arguments;
        self.depth += 1;
        self.follow(&call.body);
        self.depth -= 1;
        if call.is_sourced {
            self.variables.arguments = variables.arguments;
        } else {
            self.variables = variables;
            self.functions = functions;
        }
    }
}
