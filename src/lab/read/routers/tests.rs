//! Labs that are wired from their routers' configs.

use crate::base::join;
use crate::lab::read::detect::{Blueprint, open_in};
use crate::testing::archive::Archive;

/// Each router as "NAME INTERFACE ADDRESS MASK ...".
fn lab(routers: &[&str]) -> Blueprint {
    let mut text = String::new();
    for router in routers {
        let words = Vec::from_iter(router.split(' '));
        text += &format!("=== {}.cfg\nhostname Router\n", words[0]);
        for [name, address, last] in words[1..].as_chunks().0 {
            text += &format!("interface {name}\n ip address {address} 255.255.255.{last}\n");
        }
    }
    open_in(&Archive::new("", &text)).unwrap_or_else(|error| panic!("{error}"))
}

fn segments(lab: &Blueprint) -> String {
    let network = &lab.network;
    let members = |segment| {
        let members = network.members(segment);
        join(
            members.map(|it| format!("{}:{}", network[it.node].name, it.name)),
            " ",
        )
    };
    join(network.segments().map(members), ", ")
}

#[test]
fn interfaces_that_share_a_subnet_are_joined_and_the_others_are_stubs() {
    let lab = lab(&[
        "a f0/0 10.0.0.1 0 lo0 10.9.0.1 0 s0/0/0 10.1.0.1 252",
        "b g0/0.5 10.0.0.2 0 lo0 10.9.0.2 0 s0/0/0 10.1.0.2 252",
        "c e0/0 10.0.0.3 0 e0/1 10.3.0.1 0",
    ]);
    assert_eq!(
        segments(&lab),
        "a:Fa0-0 b:Gi0-0.5 c:Et0-0, a:Loopback0, a:Se0-0-0 b:Se0-0-0, b:Loopback0, c:Et0-1"
    );
    assert_eq!(lab.warnings.len(), 1, "{:?}", lab.warnings);
}

#[test]
fn duplicate_addresses_and_mismatched_masks_are_reported() {
    let lab = lab(&[
        "a f0/0 10.0.0.1 0 f0/1 10.1.0.1 252",
        "b f0/0 10.0.0.1 0 f0/1 10.1.0.2 0",
    ]);
    assert_eq!(segments(&lab), "a:Fa0-0 b:Fa0-0, a:Fa0-1 b:Fa0-1");
    assert_eq!(
        lab.warnings[..2],
        [
            "a FastEthernet0/0 and b FastEthernet0/0 have the same address, 10.0.0.1",
            "the masks do not match: a FastEthernet0/1 is in 10.1.0.0/30 and b FastEthernet0/1 is in 10.1.0.0/24; they are joined"
        ]
    );
}

#[test]
fn a_routers_files_are_merged_and_other_files_are_never_quoted() {
    let text = "=== r1-zebra.conf\ninterface eth0\n ip address 10.0.0.1/24\n\
        === r1-ripd.conf\nhostname ripd\nrouter rip\n network eth0\n\
        === r2/frr.conf\ninterface eth0\n ip address 10.0.0.2/24\nrouter ospf\n\
        === notes.txt\nhunter2\n";
    let lab = open_in(&Archive::new("", text)).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(segments(&lab), "r1:eth0 r2:eth0");
    let warnings = lab.warnings.concat();
    assert!(warnings.contains("OSPF is not run, so r2") && !warnings.contains("hunter2"));
    assert!(open_in(&Archive::new("notes.txt", "hunter2")).is_err());
}

#[test]
fn routers_are_in_the_order_of_their_numbers_and_a_host_address_joins_nothing() {
    let lab = lab(&[
        "r10 f0/0 10.0.0.1 255",
        "r2 f0/0 10.0.0.2 0 f0/1 10.0.0.2 255",
    ]);
    assert_eq!(segments(&lab), "r2:Fa0-0, r2:Fa0-1, r10:Fa0-0");
    assert!(!lab.warnings.concat().contains("same address"));
}

