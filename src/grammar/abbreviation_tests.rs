//! Whose abbreviations win, and which are refused.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::Command;

use super::call::Call;
use super::graph::Graph;
use super::language::GRAMMAR;
use super::mismatch::Problem;
use super::reading::read;
use super::scope::Scope;
use super::source;
use super::tests::{EXEC, Start, sentence, starts, way_into};
use super::token::words;
use super::walk::Shortening;
use crate::base::Family;

/// The groups of commands that a line is tried against in a scope's mode.
fn levels(scope: Scope) -> Vec<Vec<Scope>> {
    let own = vec![scope, Scope::Configuring, Scope::Everywhere];
    match scope {
        Scope::Pipe => vec![vec![scope]],
        _ if EXEC.contains(&scope) => vec![EXEC.into()],
        Scope::Config | Scope::Configuring => levels_of_config(),
        Scope::Key => vec![own, vec![Scope::KeyChain], vec![Scope::Config], EXEC.into()],
        Scope::BfdSession => vec![own, vec![Scope::Bfd], vec![Scope::Config], EXEC.into()],
        Scope::BfdPeer => {
            let own = [own, vec![Scope::BfdSession]].concat();
            vec![own, vec![Scope::Bfd], vec![Scope::Config], EXEC.into()]
        }
        _ => vec![own, vec![Scope::Config], EXEC.into()],
    }
}

fn levels_of_config() -> Vec<Vec<Scope>> {
    let own = vec![Scope::Config, Scope::Configuring, Scope::Everywhere];
    vec![own, EXEC.into()]
}

fn slices(levels: &[Vec<Scope>]) -> Vec<&[Scope]> {
    levels.iter().map(Vec::as_slice).collect()
}

fn meaning(scope: Scope, line: &str) -> Option<String> {
    let call = GRAMMAR.recognise_in(&slices(&levels(scope)), line)?;
    Some(call.in_full())
}

fn meaning_in(
    graph: &'static Graph,
    shortening: Shortening,
    scope: Scope,
    line: &str,
) -> Option<String> {
    Some(read(graph, &slices(&levels(scope)), line, shortening)?.in_full())
}

