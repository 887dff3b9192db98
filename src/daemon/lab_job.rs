//! Running a lab's command on a thread of its own, so that this router can answer it too.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::base::cause;
use crate::session::{Finished, Job, LabError};

/// Tells the job to stop when nobody waits for it any more.
struct Interrupter(Arc<AtomicBool>);

impl Drop for Interrupter {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

pub async fn run(job: Job) -> Finished {
    let interrupted = Arc::new(AtomicBool::new(false));
    let _interrupter = Interrupter(interrupted.clone());
    let (sender, finished) = tokio::sync::oneshot::channel();
    let work = move || _ = sender.send(job.run(&interrupted));
    let failure = |error| Finished {
        text: String::new(),
        outcome: Err(error),
    };
    match std::thread::Builder::new().spawn(work) {
        Ok(_) => (finished.await).unwrap_or(failure(LabError::Interrupted)),
        Err(error) => failure(LabError::Kernel(cause(&error))),
    }
}
