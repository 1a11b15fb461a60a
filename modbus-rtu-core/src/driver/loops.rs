//! The loops that take turns between an engine and its transport.
//!
//! The master's stands twice, because a blocking one takes much less flash than a future does.

use core::convert::Infallible;
use core::ops::Range;

use super::engine::{Halt, MasterEngine, SlaveEngine};
use super::{AsyncTransport, CHUNK, Input, Transport};
use crate::master::{Call, Error};
use crate::time::Instant;

/// Runs `call` until `master` has its result. Taking that is a separate step, because its borrow
/// would keep a caller from retrying in a loop.
///
/// A read comes first even when the deadline has passed. So bytes left over from before are thrown
/// away ahead of a request, a reply that is waiting beats its timeout, and a connection that was
/// closed while idle is noticed before the request goes out.
#[inline]
pub(crate) fn complete<T: Transport, M: MasterEngine>(
    transport: &mut T,
    master: &mut M,
    chunk: &mut [u8; CHUNK],
    call: &Call<'_>,
) -> Result<(), Error<M::Error<T::Error>>> {
    // Only a panic in the transport can have left an earlier transaction unfinished.
    let now = transport.now();
    master.abort(now);
    master.begin(now, call)?;
    let halt = loop {
        let Some(deadline) = master.poll_at() else { return Ok(()) };
        if let Some(cause) = master.broken() {
            break Halt::Broken(cause);
        }
        let input = match transport.read_until(chunk, deadline) {
            Ok(input) => input,
            Err(error) => break Halt::Transport(error),
        };
        let (now, patience) = (transport.now(), master.send_patience());
        master.handle_read(now, input, chunk);
        if matches!(input, Input::Nothing)
            && let Some(frame) = master.poll_transmit(now)
        {
            match transport.send_within(frame, patience) {
                Ok(true) => master.handle_sent(transport.now()),
                Ok(false) => break Halt::Stalled,
                Err(error) => break Halt::Transport(error),
            }
        }
    };
    master.abort(transport.now());
    Err(master.failure(M::fault(halt)))
}

/// As [`complete`]. It first sees out a transaction whose future was dropped.
pub(crate) async fn complete_async<T: AsyncTransport, M: MasterEngine>(
    transport: &mut T,
    master: &mut M,
    chunk: &mut [u8; CHUNK],
    call: &Call<'_>,
) -> Result<(), Error<M::Error<T::Error>>> {
    for is_ours in [false, true] {
        let now = transport.now();
        master.cancel(now);
        if is_ours {
            master.begin(now, call)?;
        }
        if let Err(halt) = run(transport, master, chunk).await {
            master.abort(transport.now());
            let fault = M::fault(halt);
            return Err(if is_ours { master.failure(fault) } else { Error::NotSent(fault) });
        }
    }
    Ok(())
}

/// Runs `master` until its transaction is over.
pub(crate) async fn run<T: AsyncTransport, M: MasterEngine>(
    transport: &mut T,
    master: &mut M,
    chunk: &mut [u8; CHUNK],
) -> Result<(), Halt<T::Error, M::Broken>> {
    while let Some(deadline) = master.poll_at() {
        if let Some(cause) = master.broken() {
            return Err(Halt::Broken(cause));
        }
        let input = transport.read_until(chunk, deadline).await.map_err(Halt::Transport)?;
        let (now, patience) = (transport.now(), master.send_patience());
        master.handle_read(now, input, chunk);
        if matches!(input, Input::Nothing)
            && let Some(frame) = master.poll_transmit(now)
        {
            if !transport.send_within(frame, patience).await.map_err(Halt::Transport)? {
                return Err(Halt::Stalled);
            }
            master.handle_sent(transport.now());
        }
    }
    Ok(())
}