fn leak(files: &[&'static str]) -> &'static Graph {
    Box::leak(Box::new(Graph::build(files)))
}

/// Whether it is another daemon's line. An old spelling is hidden too, but shares its handler.
fn is_only_kept(graph: &Graph, call: &Call<'_>) -> bool {
    let mut visible = graph.commands().iter().filter(|command| !command.hidden);
    !visible.any(|command| command.handler == call.command.handler)
}

/// A command in full, and the mode that it is typed in.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Sample {
    scope: Scope,
    line: String,
    keywords: Vec<&'static str>,
}

/// Some lines for every form of every command, no two with the same keywords.
fn samples(graph: &'static Graph) -> Vec<Sample> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut seen = BTreeSet::new();
    let mut samples = Vec::new();
    for Start { scope, id } in starts(graph) {
        for _ in 0..24 {
            let line = sentence(graph, id, &mut rng);
            let call = read(graph, &[&[scope]], &line, Shortening::None).expect(&line);
            let mut keywords = Vec::from_iter(call.keywords());
            // It is a name now, and a static route's handler reads what is short for it.
            keywords.retain(|keyword| *keyword != "default" || !line.contains("vrf default"));
            if !is_only_kept(graph, &call) && seen.insert((scope, keywords.clone())) {
                samples.push(Sample {
                    scope,
                    line: line.clone(),
                    keywords,
                });
            }
        }
    }
    samples
}

impl Sample {
    /// The line with each keyword in turn at each shorter length, and with all of them short at once.
    fn abbreviations(&self) -> Vec<String> {
        let line = &self.line;
        let mut all = Vec::new();
        for (at, word) in words(line).filter(|(_, word)| self.keywords.contains(word)) {
            let rest = &line[at + word.len()..];
            all.extend((1..word.len()).map(|length| format!("{}{rest}", &line[..at + length])));
        }
        for length in 1..=4 {
            let cut = words(line).map(|(_, word)| match self.keywords.contains(&word) {
                true => &word[..length.min(word.len())],
                false => word,
            });
            all.push(Vec::from_iter(cut).join(" "));
        }
        all
    }
}

#[test]
fn the_short_forms_that_operators_type_mean_what_they_do_in_frr() {
    let router = Scope::Router(Family::V4);
    for (scope, line, in_full) in [
        (
            Scope::Enable,
            "sh ipv6 ripng stat",
            "show ipv6 ripng status",
        ),
        (Scope::Enable, "sh ipv6 ripng s", "show ipv6 ripng status"),
        (Scope::Enable, "sh ip rip s", "show ip rip status"),
        (Scope::Enable, "sh ip rip stati", "show ip rip statistics"),
        (Scope::Enable, "sh ip ripng", "show ipv6 ripng"),
        (Scope::Enable, "c", "configure"),
        (Scope::Enable, "dis", "disable"),
        (Scope::Enable, "w", "write"),
        (Scope::Enable, "w t", "write terminal"),
        (Scope::Enable, "q", "quit"),
        (Scope::Enable, "p 10.0.1.2", "ping 10.0.1.2"),
        (
            Scope::Config,
            "ip route 2001:db8::/32 Null0",
            "ipv6 route 2001:db8::/32 Null0",
        ),
        (router, "a", "allow-ecmp"),
        (router, "ex", "exit"),
        (router, "no r s", "no redistribute static"),
        (router, "sh ip rip stat", "show ip rip status"),
        (Scope::Key, "key 2", "key 2"),
    ] {
        assert_eq!(meaning(scope, line).as_deref(), Some(in_full), "{line}");
    }
    assert_eq!(meaning(Scope::Enable, "show r"), None);
    // `ip` stands for `ipv6` only where it does in FRR.
    assert_eq!(
        meaning(Scope::Interface, "ip rip summary-address 2001:db8::/32"),
        None
    );
}

/// Whether the line is a command that does something here, and not one that is only kept.
fn is_implemented(scope: Scope, line: &str) -> bool {
    let levels = levels(scope);
    read(GRAMMAR.graph(), &slices(&levels), line, Shortening::None)
        .is_some_and(|call| !is_only_kept(GRAMMAR.graph(), &call))
}

/// An abbreviation that means one thing among some commands, and another or nothing today.
struct Change {
    mode: Scope,
    line: String,
    before: String,
    now: Option<String>,
}

fn changes(graph: &'static Graph, shortening: Shortening) -> Vec<Change> {
    let mut changes = Vec::new();
    for (number, sample) in samples(graph).into_iter().enumerate() {
        // An outer mode's commands are also typed in the inner ones.
        let inner = [
            Scope::Interface,
            Scope::Router(Family::V4),
            Scope::Router(Family::V6),
            Scope::RouteMap,
        ];
        let is_outer = matches!(sample.scope, Scope::Config | Scope::View | Scope::Enable);
        let inner = is_outer.then_some(inner[number % inner.len()]);
        for line in sample.abbreviations() {
            for mode in [sample.scope].into_iter().chain(inner) {
                let now = meaning(mode, &line);
                if let Some(before) = meaning_in(graph, shortening, mode, &line)
                    && now.as_ref() != Some(&before)
                    && is_implemented(mode, &before)
                {
                    let line = line.clone();
                    changes.push(Change {
                        mode,
                        line,
                        before,
                        now,
                    });
                }
            }
        }
    }
    changes
}

#[track_caller]
fn assert_none(mut changes: Vec<Change>) {
    changes.dedup_by(|a, b| a.before == b.before);
    let describe =
        |Change {
             mode,
             line,
             before,
             now,
         }| format!("{mode:?}: '{line}' means {now:?}, not '{before}'\n");
    let report: String = changes.into_iter().take(40).map(describe).collect();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn every_abbreviation_of_the_first_release_keeps_its_meaning() {
    assert_none(changes(leak(source::RELEASED), Shortening::Plain));
}

#[test]
fn every_abbreviation_of_frrs_commands_keeps_its_meaning() {
    let released = leak(source::RELEASED);
    let mut changes = changes(leak(source::FRR), Shortening::Any);
    changes.retain(|change| {
        meaning_in(released, Shortening::Plain, change.mode, &change.line).is_none()
    });
    assert_none(changes);
}

#[test]
fn a_command_that_throws_work_away_must_be_typed_in_full() {
    let destructive = GRAMMAR
        .commands()
        .iter()
        .filter(|command| command.destructive);
    let handlers = BTreeSet::from_iter(destructive.map(|command| command.handler));
    for handler in [
        "configure-replace",
        "copy-startup",
        "discard",
        "reload",
        "rollback",
    ] {
        assert!(handlers.contains(handler), "{handler}");
    }
    let mut refused = 0;
    for sample in samples(GRAMMAR.graph()) {
        let Some(call) = GRAMMAR.recognise(EXEC, &sample.line) else {
            continue;
        };
        assert_eq!(call.require_in_full(), Ok(()));
        if !call.command.destructive {
            continue;
        }
        for line in sample
            .abbreviations()
            .iter()
            .filter(|line| **line != sample.line)
        {
            if let Some(call) = GRAMMAR
                .recognise(EXEC, line)
                .filter(|call| call.command.destructive)
            {
                let error = call.require_in_full().unwrap_err();
                assert!(matches!(error.problem(), Problem::Shortened(_)), "{line}");
                refused += 1;
            }
        }
    }
    assert!(refused > 40, "{refused}");
}

/// For each line, whether vtysh takes it in that mode. A dry run needs no daemon.
fn vtysh_takes(lines: &[(Scope, &str)]) -> Vec<bool> {
    let mut script = String::new();
    let mut numbers = Vec::new();
    let mut count = 0;
    for (scope, line) in lines {
        // Files start in configuration mode. The first two lines lead there from any other.
        let before = match scope {
            Scope::View | Scope::Enable => "configure\nhostname x\nexit\n".into(),
            Scope::KeyChain => "configure\nhostname x\nkey chain ONE\n".into(),
            _ => format!("configure\nhostname x\n{}", way_into(*scope)),
        };
        count += before.lines().count() + 1;
        numbers.push(count);
        script += &format!("{before}{line}\n");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("vtysh.conf"), "").unwrap();
    std::fs::write(folder.path().join("script"), script).unwrap();
    let output = Command::new("vtysh")
        .current_dir(folder.path())
        .args([
            "--config_dir",
            ".",
            "--vty_socket",
            ".",
            "-C",
            "-f",
            "script",
        ])
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    let number = |error: &str| error.strip_prefix("line ")?.split(':').next()?.parse().ok();
    let refused: BTreeSet<usize> = errors.lines().filter_map(number).collect();
    numbers
        .iter()
        .map(|number| !refused.contains(number))
        .collect()
}

/// Whether a dry run of vtysh can try the command, and would not carry it out itself.
fn can_be_tried(sample: &Sample) -> bool {
    let acts = ["ping", "traceroute", "write", "copy", "disable", "terminal"];
    let has_mode = matches!(sample.scope, Scope::View | Scope::Enable | Scope::Config)
        || !way_into(sample.scope).is_empty();
    // Here both names stand for OSPF in both families. FRR takes the one as short for the other.
    let names_ospf = sample.line.contains(" ospf");
    has_mode && !names_ospf && !acts.contains(&sample.keywords[0])
}

/// Whether the line, as typed, holds a keyword in full that the sample lacks, as `ip` for `ipv6`.
/// It is then rightly another command.
fn spells_another(sample: &Sample, line: &str) -> bool {
    let levels = levels(sample.scope);
    let Some(call) = GRAMMAR.recognise_in(&slices(&levels), line) else {
        return false;
    };
    let is_typed = |keyword| words(line).any(|(_, word)| word == keyword);
    call.keywords()
        .any(|keyword| !sample.keywords.contains(&keyword) && is_typed(keyword))
}

#[test]
fn every_abbreviation_that_vtysh_takes_of_a_command_of_ours_means_that_command() {
    if Command::new("vtysh").arg("--help").output().is_err() {
        assert!(std::env::var_os("CI").is_none(), "vtysh is missing");
        _ = writeln!(
            std::io::stderr(),
            "SKIPPED the comparison of abbreviations: it needs vtysh"
        );
        return;
    }
    let mut samples = samples(GRAMMAR.graph());
    samples.retain(can_be_tried);
    for sample in &mut samples {
        // These keywords of ours are names in FRR, so a short one is another name.
        sample.line = sample.line.replace("vrf all", "vrf ONE");
        if sample.line.contains("brief vrf") {
            sample.keywords.retain(|keyword| *keyword != "brief");
        } else if sample.line.starts_with("no log file") {
            sample.keywords.truncate(3);
        }
        // The first release comes first: there `b` is an interface, and `d bfd` is `do bfd`.
        if sample.line.contains(" route ") {
            (sample.keywords).retain(|keyword| !["bfd", "table"].contains(keyword));
            // A `vrf` stanza reads `t` as the top level does.
            (sample.keywords).retain(|keyword| *keyword != "tag" || sample.scope != Scope::Vrf);
        } else if sample.line.starts_with("debug bfd") {
            sample.keywords.retain(|keyword| *keyword != "debug");
        }
    }
    let in_full = Vec::from_iter(samples.iter().map(|each| (each.scope, each.line.as_str())));
    let mut known = vtysh_takes(&in_full).into_iter();
    samples.retain(|_| known.next().unwrap());
    assert!(samples.len() > 300, "{}", samples.len());

    let mut trials = Vec::new();
    for sample in &samples {
        trials.extend(
            sample
                .abbreviations()
                .into_iter()
                .map(|line| (sample, line)),
        );
    }
    let lines = Vec::from_iter(
        trials
            .iter()
            .map(|(sample, line)| (sample.scope, line.as_str())),
    );
    let taken = vtysh_takes(&lines);
    assert!(taken.iter().filter(|taken| !**taken).count() > 100);
    let plain = |line: &str| Vec::from_iter(line.split_ascii_whitespace()).join(" ");
    let released = leak(source::RELEASED);
    // Scripts hold these, so they keep their meaning.
    let is_released = |scope: Scope, line: &str| {
        meaning_in(released, Shortening::Plain, scope, line).is_some_and(|before| {
            is_implemented(scope, &before) && meaning(scope, line) == Some(before)
        })
    };
    let mut wrong = Vec::new();
    for ((sample, line), is_taken) in trials.iter().zip(taken) {
        let ours = meaning(sample.scope, line).map(|ours| plain(&ours));
        if is_taken
            && ours != Some(plain(&sample.line))
            && !spells_another(sample, line)
            && !is_released(sample.scope, line)
        {
            wrong.push(format!(
                "{:?}: '{line}' is '{}' in FRR, and {ours:?} here",
                sample.scope, sample.line
            ));
        }
    }
    wrong.truncate(40);
    assert!(
        wrong.is_empty(),
        "add these to grammar/abbreviations/frr.cli:\n{}",
        wrong.join("\n")
    );
}