#[test]
fn a_lab_file_takes_ios_configs_and_names_and_gets_their_loopbacks() {
    let text = "addresses manual\nrouter a a.cfg\nlink a:s0/0/0 b\n\
        === a.cfg\nint lo0\n ip add 1.1.1.1 255.0.0.0\nrouter rip\n timers basic 5 15 15 30\n";
    let lab = open_in(&Archive::new("our.lab", text)).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(segments(&lab), "a:Se0-0-0 b:to-a, a:Loopback0");
    let warnings = lab.warnings.concat();
    assert!(warnings.contains("read as Cisco IOS") && warnings.contains("hold-down"));
}

/// An archive in which `;` ends a line.
fn open(first: &str, text: &str) -> Blueprint {
    let archive = Archive::new(first, &text.replace(';', "\n"));
    open_in(&archive).unwrap_or_else(|error| panic!("{error}"))
}

const PAIR: &str = "hostname a;Int f0/0;Ip add 10.0.0.1 255.0.0.0;end;\
    hostname b;int f0/0;ip add 10.0.0.2 255.0.0.0;ipv6 router ospf 1;int f0/1;ip add 10;";

#[test]
fn a_file_may_hold_several_routers_whose_lines_keep_their_numbers() {
    let lab = open("all.txt", PAIR);
    assert_eq!(segments(&lab), "a:Fa0-0 b:Fa0-0");
    assert!(
        lab.warnings[0].starts_with("all.txt:10: "),
        "{:?}",
        lab.warnings
    );
    assert_eq!(
        lab.warnings[1],
        "OSPF is not run, so b will lack its routes"
    );
}

#[test]
fn such_a_file_is_a_lab_by_itself() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes");
    std::fs::write(&path, PAIR.replace(';', "\n")).unwrap();
    let lab = crate::lab::read::detect::open(path.to_str().unwrap(), None).unwrap();
    assert_eq!(segments(&lab), "a:Fa0-0 b:Fa0-0");
}

#[test]
fn a_copy_of_a_config_is_left_out_and_a_namesake_is_another_router() {
    let lab = open(
        "",
        "=== r1_running-config.txt;int f0/0;ip address 10.0.0.1 255.0.0.0;\
         === r1_startup-config.txt;int f0/0;ip address 10.0.0.1 255.0.0.0;int f0/1;ip address 11.0.0.1 255.0.0.0;\
         === west/r1.cfg;hostname west;int f0/0;ip address 10.0.0.2 255.0.0.0",
    );
    assert_eq!(segments(&lab), "r1:Fa0-0 west:Fa0-0");
    assert_eq!(
        lab.warnings[0],
        "r1_startup-config.txt: warning: another config of r1 is left out"
    );
}

#[test]
fn the_configs_deep_in_a_gns3_project_are_found() {
    let folder = tempfile::tempdir().unwrap();
    for (path, number) in [
        (
            "project-files/dynamips/5e1f/configs/i1_startup-config.cfg",
            1,
        ),
        ("project-files/iou/77ab/startup-config.cfg", 2),
        (".trash/old/i3_startup-config.cfg", 3),
        ("notes/old/r4.cfg", 4),
    ] {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let text = format!("hostname r{number}\nint e0/0\n ip address 10.0.0.{number} 255.0.0.0\n");
        std::fs::write(path, text).unwrap();
    }
    let lab = crate::lab::read::detect::open(folder.path().to_str().unwrap(), None).unwrap();
    assert_eq!(segments(&lab), "r1:Et0-0 r2:Et0-0");
}

#[test]
fn a_folder_above_a_lab_is_answered_with_the_way_to_it() {
    let error = open_in(&Archive::new("rip/lab/lab.conf", "a[0]=A")).err();
    assert!(
        error
            .unwrap()
            .to_string()
            .ends_with("such as rip/lab/lab.conf")
    );
}
