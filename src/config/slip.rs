//! Guessing what a line that was refused was meant to be. A guess never makes a line take effect:
//! it only decides what must be held back.

use super::syntax::{is_hidden, without_comment};
use crate::base::{Family, join};
use crate::grammar::{GRAMMAR, Scope, Token, abbreviates};
use crate::policy::{Action, ListKind, ListName};

/// The most bytes of a line that are looked at and kept.
const LENGTH: usize = 300;

/// Whether the word is the keyword, shortened or slightly mistyped.
pub fn resembles(word: &str, keyword: &str) -> bool {
    let slips = if keyword.len() < 7 { 1 } else { 2 };
    (word.len() >= 3 && abbreviates(word, keyword))
        || (word.len().abs_diff(keyword.len()) <= slips
            && strsim::osa_distance(&word.to_ascii_lowercase(), keyword) <= slips)
}

fn resembles_any(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| resembles(word, keyword))
}

fn is_link_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && (word == "lo" || word.ends_with(|c: char| c.is_ascii_digit()))
}

/// The words of a line that is not understood, made safe to show and to save.
#[derive(Clone, Debug)]
pub struct Slip {
    text: String,
    words: Vec<String>,
}

/// Puts back the hyphen of a keyword that was written as two words.
fn hyphenate(words: &mut Vec<String>) {
    const PAIRS: &[[&str; 2]] = &[
        ["route", "map"],
        ["prefix", "list"],
        ["access", "list"],
        ["distribute", "list"],
        ["passive", "interface"],
        ["accept", "neighbor"],
        ["accept", "lifetime"],
        ["send", "lifetime"],
        ["on", "match"],
    ];
    let is_split = |pair: &[String]| {
        let is = |[first, second]: &[&str; 2]| {
            pair[1].eq_ignore_ascii_case(second) && resembles(&pair[0], first)
        };
        PAIRS.iter().any(is)
    };
    if let Some(at) = words.windows(2).take(2).position(is_split) {
        let second = words.remove(at + 1);
        words[at] = format!("{}-{second}", words[at]);
    }
}

/// Puts back the space after a keyword, as in `passive-interfaceeth0`.
fn unglue(words: &mut Vec<String>) {
    const KEYWORDS: &[&str] = &[
        "route-map",
        "prefix-list",
        "access-list",
        "distribute-list",
        "passive-interface",
    ];
    for at in 0..words.len().min(2) {
        let Some(rest) = KEYWORDS.iter().find_map(|it| words[at].strip_prefix(it)) else {
            continue;
        };
        let name = rest.trim_start_matches(['-', '_']).to_owned();
        let is_name = name.len() > 2 || name.contains(|c: char| c.is_uppercase() || c.is_numeric());
        if is_name {
            let end = words[at].len() - rest.len();
            words[at].truncate(end);
            return words.insert(at + 1, name);
        }
    }
}

impl Slip {
    pub fn new(line: &str) -> Slip {
        let line = without_comment(line.trim_ascii());
        let line = &line[..line.floor_char_boundary(LENGTH)];
        let words = line
            .split(char::is_whitespace)
            .map(|word| word.replace(is_hidden, ""));
        let mut words = Vec::from_iter(words.filter(|word| !word.is_empty()));
        let text = join(&words, " ");
        hyphenate(&mut words);
        unglue(&mut words);
        Slip { text, words }
    }

    pub fn text(&self) -> String {
        self.text.clone()
    }

    /// Where the name of a list or of a route-map has been left out.
    fn missing_name(&self) -> Option<usize> {
        let at = 1 + self
            .list_keyword()
            .or(self.names_route_map().then_some(0))?;
        let is_action = |at: usize| self.word(at).parse::<Action>().is_ok();
        let is_numbered = self.word(at) == "seq" && self.word(at + 1).parse::<u32>().is_ok();
        let is_named = is_action(at + 1) || matches!(self.word(at + 1), "seq" | "in" | "out");
        (is_numbered || (is_action(at) && !is_named)).then_some(at)
    }

