//! The operator's terminal. It is in raw mode for the whole session, and not only at the prompt,
//! because the kernel would echo, change and cut short what is typed while a command runs.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use nix::libc;
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};
use nix::sys::termios::{
    InputFlags, LocalFlags, SetArg, SpecialCharacterIndices, tcgetattr, tcsetattr,
};

use super::connection::INTERRUPTED;
use super::keyboard::Keyboard;
use super::screen::Screen;

const MARK_PASTES: &[u8] = b"\x1b[?2004h";
const STOP_MARKING_PASTES: &[u8] = b"\x1b[?2004l";

/// How the terminal was found.
struct Original {
    terminal: OwnedFd,
    settings: libc::termios,
    marks_pastes: bool,
}

static ORIGINAL: OnceLock<Original> = OnceLock::new();

/// Leaves the terminal as it was found. It takes no lock, so a signal handler may call it.
pub fn restore_terminal() {
    if let Some(original) = ORIGINAL.get() {
        if original.marks_pastes {
            _ = nix::unistd::write(&original.terminal, STOP_MARKING_PASTES);
        }
        _ = tcsetattr(
            &original.terminal,
            SetArg::TCSANOW,
            &original.settings.into(),
        );
    }
}

extern "C" fn interrupt(_: libc::c_int) {
    INTERRUPTED.store(true, Relaxed);
}

extern "C" fn terminate(_: libc::c_int) {
    restore_terminal();
    _ = raise(Signal::SIGTERM);
}

/// From now on SIGINT stops the running command, and nothing suspends a router.
fn catch_signals() {
    let catch = |signal, handler, flags| {
        let action = SigAction::new(SigHandler::Handler(handler), flags, SigSet::empty());
        // SAFETY: the handlers only use atomics, write, tcsetattr and raise, which are async-signal-safe.
        _ = unsafe { sigaction(signal, &action) };
    };
    catch(
        Signal::SIGINT,
        interrupt as extern "C" fn(_),
        SaFlags::SA_RESTART,
    );
    catch(Signal::SIGTSTP, interrupt, SaFlags::SA_RESTART);
    catch(Signal::SIGTERM, terminate, SaFlags::SA_RESETHAND);
}

pub struct Terminal {
    pub keyboard: Keyboard,
    pub screen: Arc<Screen>,
}

impl Terminal {
    pub fn open() -> io::Result<Terminal> {
        let terminal = io::stdin().as_fd().try_clone_to_owned()?;
        let screen = Arc::new(Screen::new());
        let mut settings = tcgetattr(&terminal)?;
        _ = ORIGINAL.set(Original {
            terminal: terminal.try_clone()?,
            settings: settings.clone().into(),
            marks_pastes: screen.takes_codes(),
        });
        catch_signals();
        settings.local_flags -=
            LocalFlags::ICANON | LocalFlags::ECHO | LocalFlags::ISIG | LocalFlags::IEXTEN;
        settings.input_flags -=
            InputFlags::ICRNL | InputFlags::INLCR | InputFlags::IGNCR | InputFlags::ISTRIP;
        settings.control_chars[SpecialCharacterIndices::VMIN as usize] = 1;
        settings.control_chars[SpecialCharacterIndices::VTIME as usize] = 0;
        tcsetattr(&terminal, SetArg::TCSANOW, &settings)?;
        if screen.takes_codes() {
            _ = nix::unistd::write(&terminal, MARK_PASTES);
        }
        let keyboard = Keyboard::open(File::from(terminal)).inspect_err(|_| restore_terminal())?;
        Ok(Terminal { keyboard, screen })
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.keyboard.close();
        restore_terminal();
    }
}