/// Runs `slave` until it has sent a reply or `deadline` has come. `unread` is the part of `chunk`
/// that it has yet to take.
pub(crate) async fn serve_until<T: AsyncTransport, S: SlaveEngine>(
    transport: &mut T,
    mut slave: S,
    (chunk, unread): (&mut [u8; CHUNK], &mut Range<usize>),
    deadline: Instant,
) -> Result<(), Halt<T::Error, S::Broken>> {
    loop {
        let wake = slave.poll_at().map_or(deadline, |at| at.min(deadline));
        let (started, mut input) = (transport.now(), Input::Nothing);
        if !slave.takes_bytes() {
            transport.sleep_until(wake).await;
        } else if Range::is_empty(unread) {
            input = transport.read_until(chunk, wake).await.map_err(Halt::Transport)?;
            *unread = 0..input.bytes(chunk).len();
        }
        let (now, patience) = (transport.now(), slave.send_patience());
        if input == Input::Damaged {
            slave.handle_line_error(now);
        } else if let Some(bytes @ [_, ..]) = chunk.get(unread.clone()) {
            unread.start += slave.handle_bytes(now, bytes);
        }
        // The line is known to be silent only while the read lasted, whatever the time is now.
        let known = if S::NEEDS_SILENCE { now.min(wake.max(started)) } else { now };
        if (input == Input::Nothing || !S::NEEDS_SILENCE)
            && let Some(reply) = slave.poll(known).map_err(Halt::Broken)?
        {
            if !transport.send_within(reply, patience).await.map_err(Halt::Transport)? {
                return Err(Halt::Stalled);
            }
            slave.handle_sent(transport.now());
            return Ok(());
        }
        if now >= deadline {
            return Ok(());
        }
    }
}

/// As [`serve_until`], on a serial line. There a reply that is stuck is only lost.
pub(crate) async fn serve_line<T: AsyncTransport>(
    transport: &mut T,
    mut slave: impl SlaveEngine<Broken = Infallible>,
    chunk: &mut [u8; CHUNK],
    deadline: Instant,
) -> Result<(), T::Error> {
    // An earlier call may have failed, or been dropped, while it was sending.
    slave.handle_sent(transport.now());
    let served = serve_until(transport, slave, (chunk, &mut (0..0)), deadline).await;
    served.err().and_then(Halt::on_a_line).map_or(Ok(()), Err)
}

/// Makes a bus of a driver with the fields `transport`, `master` and `chunk`.
macro_rules! bus {
    (impl[$($generics:tt)*] Bus<$error:ty> for $driver:ty => $engine:ty) => {
        impl<$($generics)*> $crate::Bus for $driver {
            type Error = $error;

            fn transact(
                &mut self,
                call: &$crate::Call<'_>,
            ) -> Result<$crate::master::Reply<'_>, $crate::Error<$error>> {
                let master: &mut $engine = &mut self.master;
                $crate::driver::complete(&mut self.transport, master, &mut self.chunk, call)?;
                $crate::driver::MasterEngine::take_result(master)
            }

            fn wait(&mut self, duration: $crate::Duration) {
                let deadline = self.transport.now() + duration;
                self.transport.sleep_until(deadline);
            }

            fn now(&mut self) -> $crate::Instant {
                self.transport.now()
            }
        }
    };
    (impl[$($generics:tt)*] AsyncBus<$error:ty> for $driver:ty => $engine:ty) => {
        impl<$($generics)*> $crate::AsyncBus for $driver {
            type Error = $error;

            async fn transact(
                &mut self,
                call: &$crate::Call<'_>,
            ) -> Result<$crate::master::Reply<'_>, $crate::Error<$error>> {
                let master: &mut $engine = &mut self.master;
                let (transport, chunk) = (&mut self.transport, &mut self.chunk);
                $crate::driver::complete_async(transport, master, chunk, call).await?;
                $crate::driver::MasterEngine::take_result(master)
            }

            async fn wait(&mut self, duration: $crate::Duration) {
                let deadline = self.transport.now() + duration;
                self.transport.sleep_until(deadline).await;
            }

            fn now(&mut self) -> $crate::Instant {
                self.transport.now()
            }
        }
    };
}
pub(crate) use bus;

/// Shows a driver by its engine alone, since its transport need not be `Debug`.
macro_rules! debug {
    ($name:literal, $engine:ident: $([$($generics:tt)*] $driver:ty),*) => {$(
        impl<$($generics)*> core::fmt::Debug for $driver {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct($name).field(stringify!($engine), &self.$engine).finish_non_exhaustive()
            }
        }
    )*};
}
pub(crate) use debug;
