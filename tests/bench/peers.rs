//! The same workloads on ripsh and on whichever of BIRD and FRR are installed, one after another.
//! `doc/performance.md` explains each. Run it as root: `cargo bench -- --help`.

#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

mod bfd;
mod compare;
mod edits;
mod gauges;
mod growth;
mod labs;
mod plan;
mod vrfs;

use std::process::ExitCode;

use clap::Parser;

use plan::{Plan, Workload};
use support::routers::{FRR, Kind};

/// What a workload measured. None did not finish in time.
type Figures = Vec<(String, Option<f64>)>;

fn figures<const N: usize>(rows: [(&str, Option<f64>); N]) -> Figures {
    rows.into_iter()
        .map(|(label, value)| (label.into(), value))
        .collect()
}

fn measure(workload: Workload, kind: Kind, plan: &Plan) -> Figures {
    match workload {
        Workload::Learn => compare::learn(kind, plan),
        Workload::Burst => compare::burst(kind, plan),
        Workload::Failover => compare::failover(kind, plan),
        Workload::Silent if kind != Kind::Frr => bfd::silent(kind, plan),
        Workload::BfdGaps if kind != Kind::Frr => bfd::gaps(kind, plan),
        Workload::Chain => compare::chain(kind, plan),
        Workload::Shell => compare::shell(kind, plan),
        Workload::Idle => compare::idle(kind, plan),
        Workload::Pacing if kind != Kind::Ripsh => compare::pacing(kind, plan),
        Workload::Growth if kind == Kind::Ripsh => growth::growth(plan),
        Workload::NextHops if kind == Kind::Ripsh => growth::next_hop_objects(plan),
        Workload::Edits if kind == Kind::Ripsh => edits::edits(plan),
        Workload::Labs if kind == Kind::Ripsh => labs::growth(),
        Workload::Vrfs if kind == Kind::Ripsh => vrfs::growth(plan),
        Workload::Edits
        | Workload::Vrfs
        | Workload::Pacing
        | Workload::Silent
        | Workload::BfdGaps
        | Workload::Growth
        | Workload::NextHops
        | Workload::Labs => Vec::new(),
    }
}

fn main() -> ExitCode {
    let mut plan = Plan::parse();
    // `cargo test --all-targets` runs this too, without `--bench`.
    if !plan.bench {
        return ExitCode::SUCCESS;
    }
    if !support::is_privileged() || !support::is_installed("ip") {
        eprintln!("The benchmark needs root, network namespaces and iproute2.");
        return ExitCode::FAILURE;
    }
    plan.routers.retain(|kind| match kind {
        Kind::Ripsh => true,
        Kind::Bird => support::is_installed("bird"),
        Kind::Frr => support::is_installed(FRR),
    });
    let names: String = plan
        .routers
        .iter()
        .map(|kind| format!("{:>10}", format!("{kind:?}")))
        .collect();
    println!(
        "{:48}{names}  first/second",
        format!("{} routes, {:?}", plan.routes, plan.shape)
    );
    for workload in &plan.workloads {
        let columns: Vec<Figures> = plan
            .routers
            .iter()
            .map(|kind| measure(*workload, *kind, &plan))
            .collect();
        let labels = columns
            .iter()
            .max_by_key(|column| column.len())
            .into_iter()
            .flatten();
        for (row, (label, _)) in labels.enumerate() {
            let values: Vec<Option<f64>> =
                columns.iter().map(|column| column.get(row)?.1).collect();
            let cell = |value: Option<f64>| {
                value.map_or(format!("{:>10}", "-"), |value| format!("{value:10.3}"))
            };
            let ratio = if let [Some(ours), Some(theirs), ..] = values[..] {
                Some(ours / theirs)
            } else {
                None
            };
            let cells: String = values.into_iter().map(cell).collect();
            println!(
                "{label:48}{cells}    {}",
                cell(ratio.filter(|ratio| ratio.is_finite()))
            );
        }
    }
    ExitCode::SUCCESS
}
