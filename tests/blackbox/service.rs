//! The daemon under a service manager, and in a container.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, run, until};

const SAVE: &str = "-c configure -c 'hostname new' -w";

#[test]
fn a_bind_mounted_file_is_saved_to_even_in_a_read_only_folder() {
    needs!("root", "unshare");
    for spoil in ["true", "mount -o remount,ro etc"] {
        let folder = tempfile::tempdir().unwrap();
        let outside = folder.path().join("outside");
        fs::write(&outside, "hostname old\n! and much more\n".repeat(50)).unwrap();
        let script = format!(
            "set -e; mkdir etc; mount -t tmpfs tmpfs etc; touch etc/conf\n\
             mount --bind outside etc/conf; {spoil}\n\
             {RIPSH} --standalone --config etc/conf {SAVE}; ls etc"
        );
        let mut shell = Command::new("unshare");
        shell.args(["--mount", "--net", "sh", "-c", &script]);
        let listing = run(shell.current_dir(&folder), b"").ok();
        assert!(!listing.contains("conf.new"));
        assert_eq!(listing.contains("conf.sav"), spoil == "true");
        let saved = fs::read_to_string(outside).unwrap();
        assert!(saved.contains("hostname new") && !saved.contains("old"));
    }
}

#[test]
fn a_user_saves_to_roots_file_through_its_group_whoever_owns_the_folder() {
    needs!("root", "setpriv");
    for owner in [0, 1234] {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        chown(&folder, Some(owner), None).unwrap();
        fs::create_dir(at("tmp")).unwrap();
        chown(at("tmp"), Some(1234), None).unwrap();
        fs::write(at("conf"), "hostname old\nbogus\n").unwrap();
        chown(at("conf"), Some(0), Some(5678)).unwrap();
        fs::set_permissions(at("conf"), Permissions::from_mode(0o660)).unwrap();
        // The user may have no way into the folder that the program is in.
        let script = format!(
            "exec setpriv --reuid 1234 --regid 5678 --clear-groups \
             /proc/self/fd/3 --standalone --config conf {SAVE} 3< {RIPSH}"
        );
        let mut shell = Host::new().command("sh");
        shell.args(["-c", &script]).env("TMPDIR", at("tmp"));
        let ran = run(shell.current_dir(&folder), b"");
        assert_eq!(ran.code, 0, "{ran:?}");
        assert!(fs::read_to_string(at("conf")).unwrap().contains("new"));
        let saved = fs::metadata(at("conf")).unwrap();
        assert_eq!([saved.uid(), saved.gid()], [0, 5678]);
        assert_eq!(saved.mode() & 0o777, 0o660);
        let kept = ran.err.split("it is kept as ").nth(1).unwrap().trim();
        assert!(fs::read_to_string(at(kept)).unwrap().contains("bogus"));
    }
}

#[test]
fn a_manager_on_an_abstract_socket_hears_of_every_state() {
    needs!("root");
    let mut router = Router::prepare(Kind::Ripsh, &Host::new(), "");
    let address = SocketAddr::from_abstract_name("manager").unwrap();
    let manager = router.host.inside(|| UnixDatagram::bind_addr(&address));
    let manager = manager.unwrap();
    manager
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let expect = |start: &str| {
        let mut message = [0; 100];
        manager.recv(&mut message).unwrap();
        assert!(message.starts_with(start.as_bytes()), "{start}");
    };
    router.spawn(router.daemon().env("NOTIFY_SOCKET", "@manager"));
    expect("READY=1\n");
    router.signal(Signal::SIGHUP);
    expect("RELOADING=1\nMONOTONIC_USEC=");
    expect("READY=1\n");
    assert!(router.stop(Signal::SIGTERM));
    expect("STOPPING=1\n");
}

#[test]
fn only_the_stream_that_journal_stream_names_is_written_for_the_journal() {
    needs!("root");
    for (named, start) in [("log", "<5>ripsh"), ("conf", "2")] {
        let mut router = Router::prepare(Kind::Ripsh, &Host::new(), "");
        File::create(router.path("log")).unwrap();
        let stream = fs::metadata(router.path(named)).unwrap();
        let identity = format!("{}:{}", stream.dev(), stream.ino());
        router.spawn(router.daemon().env("JOURNAL_STREAM", identity));
        until("a line", || router.log().contains("is listening"));
        assert!(router.log().starts_with(start), "{}", router.log());
    }
}

#[test]
fn the_metrics_move_to_any_address_on_the_same_port_and_wait_for_one_that_is_taken() {
    needs!("root");
    let router = Router::start(Kind::Ripsh, &Host::new(), "");
    let is_served = |address: &str| {
        let stream = router.host.inside(|| TcpStream::connect(address));
        stream.is_ok_and(|mut stream| {
            _ = stream.write_all(b"GET /metrics HTTP/1.1\r\n\r\n");
            std::io::read_to_string(stream).is_ok_and(|answer| answer.ends_with("# EOF\n"))
        })
    };
    for (address, reaches_others) in [("127.0.0.1", false), ("0.0.0.0", true)].repeat(2) {
        let ran = router.merge(&format!("metrics listen {address} port 9521"));
        assert_eq!(ran.err, "");
        assert!(is_served("127.0.0.1:9521"));
        assert_eq!(is_served("127.0.0.2:9521"), reaches_others);
    }
    let rival = router.host.inside(|| TcpListener::bind("127.0.0.1:9522"));
    let ran = router.merge("metrics listen 127.0.0.1 port 9522");
    assert!(ran.err.contains("in use"));
    drop(rival);
    until("another try", || is_served("127.0.0.1:9522"));
}

#[test]
fn the_router_sleeps_on_the_clock_that_counts_a_suspension() {
    needs!("root");
    let router = Router::start(Kind::Ripsh, &Host::new(), "");
    let descriptors = fs::read_dir(format!("/proc/{}/fdinfo", router.processes[0].id()));
    let boottime = format!("clockid: {}\n", nix::libc::CLOCK_BOOTTIME);
    let mut infos =
        (descriptors.unwrap()).filter_map(|it| fs::read_to_string(it.ok()?.path()).ok());
    assert!(infos.any(|info| info.contains(&boottime)));
}