    pub fn lacks_name(&self) -> bool {
        self.missing_name().is_some()
    }

    /// Whether it ends as a rule or a clause's heading does, and could be one of ours.
    pub fn has_action(&self) -> bool {
        let is_other = self.is_negated() || self.is(0, &["bgp", "mac"]);
        !is_other
            && self
                .from(1)
                .any(|word| word.ends_with("deny") || word.ends_with("permit"))
    }

    /// As if it began with `start`, which ends with `name`, if that name is among its first words.
    pub fn restarted(&self, start: &str, name: &str) -> Option<Slip> {
        let is_next = |word: &str| word == "seq" || word.parse::<Action>().is_ok();
        let mut words = Vec::from_iter(self.from(0));
        let at = words.iter().take(4).position(|word| {
            let rest = word.strip_prefix(name).map(|it| it.trim_start_matches('-'));
            rest.is_some_and(|rest| rest.is_empty() || is_next(rest))
        })?;
        if at > 0 && words[at - 1] == "seq" && name.parse::<u32>().is_ok() {
            return None;
        }
        words[at] = words[at][name.len()..].trim_start_matches('-');
        let rest = words[at..].iter().copied();
        let rest = rest.skip_while(|word| !is_next(word) && word.parse::<u32>().is_err());
        Some(Slip {
            text: self.text(),
            words: start.split(' ').chain(rest).map(str::to_owned).collect(),
        })
    }

    /// As if the name that it lacks were this one.
    pub fn named(&self, name: &str) -> Slip {
        let mut named = self.clone();
        if let Some(at) = self.missing_name() {
            named.words.insert(at, name.to_owned());
        }
        named
    }

    /// Empty past the end.
    pub fn word(&self, at: usize) -> &str {
        self.words.get(at).map_or("", String::as_str)
    }

    /// The words from `at` on.
    pub fn from(&self, at: usize) -> impl DoubleEndedIterator<Item = &str> {
        self.words.iter().skip(at).map(String::as_str)
    }

    pub fn is(&self, at: usize, keywords: &[&str]) -> bool {
        resembles_any(self.word(at), keywords)
    }

    pub fn is_negated(&self) -> bool {
        self.word(0).eq_ignore_ascii_case("no")
    }

    pub fn is_exit(&self) -> bool {
        self.is(0, &["exit", "exit-vrf", "quit", "end"])
    }

    /// Whether it starts like some command of these scopes.
    pub fn starts_like(&self, scopes: &[Scope]) -> bool {
        let first = self.word(0);
        let starts = GRAMMAR.choices(scopes, "", "").next;
        starts.iter().any(|choice| match choice.token {
            Token::Keyword(keyword) => abbreviates(first, keyword) || resembles(first, keyword),
            _ => false,
        })
    }

    /// How many of its first words are, or resemble, the keywords of one command of this scope.
    pub fn reach(&self, scope: Scope) -> usize {
        self.reach_after(scope, "", 0)
    }

    fn reach_after(&self, scope: Scope, start: &str, at: usize) -> usize {
        let choices = GRAMMAR.choices(&[scope], start, "").next;
        let further = choices.iter().filter_map(|choice| match choice.token {
            Token::Keyword(keyword) if at < self.words.len() && self.is(at, &[keyword]) => {
                Some(self.reach_after(scope, &format!("{start}{keyword} "), at + 1))
            }
            _ => None,
        });
        further.max().unwrap_or(at)
    }

    /// The `permit` or `deny` among the words from `at` on.
    pub fn action(&self, at: usize) -> Option<Action> {
        let says = |action: &Action| self.from(at).any(|word| resembles(word, action.word()));
        [Action::Deny, Action::Permit].into_iter().find(says)
    }

    fn names_route_map(&self) -> bool {
        self.word(0).len() > "route".len() && self.is(0, &["route-map"])
    }

    /// `route-map NAME in IFNAME`.
    pub fn applies_route_map(&self) -> bool {
        let is_heading =
            self.action(2).is_some() || self.word(3).parse::<u64>().is_ok() || self.lacks_name();
        self.names_route_map() && (self.is(2, &["in", "out"]) || !is_heading)
    }

