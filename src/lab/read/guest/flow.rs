//! Which of a script's statements run: conditions, loops and `case`.

use wildmatch::WildMatch;

use super::syntax::Joint;
use super::variables::Variables;

/// The most values that a range such as `{1..9}` stands for.
const LONGEST_RANGE: u32 = 256;
const LONGEST_SUBJECT: usize = 64;

/// Whether something is so. The order makes `and` the lesser of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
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
    /// `subject` is None if it is unknown. `taken` tells whether an earlier arm was.
    Case {
        subject: Option<String>,
        taken: Truth,
        part: Part,
    },
    Other,
}

/// Where in an arm of a `case` the script is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Start,
    /// Just after a pattern, which `|` may follow with another.
    Patterns {
        matched: Truth,
    },
    Body,
}

/// `FIRST..LAST`, as numbers.
fn range(first: &str, last: &str) -> Option<Vec<String>> {
    let first: u32 = first.parse().ok()?;
    let last: u32 = last.parse().ok()?;
    (last.checked_sub(first)? < LONGEST_RANGE)
        .then(|| (first..=last).map(|each| each.to_string()).collect())
}

/// The values of a `for`, if they are known.
fn loop_values(words: &[String], is_exact: bool) -> Option<Vec<String>> {
    let text = words.join(" ");
    let inside = |open: &str, close: &str| text.strip_prefix(open)?.strip_suffix(close);
    if let Some(bounds) = inside("$(seq ", ")").or(inside("`seq ", "`")) {
        let (first, last) = bounds.split_once(' ').unwrap_or(("1", bounds));
        return range(first, last);
    }
    if let Some((first, last)) = inside("{", "}").and_then(|bounds| bounds.split_once("..")) {
        return range(first, last);
    }
    (is_exact && !text.contains(['*', '{'])).then(|| words.to_vec())
}

struct Block {
    kind: Kind,
    /// Whether the statements around the block run.
    outer: Truth,
}

/// Where one script has got to.
pub struct Flow {
    pub next: usize,
    blocks: Vec<Block>,
    /// Whether the statements here run.
    pub runs: Truth,
    /// Whether the last one succeeded.
    pub status: Truth,
    /// Between `if` and `then`, where success cannot be taken for granted.
    pub is_in_condition: bool,
}

impl Default for Flow {
    fn default() -> Flow {
        Flow {
            next: 0,
            blocks: Vec::new(),
            runs: Truth::Yes,
            status: Truth::Yes,
            is_in_condition: false,
        }
    }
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

    /// Takes a statement if it is a pattern of the innermost `case`, or the end of an arm.
    pub fn take_pattern(&mut self, words: &[String], joint: Joint, is_exact: bool) -> bool {
        let Some(Block {
            kind:
                Kind::Case {
                    subject,
                    taken,
                    part,
                },
            outer,
        }) = self.blocks.last_mut()
        else {
            return false;
        };
        let word = words.first().map_or("", String::as_str);
        let earlier = match *part {
            _ if word == "esac" => return false,
            Part::Start => Truth::No,
            Part::Patterns { matched } if joint == Joint::Pipe => matched,
            before => {
                if let Part::Patterns { matched } = before {
                    *taken = (*taken).max(matched);
                }
                *part = if word == ";;" {
                    Part::Start
                } else {
                    Part::Body
                };
                return word == ";;";
            }
        };
        let matched = earlier.max(match subject {
            _ if word == "*" => Truth::Yes,
            Some(subject) if is_exact && !word.contains('[') => {
                WildMatch::new(word).matches(subject).into()
            }
            _ => Truth::Unknown,
        });
        *part = Part::Patterns { matched };
        self.runs = (*outer).min(!*taken).min(matched);
        true
    }

    fn start_case(&mut self, words: &[String], reached: Truth, is_exact: bool) {
        // Matching costs the product of the lengths.
        let subject = words
            .first()
            .filter(|word| is_exact && word.len() <= LONGEST_SUBJECT);
        let kind = Kind::Case {
            subject: subject.cloned(),
            taken: Truth::No,
            part: Part::Start,
        };
        self.open(kind, reached);
        if let Some(pattern @ [_]) = words.get(2..) {
            self.take_pattern(pattern, Joint::Always, is_exact);
        }
    }

    fn start_for(
        &mut self,
        words: &[String],
        reached: Truth,
        is_exact: bool,
        variables: &mut Variables,
    ) {
        let values = words.get(2..).and_then(|list| loop_values(list, is_exact));
        let Some(mut values) = values else {
            return self.open(Kind::Other, Truth::Unknown);
        };
        values.reverse();
        let runs = reached.min((!values.is_empty()).into());
        let kind = Kind::For {
            variable: words[0].clone(),
            values,
            start: self.next,
        };
        self.open(kind, runs);
        self.repeat(variables);
    }

    /// Acts on the reserved words that a statement starts with, and returns the rest.
    pub fn keywords<'w>(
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
                "for" => {
                    self.start_for(rest, reached, is_exact, variables);
                    return &[];
                }
                "case" => {
                    self.start_case(rest, reached, is_exact);
                    return &[];
                }
                "while" | "until" => {
                    self.open(Kind::Other, Truth::Unknown);
                    return &[];
                }
                "{" => self.open(Kind::Other, reached),
                "done" if self.repeat(variables) => {}
                "fi" | "done" | "esac" | "}" => self.close(),
                "do" | ";;" => {}
                _ => break,
            }
            words = rest;
        }
        words
    }
}
