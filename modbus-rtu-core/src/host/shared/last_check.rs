//! The check of a lease's request just before its first byte leaves.
//!
//! A bus can hold a request back after its turn has come, for a quiet period or to reconnect. The
//! shared bus may be any wrapper of a `TokioBus`, so the check reaches the link by way of the task.

use std::sync::{Arc, OnceLock};

use tokio::time::Instant;

use crate::host::permit::Permit;

tokio::task_local! {
    static CURRENT: Arc<LastCheck>;
}

pub(in crate::host) struct LastCheck {
    deadline: Option<Instant>,
    /// That of a gateway's client.
    permit: Option<Arc<Permit>>,
    /// Only the first frame is checked, so that a refusal means that none has left.
    verdict: OnceLock<bool>,
}

impl LastCheck {
    /// The check of both, unless there is neither.
    pub(super) fn new(deadline: Option<Instant>, permit: Option<Arc<Permit>>) -> Option<Arc<Self>> {
        let verdict = OnceLock::new();
        (deadline.is_some() || permit.is_some())
            .then(|| Arc::new(Self { deadline, permit, verdict }))
    }

    /// Has it hold for whatever `work` sends.
    pub(super) fn during<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        CURRENT.sync_scope(Arc::clone(self), work)
    }

    pub(super) fn has_refused(&self) -> bool {
        self.verdict.get() == Some(&false)
    }

    /// Whether the running task may send a frame now.
    pub(in crate::host) fn allows() -> bool {
        let decide = |it: &Self| {
            it.deadline.is_none_or(|deadline| Instant::now() <= deadline)
                && it.permit.as_ref().is_none_or(|permit| permit.redeem())
        };
        CURRENT.try_with(|it| *it.verdict.get_or_init(|| decide(it))).unwrap_or(true)
    }
}
