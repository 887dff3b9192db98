//! The shell's syntax above the level of words: statements, redirections and functions.

use std::iter::Peekable;
use std::str::Chars;

/// How a statement depends on the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Joint {
    #[default]
    Always,
    And,
    Or,
    Pipe,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    File(String),
    /// A here-document, and the line that its text starts on.
    Here {
        body: String,
        line: usize,
        expands: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub file: String,
    pub appends: bool,
}

/// One simple command. Its text and file names still have their quotes and variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    pub line: usize,
    pub joint: Joint,
    pub text: String,
    pub input: Option<Input>,
    pub output: Option<Output>,
}

impl Statement {
    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        let input = match &self.input {
            Some(Input::File(text) | Input::Here { body: text, .. }) => text.len(),
            None => 0,
        };
        self.text.len() + input + self.output.as_ref().map_or(0, |output| output.file.len())
    }
}

/// A here-document whose text starts after this line.
struct Pending {
    statement: usize,
    delimiter: String,
}

struct Scanner<'a> {
    chars: Peekable<Chars<'a>>,
    line: usize,
    done: Vec<Statement>,
    current: Statement,
    pending: Vec<Pending>,
}

impl Scanner<'_> {
    fn take(&mut self) -> Option<char> {
        let c = self.chars.next()?;
        self.line += usize::from(c == '\n');
        Some(c)
    }

    fn eat(&mut self, c: char) -> bool {
        self.chars.peek() == Some(&c) && self.take().is_some()
    }

    /// Copies up to and with `close`.
    fn quoted(&mut self, close: char, out: &mut String) {
        let mut depth = 1;
        while depth > 0 {
            let Some(c) = self.take() else { return };
            out.push(c);
            match c {
                '\\' if close != '\'' => out.extend(self.take()),
                '(' if close == ')' => depth += 1,
                _ if c == close => depth -= 1,
                _ => {}
            }
        }
    }

    /// One word, with its quotes.
    fn word(&mut self) -> String {
        let mut word = String::new();
        while self.eat(' ') || self.eat('\t') {}
        while let Some(c) = self.chars.next_if(|c| !" \t\n;&|<>()".contains(*c)) {
            if c == '\\' && self.eat('\n') {
                continue;
            }
            word.push(c);
            match c {
                '\\' => word.extend(self.take()),
                '\'' | '"' | '`' => self.quoted(c, &mut word),
                '$' if self.eat('(') => {
                    word.push('(');
                    self.quoted(')', &mut word);
                }
                _ => {}
            }
        }
        word
    }

    fn finish(&mut self, next: Joint) {
        let statement = std::mem::take(&mut self.current);
        if !statement.text.is_empty() || statement.input.is_some() || statement.output.is_some() {
            self.done.push(statement);
            self.current.joint = next;
        } else if next == Joint::Always {
            // A line may end with `&&`.
            self.current.joint = statement.joint;
        } else {
            self.current.joint = next;
        }
    }

    fn redirect_output(&mut self, is_standard: bool) {
        let appends = self.eat('>');
        let is_descriptor = self.eat('&');
        let file = self.word();
        if is_standard && !is_descriptor {
            self.current.output = Some(Output { file, appends });
        }
    }

    fn redirect_input(&mut self) {
        if !self.eat('<') {
            self.current.input = Some(Input::File(self.word()));
            return;
        }
        let is_string = self.eat('<');
        self.eat('-');
        let word = self.word();
        let bare = word.replace(['\'', '"', '\\'], "");
        self.current.input = Some(Input::Here {
            body: if is_string {
                bare.clone() + "\n"
            } else {
                String::new()
            },
            line: self.line,
            expands: is_string || bare == word,
        });
        if !is_string {
            self.pending.push(Pending {
                statement: self.done.len(),
                delimiter: bare,
            });
        }
    }

    fn here_documents(&mut self) {
        for pending in std::mem::take(&mut self.pending) {
            let start = self.line;
            let mut text = String::new();
            while self.chars.peek().is_some() {
                let line =
                    String::from_iter(std::iter::from_fn(|| self.take().filter(|c| *c != '\n')));
                if line.trim() == pending.delimiter {
                    break;
                }
                text += &line;
                text.push('\n');
            }
            let statement = self.done.get_mut(pending.statement);
            if let Some(Input::Here { body, line, .. }) = statement.and_then(|it| it.input.as_mut())
            {
                *body = text;
                *line = start;
            }
        }
    }

    fn operator(&mut self, c: char) {
        match c {
            '\n' => {
                self.finish(Joint::Always);
                self.here_documents();
            }
            '&' if self.eat('&') => self.finish(Joint::And),
            '&' if self.eat('>') => self.redirect_output(true),
            '|' if self.eat('|') => self.finish(Joint::Or),
            '|' => self.finish(Joint::Pipe),
            '>' => self.redirect_output(true),
            '<' => self.redirect_input(),
            '(' if self.eat(')') => {
                let name = self.current.text.trim_start_matches("function ");
                self.current.text = format!("function {name}");
                self.finish(Joint::Always);
            }
            ';' if self.eat(';') => {
                self.finish(Joint::Always);
                self.current.text = ";;".into();
                self.finish(Joint::Always);
            }
            ' ' | '\t' => {}
            _ => self.finish(Joint::Always),
        }
    }

    fn run(mut self) -> Vec<Statement> {
        while let Some(c) = self.chars.peek().copied() {
            if self.current.text.is_empty() {
                self.current.line = self.line;
            }
            if c == '#' {
                while self.chars.next_if(|c| *c != '\n').is_some() {}
            } else if " \t\n;&|<>()".contains(c) {
                self.take();
                self.operator(c);
            } else {
                let word = self.word();
                if ["1", "2"].contains(&word.as_str()) && self.eat('>') {
                    self.redirect_output(word == "1");
                } else if !word.is_empty() {
                    self.current.text += &word;
                    self.current.text.push(' ');
                }
            }
        }
        self.finish(Joint::Always);
        self.done
    }
}

pub fn statements(script: &str) -> Vec<Statement> {
    let scanner = Scanner {
        chars: script.chars().peekable(),
        line: 1,
        done: Vec::new(),
        current: Statement::default(),
        pending: Vec::new(),
    };
    scanner.run()
}

pub struct Function {
    pub name: String,
    /// As many statements as define it.
    pub body: Vec<Statement>,
}

/// The function that `rest` starts by defining.
pub fn function(rest: &[Statement]) -> Option<Function> {
    let head = rest.first()?.text.strip_prefix("function ")?;
    let (name, first) = head.split_once(' ')?;
    let mut body = Vec::new();
    let mut depth = 0;
    for statement in rest {
        let mut statement = statement.clone();
        if body.is_empty() {
            statement.text = first.into();
            statement.joint = Joint::Always;
        }
        let is_reserved = |word: &&str| ["{", "}", "then", "else", "do"].contains(word);
        for word in statement.text.split(' ').take_while(is_reserved) {
            depth += i32::from(word == "{") - i32::from(word == "}");
        }
        let is_last = depth <= 0 && !statement.text.is_empty();
        body.push(statement);
        if is_last {
            break;
        }
    }
    let name = name.into();
    Some(Function { name, body })
}
