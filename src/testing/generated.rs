//! Keeps the generated files true. `RIPSH_BLESS=1 cargo test --lib generated` writes them afresh.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Cli;

fn check(name: &str, content: &[u8]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    if std::env::var_os("RIPSH_BLESS").is_some() {
        std::fs::write(&path, content).unwrap();
    }
    assert!(
        std::fs::read(&path).is_ok_and(|saved| saved == content),
        "{name} is out of date: run RIPSH_BLESS=1 cargo test --lib generated"
    );
}

#[test]
fn the_command_reference_is_current() {
    check("doc/commands.md", crate::session::reference().as_bytes());
}

#[test]
fn the_completions_are_current() {
    for (shell, name) in [
        (Shell::Bash, "ripsh.bash"),
        (Shell::Zsh, "_ripsh"),
        (Shell::Fish, "ripsh.fish"),
    ] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "ripsh", &mut script);
        check(&format!("completions/{name}"), &script);
    }
}

#[test]
fn the_man_pages_are_current() {
    let mut top = Cli::command().disable_help_subcommand(true);
    top.build();
    for command in top.get_subcommands().chain([&top]) {
        let man = clap_mangen::Man::new(command.clone())
            .source(concat!("ripsh ", env!("CARGO_PKG_VERSION")));
        let mut page = Vec::new();
        man.render(&mut page).unwrap();
        page.extend(b".SH SEE ALSO\nThe commands and the manual are in /usr/share/doc/ripsh.\n");
        check(&format!("doc/man/{}", man.get_filename()), &page);
    }
}
