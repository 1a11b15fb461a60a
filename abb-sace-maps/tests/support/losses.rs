//! Running a flow again and again, with other frames lost each time.

use modbus_rtu_core::slave::Handler;
use modbus_rtu_core::virtual_bus::{Disturbance, Sender};

use super::Rig;

/// Which frames of a flow are lost. Requests are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    /// This request.
    Request(usize),
    /// The reply to this request.
    Reply(usize),
    /// The replies to this request and the next, which defeats the default retry.
    TwoReplies(usize),
    /// Every reply from this request on. The unit still hears and acts.
    AllReplies(usize),
    /// Every frame from this request on.
    Everything(usize),
}

impl Loss {
    fn hits(self, request: usize, is_reply: bool) -> bool {
        match self {
            Self::Request(at) => !is_reply && request == at,
            Self::Reply(at) => is_reply && request == at,
            Self::TwoReplies(at) => is_reply && (at..=at + 1).contains(&request),
            Self::AllReplies(from) => is_reply && request >= from,
            Self::Everything(from) => request >= from,
        }
    }
}

/// Runs `flow` on a fresh rig for every [`Loss`] at each of the requests that it normally makes.
///
/// `check` gets the rig with its line mended and only the flow's frames on record. The loss is
/// printed first, so that a failure shows it.
pub(crate) fn with_each_loss<H: Handler + 'static, T>(
    setup: impl Fn() -> Rig<H>,
    flow: impl Fn(&mut Rig<H>) -> T,
    mut check: impl FnMut(&mut Rig<H>, Loss, T),
) {
    let fresh = || {
        let rig = setup();
        rig.take_requests();
        rig
    };
    let mut undisturbed = fresh();
    flow(&mut undisturbed);
    let requests = undisturbed.take_requests().len();
    assert!(requests > 0, "the flow sends nothing");

    let kinds = [Loss::Request, Loss::Reply, Loss::TwoReplies, Loss::AllReplies, Loss::Everything];
    for loss in kinds.into_iter().flat_map(|kind| (0..requests).map(kind)) {
        println!("{loss:?}");
        let mut rig = fresh();
        let mut sent = 0;
        rig.wire.disturb_with(move |frame| {
            let is_reply = frame.sender != Sender::Master;
            sent += usize::from(!is_reply);
            loss.hits(sent - 1, is_reply).then_some(Disturbance::Lose)
        });
        let result = flow(&mut rig);
        rig.wire.disturb_with(|_| None);
        check(&mut rig, loss, result);
    }
}