    /// `route-map NAME permit 10`.
    pub fn heads_clause(&self) -> bool {
        let count = self.words.len();
        let has_shape = (3..=5).contains(&count)
            && self.has_action()
            && self.word(count - 2).parse::<Action>().is_ok()
            && self.word(count - 1).parse::<u16>().is_ok();
        (self.names_route_map() && !self.is(2, &["optimization"]) && !self.is(2, &["in", "out"]))
            || (has_shape && self.list_keyword().is_none())
    }

    pub fn heads_vrf(&self) -> bool {
        self.is(0, &["vrf"]) || (self.word(0) == "ip" && self.word(1) == "vrf")
    }

    /// `key 2`.
    pub fn heads_key(&self) -> bool {
        let is_key = self.is(0, &["key"]) && !self.is(1, &["chain"]);
        is_key || (self.word(1).parse::<u32>().is_ok() && !self.starts_like(&[Scope::Key]))
    }

    fn names_protocol(&self) -> bool {
        self.is(
            1,
            &[
                "rip", "ripng", "ospf", "ospf6", "bgp", "isis", "eigrp", "babel",
            ],
        )
    }

    fn heads_interface(&self) -> bool {
        let first = self.word(0).to_ascii_lowercase();
        resembles(&first, "interface")
            || first.starts_with("interface")
            || matches!(&*first, "if" | "iface" | "intf")
    }

    /// The interface whose stanza it may have been meant to open.
    pub fn interface(&self) -> Option<&str> {
        let name = self.word(self.words.len().min(2).checked_sub(1)?);
        (is_link_name(name) || (self.heads_interface() && self.words.len() > 1)).then_some(name)
    }

    /// Whether it starts like `interface`, `router` or `key chain`, which no other line does.
    pub fn heads_ours(&self) -> bool {
        let first = self.word(0).to_ascii_lowercase();
        // `route` is a command too, so what resembles both needs a protocol after it.
        let is_router = first == "router"
            || first.starts_with("routerrip")
            || (resembles(&first, "router")
                && (self.names_protocol() || !resembles(&first, "route")));
        let is_protocol = matches!(&*first, "rip" | "ripng")
            && (self.words.len() == 1 || self.is(1, &["router"]));
        is_router
            || is_protocol
            || self.heads_interface()
            || (self.is(0, &["key"]) && self.is(1, &["chain"]))
            || (first.len() > 5 && resembles(&first, "keychain"))
    }

    /// Whether it starts like a stanza of another daemon's, or of Cisco IOS.
    pub fn heads_other(&self) -> bool {
        const ALONE: &[&str] = &["bfd", "rpki", "segment-routing", "control-plane"];
        const NAMED: &[&str] = &[
            "l2vpn",
            "pbr-map",
            "nexthop-group",
            "pseudowire",
            "controller",
            "class-map",
            "policy-map",
        ];
        let is_ip = matches!(self.word(0), "ip" | "ipv6");
        (self.words.len() == 1 && self.is(0, ALONE))
            || (self.word(0).len() > 4 && self.is(0, NAMED))
            || self.heads_vrf()
            || matches!(self.word(0), "line" | "vlan" | "address-family")
            || self.word(1) == "vty"
            || (self.is(0, &["mpls"]) && self.is(1, &["ldp"]))
            || (is_ip
                && self.word(1) == "router"
                && ["rip", "ospf", "eigrp"].contains(&self.word(2)))
            || (is_ip && self.word(1) == "access-list" && self.is(2, &["standard", "extended"]))
    }

    /// Whether all but its first word are those of a heading, as in `xyz eth1` or `xyz rip`.
    pub fn ends_like_heading(&self) -> bool {
        let name = self.word(1);
        let is_interface = self.words.len() <= 2 && self.interface().is_some();
        is_interface || name == "chain" || (self.words.len() <= 3 && self.names_protocol())
    }

    /// Whether its words, and not only its layout, are those of a heading.
    pub fn is_worded_as_heading(&self) -> bool {
        self.heads_ours() || self.heads_clause() || self.heads_other() || self.ends_like_heading()
    }

    /// Where `prefix-list` or `access-list` stands.
    fn list_keyword(&self) -> Option<usize> {
        let is_keyword = |at: &usize| {
            let word = self.word(*at);
            self.is(*at, &["prefix-list", "access-list"]) || word.ends_with("prefix-list")
        };
        let is_filter = self.is(0, &["distribute-list", "match", "show", "clear", "mac"]);
        (0..2).find(is_keyword).filter(|_| !is_filter)
    }

    /// The lists that it may have been a rule of, and where the words after their name begin.
    pub fn rule(&self) -> Option<RuleSlip> {
        // With no keyword to go by, what follows the name must be a rule's.
        let by_shape = |at: &usize| {
            let action = self.word(if self.word(at + 2) == "seq" {
                at + 4
            } else {
                at + 2
            });
            action.parse::<Action>().is_ok()
        };
        let is_other = self.heads_clause() || self.is(0, &["bgp", "mac"]) || self.is_negated();
        let at = self.list_keyword().or_else(|| (0..2).find(by_shape));
        let keyword = at.filter(|_| !is_other)?;
        let name_at =
            keyword + 1 + usize::from(matches!(self.word(keyword + 1), "standard" | "extended"));
        let name = self.word(name_at);
        if name.is_empty() || self.is(name_at + 1, &["description", "remark"]) {
            return None;
        }
        let is_kind = |kind: &ListKind| self.is(keyword, &[kind.word()]);
        let kinds = match ListKind::ALL.iter().position(is_kind) {
            Some(at) => &ListKind::ALL[at..=at],
            None => ListKind::ALL,
        };
        // The first word and the addresses may each name a family, and they may disagree.
        let is_family = |family: &Family| {
            let mark = family.pick('.', ':');
            self.word(0).eq_ignore_ascii_case(family.ip())
                || (*family == Family::V4 && keyword == 0 && kinds == [ListKind::Access])
                || self.from(name_at + 1).any(|word| word.contains(mark))
        };
        let mut families: Vec<Family> = Family::BOTH.into_iter().filter(is_family).collect();
        if families.is_empty() {
            families.extend(Family::BOTH);
        }
        let of_kind = |kind: &ListKind| {
            Vec::from_iter(
                families
                    .iter()
                    .map(|family| ListName::new(*kind, *family, name)),
            )
        };
        Some(RuleSlip {
            lists: kinds.iter().flat_map(of_kind).collect(),
            rest: name_at + 1,
        })
    }
}

pub struct RuleSlip {
    pub lists: Vec<ListName>,
    /// The first word after the list's name.
    pub rest: usize,
}

/// How much of a refused line another may change, and still count as its correction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leeway {
    /// One keyword. The rules of a list are much alike, so another value may be another rule.
    Keyword,
    /// Or one value, by a little, or more words at the end.
    Retyped,
    /// Or all of the last value, as a later `match` replaces one of its kind anyway.
    Value,
}

/// Whether `line`, which is accepted, is what `refused` was meant to be.
pub fn corrects(refused: &str, line: &str, leeway: Leeway) -> bool {
    let old = Slip::new(refused).words;
    let new = Slip::new(line).words;
    let mut changes = (0..old.len().min(new.len())).filter(|at| old[*at] != new[*at]);
    let Some(at) = changes.next() else {
        return old.len() == new.len() || (old.len() < new.len() && leeway != Leeway::Keyword);
    };
    let is_keyword = !new[at].contains(['.', ':']) && resembles(&old[at], &new[at]);
    let is_near = leeway != Leeway::Keyword && strsim::osa_distance(&old[at], &new[at]) <= 2;
    let is_value = leeway == Leeway::Value && at + 1 == new.len();
    old.len() == new.len() && changes.next().is_none() && (is_keyword || is_near || is_value)
}
